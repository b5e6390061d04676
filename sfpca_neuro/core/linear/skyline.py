"""Compiled LDLᵀ of a symmetric matrix whose rows are stored from their first non-zero on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import IntArray
from .compiled import kernel

Entries = NDArray[Any]  # real, or complex when differentiating


@kernel
def profile(rows: IntArray, columns: IntArray, size: int) -> tuple[IntArray, float]:
    """The first column of each row of a lower triangle, and the operations needed to factor it."""
    first = np.arange(size)
    for k in range(rows.size):
        first[rows[k]] = min(first[rows[k]], columns[k])
    opened = np.zeros(size)
    for i in range(size):
        opened[first[i]] += 1
    height, work = 0.0, 0.0
    for i in range(size):
        height += opened[i] - 1
        work += height * height
    return first, work


@kernel
def factor(entries: Entries, first: IntArray, offset: IntArray) -> None:
    """Overwrite the matrix, whose (i, j) is entries[offset[i] + j], with L and D."""
    for i in range(first.size):
        row = offset[i]
        for j in range(first[i] + 1, i):
            total, other = entries[row + j], offset[j]
            for k in range(max(first[i], first[j]), j):
                total -= entries[row + k] * entries[other + k]
            entries[row + j] = total
        pivot = entries[row + i]
        for j in range(first[i], i):
            scaled = entries[row + j] / entries[offset[j] + j]
            pivot -= scaled * entries[row + j]
            entries[row + j] = scaled
        entries[row + i] = pivot


@kernel
def substitute(entries: Entries, first: IntArray, offset: IntArray, x: Entries) -> None:
    """Overwrite the right-hand side `x` with the solution."""
    for i in range(first.size):
        total = x[i]
        for j in range(first[i], i):
            total -= entries[offset[i] + j] * x[j]
        x[i] = total
    for i in range(first.size):
        x[i] /= entries[offset[i] + i]
    for i in range(first.size - 1, -1, -1):
        for j in range(first[i], i):
            x[j] -= entries[offset[i] + j] * x[i]
