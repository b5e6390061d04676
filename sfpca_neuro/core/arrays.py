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
