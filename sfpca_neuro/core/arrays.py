"""Array types of the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
#: Single or double precision, whichever the caller works in.
RealArray = NDArray[Any]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]


def blocks(size: int, step: int = 16_384) -> list[slice]:
    """Slices of a long axis. Temporaries of its full length would cost more than the arithmetic."""
    return [slice(first, first + step) for first in range(0, size, step)]


def median(values: NDArray[Any]) -> float:
    """Of a vector. NumPy's own spends several times as long on its generality."""
    ordered = np.sort(values)
    return float(ordered[(values.size - 1) // 2] + ordered[values.size // 2]) / 2


def between_zeros(values: NDArray[Any]) -> FloatArray:
    """The vector with a zero at either end."""
    return np.concatenate([[0], values, [0]])
