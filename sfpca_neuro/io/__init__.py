"""Reading recordings, and the model file."""
