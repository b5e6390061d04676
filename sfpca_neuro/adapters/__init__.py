"""Recordings and images to matrices, and back."""
