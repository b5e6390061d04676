"""LDLᵀ factorisation of a banded matrix restricted to a set of its rows and columns.

A symmetric matrix M is held as ``bands[i, k] = M[i, i - k]``, with at least three columns. Taking
the rows and columns ``index`` (ascending) never widens the band, so the factor has the same
layout: ``factor[j, 0]`` is D and ``factor[j, k]`` is ``L[j, j - k]``.
"""

import numpy as np

from ..arrays import FloatArray, IntArray
from .compiled import kernel


@kernel
def factorize(bands: FloatArray, index: IntArray, factor: FloatArray) -> None:
    """Write the factor of ``M[index][:, index]`` into the first rows of `factor`."""
    width = bands.shape[1] - 1
    if width == 2:
        _factorize_pentadiagonal(bands, index, factor)
        return
    scaled = np.empty(width + 1)
    for j in range(index.size):
        row = index[j]
        reach = 0
        while reach < min(width, j) and row - index[j - reach - 1] <= width:
            reach += 1
        pivot = bands[row, 0]
        for k in range(reach, 0, -1):
            entry = bands[row, row - index[j - k]]
            for far in range(k + 1, reach + 1):
                entry -= scaled[far] * factor[j - k, far - k]
            scaled[k] = entry
            factor[j, k] = entry / factor[j - k, 0]
            pivot -= entry * factor[j, k]
        factor[j, reach + 1 :] = 0.0
        factor[j, 0] = pivot


@kernel
def _factorize_pentadiagonal(bands: FloatArray, index: IntArray, factor: FloatArray) -> None:
    # Second differences are where the time goes: the recurrence is kept in registers.
    inverse_1 = inverse_2 = previous_link = 0.0
    row_1 = row_2 = -3
    for j in range(index.size):
        row = index[j]
        near = bands[row, row - row_1] if row - row_1 <= 2 else 0.0
        far = bands[row, 2] if row - row_2 == 2 else 0.0
        near -= far * previous_link
        pivot = bands[row, 0] - far * far * inverse_2 - near * near * inverse_1
        previous_link = near * inverse_1
        factor[j, 0] = pivot
        factor[j, 1] = previous_link
        factor[j, 2] = far * inverse_2
        inverse_2, inverse_1 = inverse_1, 1.0 / pivot
        row_2, row_1 = row_1, row


@kernel
def substitute(factor: FloatArray, values: FloatArray) -> None:
    """Replace the right-hand side `values` by the solution."""
    size = values.size
    width = factor.shape[1] - 1
    if width == 2:
        last = before = 0.0
        for j in range(size):
            last, before = values[j] - factor[j, 2] * before - factor[j, 1] * last, last
            values[j] = last / factor[j, 0]
        near = far = 0.0
        for j in range(size - 1, -1, -1):
            values[j] = solved = values[j] - near
            near, far = far + factor[j, 1] * solved, factor[j, 2] * solved
        return
    for j in range(size):
        for k in range(1, min(width, j) + 1):
            values[j] -= factor[j, k] * values[j - k]
    for j in range(size):
        values[j] /= factor[j, 0]
    for j in range(size - 1, 0, -1):
        for k in range(1, min(width, j) + 1):
            values[j - k] -= factor[j, k] * values[j]


@kernel
def inverse_diagonal(factor: FloatArray) -> FloatArray:
    """The diagonal of the inverse, by Takahashi's recurrence, which stays inside the band."""
    size = factor.shape[0]
    width = factor.shape[1] - 1
    inverse = np.empty((size, width + 1))  # inverse[j, k] is the entry (j, j + k)
    for j in range(size - 1, -1, -1):
        reach = min(width, size - 1 - j)
        diagonal = 1.0 / factor[j, 0]
        for k in range(1, reach + 1):
            entry = 0.0
            for m in range(1, reach + 1):
                entry -= factor[j + m, m] * inverse[j + min(k, m), abs(k - m)]
            inverse[j, k] = entry
            diagonal -= factor[j + k, k] * entry
        inverse[j, 0] = diagonal
    return inverse[:, 0].copy()
