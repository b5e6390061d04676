"""The error of an estimator that is used before its fit."""

from sklearn import exceptions


class NotFittedError(exceptions.NotFittedError, RuntimeError):
    """What scikit-learn's users catch, and MNE's. As an AttributeError it serves `hasattr` too."""
