"""Reading and writing recordings, BIDS data sets and the model file."""
