"""LDLᵀ factorisation of a banded matrix restricted to a set of its rows and columns.

A symmetric matrix M is held as ``bands[i, k] = M[i, i - k]``, with at least three columns. Taking
the rows and columns ``index`` (ascending) never widens the band, so the factor has the same
layout: ``factor[j, 0]`` is D and ``factor[j, k]`` is ``L[j, j - k]``.
"""

from ..arrays import FloatArray, IntArray
from .compiled import kernel


@kernel
def factorize(bands: FloatArray, index: IntArray, count: int, factor: FloatArray) -> None:
    """Write the factor of M, on the first `count` of `index`, into the first rows of `factor`."""
    width = bands.shape[1] - 1
    if width == 2:
        # Second differences are where the time goes: the recurrence is kept in registers.
        inverse_1 = inverse_2 = previous_link = 0.0
        row_1 = row_2 = -3
        for j in range(count):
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
        return
    for j in range(count):
        row = index[j]
        reach = min(width, j)
        while row - index[j - reach] > width:
            reach -= 1
        for k in range(reach, 0, -1):  # first L·D, then L
            entry = bands[row, row - index[j - k]]
            for far in range(k + 1, reach + 1):
                entry -= factor[j, far] * factor[j - k, far - k]
            factor[j, k] = entry
        pivot = bands[row, 0]
        for k in range(width, 0, -1):
            link = 0.0
            if k <= reach:
                link = factor[j, k] / factor[j - k, 0]
                pivot -= factor[j, k] * link
            factor[j, k] = link
        factor[j, 0] = pivot


@kernel
def substitute(factor: FloatArray, size: int, values: FloatArray) -> None:
    """Replace the right-hand side, the first `size` of `values`, by the solution."""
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
def invert_in_band(factor: FloatArray, inverse: FloatArray) -> None:
    """Set ``inverse[j, k]`` to the entry (j, j + k) of the inverse, by Takahashi's recurrence."""
    size = factor.shape[0]
    width = factor.shape[1] - 1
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
