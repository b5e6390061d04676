"""Pairing the components of two decompositions, whose order and signs are arbitrary."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from ..core.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Matching:
    """Pairs of components, in the order of the reference.

    Attributes
    ----------
    reference, other : ndarray of int, shape (n_pairs,)
        The index of each pair's component on either side.
    signs : ndarray, shape (n_pairs,)
        The factor, 1 or -1, that makes the other component agree with the reference.
    correlation : ndarray, shape (n_pairs,)
        The correlation once the sign is applied.
    """

    reference: IntArray
    other: IntArray
    signs: FloatArray
    correlation: FloatArray


def correlate(first: ArrayLike, second: ArrayLike) -> FloatArray:
    """Return Pearson's r, (K, L), between the columns of (n, K) and (n, L) arrays.

    A constant column correlates with nothing: its r is 0.
    """
    left, right = _standardise(first), _standardise(second)
    if len(left) != len(right):
        raise ValueError(f"Cannot correlate vectors of lengths {len(left)} and {len(right)}.")
    return np.clip(left.T @ right, -1.0, 1.0)


def assign(correlation: FloatArray) -> Matching:
    """Pair the rows and columns of a (K, L) matrix to maximise the sum of absolute values."""
    rows, columns = linear_sum_assignment(np.abs(correlation), maximize=True)
    paired = correlation[rows, columns]
    return Matching(rows, columns, np.where(paired < 0, -1.0, 1.0), np.abs(paired))


def match_components(reference: ArrayLike, other: ArrayLike) -> Matching:
    """Pair the columns of (n, K) and (n, L) arrays by absolute correlation: min(K, L) pairs."""
    return assign(correlate(reference, other))


def _standardise(vectors: ArrayLike) -> FloatArray:
    columns = np.asarray(vectors, dtype=np.float64)
    if columns.ndim == 1:
        columns = columns[:, np.newaxis]
    if not np.isfinite(columns).all():
        raise ValueError("Cannot correlate vectors that hold NaN or infinite values.")
    # Dividing by the peak first keeps the squares finite and makes constants exactly equal.
    peak = np.abs(columns).max(axis=0)
    centred = columns / np.where(peak > 0, peak, 1.0)
    centred -= centred.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    centred /= np.where(length > 1e-13 * np.sqrt(len(columns)), length, np.inf)
    return centred
