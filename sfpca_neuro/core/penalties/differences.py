"""Differences between neighbours, and the exact prox of their ℓ1 norm along a chain."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..arrays import BoolArray, FloatArray, IntArray
from ..linear.compiled import kernel

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness


def neighbours(roughness: "Roughness", owner: str) -> IntArray:
    """The pairs of entries that Ω pulls together, of shape (n_pairs, 2), in ascending order.

    These are its negative entries, except that a difference operator of any order gives a chain.
    """
    if roughness.chain is not None:
        return chain(roughness.size)[np.diff(roughness.segments) == 0]
    upper = sparse.coo_array(sparse.triu(roughness.matrix, k=1))
    upper.sum_duplicates()
    upper.eliminate_zeros()
    linked, offset = upper.data < 0, upper.col - upper.row
    if not linked.any():
        raise ValueError(
            f"{owner} joins the neighbours that the smoothing operator of its side defines, and "
            "this operator has none."
        )
    chain_links = roughness.size - np.unique(roughness.segments).size
    # A scaled difference operator: its bands alternate in sign, and the first is unbroken.
    if np.array_equal(linked, offset % 2 == 1) and np.count_nonzero(offset == 1) == chain_links:
        linked = offset == 1
    pairs = np.column_stack([upper.row[linked], upper.col[linked]]).astype(np.intp)
    return pairs[np.lexsort(pairs.T[::-1])]


def chain(size: int) -> IntArray:
    """Each entry paired with the next."""
    return np.column_stack([np.arange(size - 1), np.arange(1, size)])


def is_chain(pairs: IntArray) -> bool:
    """Whether only consecutive entries are paired."""
    return bool(np.all(pairs[:, 1] - pairs[:, 0] == 1))


def difference_matrix(pairs: IntArray, size: int, order: int = 1) -> sparse.csr_array:
    """Differences of the given order that stay within the segments, or along a graph."""
    count = len(pairs)
    rows = np.repeat(np.arange(count), 2)
    first = sparse.csr_array((np.tile([-1.0, 1.0], count), (rows, pairs.ravel())), (count, size))
    matrix, starts = first, pairs[:, 0]
    for step in range(1, order):
        if is_chain(pairs):
            kept = np.flatnonzero(np.diff(starts) == 1)
            matrix, starts = matrix[kept + 1] - matrix[kept], starts[kept]
        else:
            matrix = (first.T if step % 2 else first) @ matrix
    return sparse.csr_array(matrix)


@kernel
def fuse_chain(z: FloatArray, linked: BoolArray, threshold: float) -> FloatArray:
    """The minimiser of ½‖x − z‖² + threshold · Σ|xᵢ₊₁ − xᵢ| over the `linked` i, in linear time.

    Dynamic programming (Johnson 2013): the slope of the best cost so far, as a function of the
    latest entry, is piecewise linear and is kept as a double-ended queue of its knots.
    """
    size = z.size
    knot, gain, shift = np.empty(2 * size + 2), np.empty(2 * size + 2), np.empty(2 * size + 2)
    floor, ceiling = np.empty(size), np.empty(size)
    head, tail, carried = size + 1, size + 1, 0.0
    for i in range(size):
        cut = threshold if i < size - 1 and linked[i] else 0.0
        slope, level = 1.0, -z[i] - carried
        while head < tail and slope * knot[head] + level < -cut:
            slope, level = slope + gain[head], level + shift[head]
            head += 1
        floor[i] = ceiling[i] = (-cut - level) / slope
        if cut == 0:
            head, tail, carried = size + 1, size + 1, 0.0
            continue
        head -= 1
        knot[head], gain[head], shift[head] = floor[i], slope, level + cut
        slope, level = 1.0, -z[i] + carried
        while tail > head + 1 and slope * knot[tail - 1] + level > cut:
            tail -= 1
            slope, level = slope - gain[tail], level - shift[tail]
        ceiling[i] = (cut - level) / slope
        knot[tail], gain[tail], shift[tail] = ceiling[i], -slope, cut - level
        tail, carried = tail + 1, cut
    x = floor.copy()
    for i in range(size - 2, -1, -1):
        x[i] = min(max(x[i + 1], floor[i]), ceiling[i])
    return x
