"""Noise levels, estimated outside the subproblem, and the rule for the number of components.

In: a vector, or the singular values s of an n × p matrix. Out: its robust spread (1.4826 MAD) and
correlation length; or σ² = Σ_{k>r} sₖ² / ((n − r)(p − r)), with r the number of values above the
Tracy-Widom edge of noise (Johnstone 2001).
"""

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from . import paper_constants

#: The most singular values that are ever taken for signal.
MAX_RANK = 50

_MAD_TO_SIGMA = 1.4826
_SPREAD_SAMPLES = 20_000  # a block size: more would move a median by under 1%
# The 99.9% point of the Tracy-Widom law of the largest singular value of noise.
_TRACY_WIDOM = 3.27


def robust_spread(values: FloatArray) -> float:
    """The standard deviation that the median absolute deviation implies."""
    # SciPy's takes several times as long, and its median of an even count would move the tuning.
    sample = values[:: 1 + values.size // _SPREAD_SAMPLES]
    middle = sample.size // 2
    deviations = np.abs(sample - np.partition(sample, middle)[middle])
    return _MAD_TO_SIGMA * float(np.partition(deviations, middle)[middle])


def correlation_length(y: FloatArray, roughness: Roughness) -> float:
    """How many entries of y count as one: 1 for white noise, and growing with the sampling rate."""
    step = robust_spread(roughness.differences(y)) if y.size > 1 else 0.0
    return float(np.clip(np.sqrt(2) * robust_spread(y) / step, 1, y.size)) if step else 1.0


def white_noise_level(
    singular_values: FloatArray, energy: float, shape: tuple[int, int]
) -> tuple[float, int]:
    """σ of the entries, and how many singular values are too large to be noise.

    Values are set aside while they exceed the edge of the noise that would be left without them.
    """
    n, p = shape
    considered = singular_values[: min(MAX_RANK, min(n, p) // 2)]
    removed = np.arange(considered.size + 1)
    left = np.maximum(energy - np.append(0, np.cumsum(considered**2)), 1e-14 * energy)
    sigmas = np.sqrt(left / ((n - removed) * (p - removed)))
    rows, columns = np.sqrt(n - removed[:-1]), np.sqrt(p - removed[:-1])
    edges = rows + columns + _TRACY_WIDOM / 2 * np.cbrt(1 / rows + 1 / columns)
    # In a very small matrix, what is left says little about σ.
    doubt = 1 + paper_constants.SMALL_SAMPLE_DOUBT / ((n - removed[1:]) * (p - removed[1:]))
    signal = np.flatnonzero(considered > sigmas[1:] * doubt * edges)
    rank = int(signal[-1]) + 1 if signal.size else 0
    return float(sigmas[rank]), rank
