"""NIfTI images to a matrix, and back."""
