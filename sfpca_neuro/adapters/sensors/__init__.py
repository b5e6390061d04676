"""Raw, Epochs and Evoked to a matrix, and back."""
