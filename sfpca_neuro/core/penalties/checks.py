"""Validation of the settings of penalties."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray


def checked_weights(weights: ArrayLike, owner: str) -> FloatArray:
    """A private copy of `weights`: a vector, finite, non-negative and not all zero."""
    try:
        checked = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"The weights of {owner} must be numbers.") from error
    if checked.ndim != 1:
        raise ValueError(f"The weights of {owner} must be a vector, got shape {checked.shape}.")
    if not np.all(np.isfinite(checked)) or np.any(checked < 0):
        raise ValueError(f"The weights of {owner} must be finite and non-negative.")
    if not checked.any():
        raise ValueError(f"{owner} needs at least one positive weight.")
    return checked


def check_length(given: int, size: int, what: str, owner: str) -> None:
    """Refuse settings made for a vector of another length."""
    if given != size:
        raise ValueError(f"{owner} has {given} {what}, but the vector it penalises has {size}.")


def check_between(value: object, low: float, high: float, name: str, owner: str) -> None:
    """Refuse anything but a number with low < value < high."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == np.inf else f"strictly between {low:g} and {high:g}"
        raise ValueError(f"{name} of {owner} must be a number {span}, got {value!r}.")
