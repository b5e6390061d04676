"""Compiled loops over a sparse symmetric matrix S, given by its CSR arrays."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import BoolArray, FloatArray
from .compiled import kernel

# Unsigned, which spares Numba a test for negative indices on every entry.
Indices = NDArray[np.uint32]


@kernel
def relax(
    indptr: Indices,
    indices: Indices,
    data: FloatArray,
    diagonal: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    nonnegative: bool,
    factor: float,
    x: FloatArray,
    working: BoolArray,
) -> tuple[float, float]:
    """Make one sweep of over-relaxed coordinate descent on the working set, in place.

    An entry that leaves zero brings its neighbours into the set. Returns the squared
    lengths of the steps, scaled as a gradient, and of x.
    """
    moved = 0.0
    length = 0.0
    for i in range(x.size):
        if not working[i]:
            continue
        pull = y[i]
        for k in range(indptr[i], indptr[i + 1]):
            pull -= data[k] * x[indices[k]]
        step = factor / diagonal[i]
        new = x[i] + step * (pull - thresholds[i])
        if new <= 0.0:
            new = 0.0 if nonnegative else min(x[i] + step * (pull + thresholds[i]), 0.0)
        if x[i] == 0.0 and new != 0.0:
            for k in range(indptr[i], indptr[i + 1]):
                working[indices[k]] = True
        change = (new - x[i]) * diagonal[i]
        moved += change * change
        length += new * new
        x[i] = new
    return moved, length


@kernel
def violation(
    indptr: Indices,
    indices: Indices,
    data: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    nonnegative: bool,
    x: FloatArray,
    working: BoolArray,
) -> float:
    """Return the squared length of the smallest subgradient over the working set."""
    total = 0.0
    for i in range(x.size):
        if not working[i]:
            continue
        pull = y[i]
        for k in range(indptr[i], indptr[i + 1]):
            pull -= data[k] * x[indices[k]]
        if x[i] > 0.0:
            excess = pull - thresholds[i]
        elif x[i] < 0.0:
            excess = pull + thresholds[i]
        else:
            excess = max((pull if nonnegative else abs(pull)) - thresholds[i], 0.0)
        total += excess * excess
    return total


@kernel
def add_neighbours(indptr: Indices, indices: Indices, x: FloatArray, working: BoolArray) -> None:
    """Put the support of x and its neighbours in the working set."""
    for i in range(x.size):
        if x[i] != 0.0:
            for k in range(indptr[i], indptr[i + 1]):
                working[indices[k]] = True


@kernel
def conjugate_gradients(
    indptr: Indices,
    indices: Indices,
    data: FloatArray,
    scaling: FloatArray,
    atol: float,
    rtol: float,
    max_steps: int,
    x: FloatArray,
    residual: FloatArray,
    direction: FloatArray,
    image: FloatArray,
) -> bool:
    """Add S⁻¹ `residual` to x until the residual is within `atol` + `rtol` ‖x‖.

    `scaling` is the inverse diagonal; `direction` (zeros) and `image` are work space.
    SciPy's routine spends most of its time in Python on the small supports met in tuning.
    """
    previous = 1.0
    for _ in range(max_steps):
        left = length = current = 0.0
        for i in range(x.size):
            left += residual[i] * residual[i]
            current += residual[i] * residual[i] * scaling[i]
            length += x[i] * x[i]
        if left**0.5 <= atol + rtol * length**0.5:
            return True
        momentum = current / previous
        previous = current
        for i in range(x.size):
            direction[i] = residual[i] * scaling[i] + momentum * direction[i]
        curvature = 0.0
        for i in range(x.size):
            total = 0.0
            for k in range(indptr[i], indptr[i + 1]):
                total += data[k] * direction[indices[k]]
            image[i] = total
            curvature += total * direction[i]
        step = current / curvature
        for i in range(x.size):
            x[i] += step * direction[i]
            residual[i] -= step * image[i]
    return False
