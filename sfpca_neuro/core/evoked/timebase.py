"""The cosines in which trials are held, and the shapes from which time courses start.

Cosines (DCT-II) make stationary noise and drift nearly independent, and put a trial's offset, or
its baseline correction, into the constant alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..arrays import BoolArray, FloatArray

# Cosines a second resolve up to half as many Hz. A short epoch is resolved more finely.
_COSINES_A_SECOND = 128
_MOST_COSINES = 512


@dataclass(frozen=True, eq=False)
class Timebase:
    """The first `n_cosines` cosines over an epoch.

    `baseline` (n_times,) marks the samples whose mean was subtracted, if any. Without
    `has_constant`, the first cosine is left out, and nothing depends on the level of a trial.
    """

    n_cosines: int
    baseline: BoolArray
    has_constant: bool = True

    @classmethod
    def of(cls, baseline: BoolArray, sfreq: float) -> "Timebase":
        wanted = round(_COSINES_A_SECOND * max(baseline.size / sfreq, 1))
        return cls(min(wanted, _MOST_COSINES, baseline.size), baseline)

    @property
    def n_times(self) -> int:
        return self.baseline.size

    @property
    def rest(self) -> BoolArray:
        """Where the response is taken to be at zero. The mean of a whole epoch marks no place."""
        return self.baseline & ~self.baseline.all()

    @cached_property
    def cosines(self) -> FloatArray:
        """Orthonormal rows of n_times samples."""
        orders = np.arange(0 if self.has_constant else 1, self.n_cosines)
        rows = np.cos(np.pi / self.n_times * np.outer(orders, np.arange(self.n_times) + 0.5))
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    @cached_property
    def shapes(self) -> FloatArray:
        """Rows of Gaussian bumps, for waves, and of their integrals, for sustained shifts.

        Their widths double from the finest that the cosines resolve to a quarter of the epoch.
        """
        samples, rest = np.arange(self.n_times), np.flatnonzero(self.rest)
        distance = np.full(self.n_times, np.inf)
        if rest.size:
            distance = np.maximum(np.maximum(rest[0] - samples, samples - rest[-1]), 0)
        rows = []
        for octave in range(max(int(np.log2(self.n_cosines)) - 1, 1)):
            width = self.n_times / self.n_cosines * 2**octave
            centres = np.linspace(0, self.n_times - 1, round(self.n_times / width) + 1)
            offsets = (samples - centres[:, None]) / width
            bumps, at_rest = np.exp(-0.5 * offsets**2), self.rest[centres.round().astype(int)]
            rising = -np.expm1(-2 * (distance / width) ** 2)  # from the baseline, without a jump
            rows.append(bumps[~at_rest] * rising)
            if 4 * width <= rest.size:  # a wider one would stand for a shift of all the rest
                rows.append(bumps[at_rest])
            if octave:
                rows.append(ndtr(offsets[1:-1][~at_rest[1:-1]]) * rising)
        shapes = np.vstack(rows)
        return shapes[shapes.any(axis=1)]
