"""Warnings about iterations that stopped early."""

import warnings


def warn_unconverged(message: str) -> None:
    """Issue scikit-learn's ConvergenceWarning, whose import is too slow to pay in every fit."""
    from sklearn.exceptions import ConvergenceWarning

    warnings.warn(message, ConvergenceWarning, stacklevel=3)
