"""Scores, finders and labels of components."""
