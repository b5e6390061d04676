"""Sparse and Functional PCA for EEG, MEG and fMRI."""

import lazy_loader

# The names are listed in __init__.pyi, and each costs only its own imports, on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
# A star import would otherwise shadow the user's own `datasets`.
__all__ = [name for name in __all__ if name not in ("datasets", "operators", "penalties", "viz")]
