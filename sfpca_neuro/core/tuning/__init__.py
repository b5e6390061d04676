"""Choosing α and λ for one side, given the other."""
