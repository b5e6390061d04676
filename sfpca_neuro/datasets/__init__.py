"""Data to try the method on: the UCI EEG Database, and simulations with a known truth."""

import lazy_loader

# The names are listed in __init__.pyi, and each costs only its own imports, on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
