"""Choosing α and λ for a brain map: a few clusters in a large field of correlated noise.

In: the map's target y. Out: the choice, its subproblem, and the noise level σ.

By default the penalty is the adaptive lasso, with weights 1/z² from the smoothed data z = S⁻¹y. The
criterion is RSS/σ² + c·df, where

- σ² is the variance of white noise that would give z its robust spread, so that noise which is
  itself smooth is not taken for signal;
- df is g·tr (S_AA)⁻¹ on the support A, with g the gain that undoes the shrinkage of the map;
- c is half the log of the number of independent voxels, and at least 2.

Every α costs a solve over the whole brain, so the search walks downhill from a guess.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import FloatArray
from ..penalties import AdaptiveLasso, Penalty
from ..result import Search
from ..side import CheckedSide, Choice, Subproblem
from . import fmri_constants
from .criterion import AIC
from .noise import robust_spread
from .rules import Tuned

_PILOT_TOL = 5e-2  # on the residual; the error itself is several times smaller
_TOL = 1e-3
# Block sizes, of the estimates of traces.
_PROBED_VOXELS = 20_000
_MAX_PROBES = 32


@dataclass(frozen=True, eq=False)
class _Pilot:
    """What smoothing y tells: the penalty, the λ that zeroes the map, and the noise in z."""

    penalty: Penalty
    largest_lam: float
    spread: float
    peak: float


class MapSearch:
    """The subproblems and the search of one side, whose α candidates are given."""

    def __init__(self, side: CheckedSide) -> None:
        assert side.alphas is not None
        self._alphas = side.alphas
        # A level f cuts the map at about f times its peak. These are a quarter octave apart.
        levels = 2.0 ** (np.arange(-40, 0) / 4)
        levels = levels[levels <= fmri_constants.HIGHEST_CUT]
        self._levels = levels if side.levels is None else side.levels
        self._roughness, self._penalty = side.roughness, side.penalty
        self._noise_gains = cache(self._probe_noise_gains)

    def subproblem(self, choice: Choice, y: FloatArray) -> Subproblem:
        """The subproblem of `choice`, with the weights and the λ that `y` gives it."""
        return self._subproblem(choice, self._pilot(choice.alpha, y))

    def tune(self, y: FloatArray, near: Choice | None) -> tuple[Tuned, Subproblem, float]:
        """Walk from `near` to a choice that no neighbour beats; return its subproblem and σ too."""
        pilot = cache(lambda alpha: self._pilot(alpha, y))
        tried: dict[Choice, tuple[float, float, float]] = {}

        def cost(position: tuple[int, int]) -> float:
            row, column = position
            if not (0 <= row < self._alphas.size and 0 <= column < self._levels.size):
                return np.inf
            choice = Choice(float(self._alphas[row]), float(self._levels[column]))
            if choice not in tried:
                tried[choice] = self._score(choice, pilot(choice.alpha), y)
            return tried[choice][2]

        if near is None:
            first = pilot(float(self._alphas[min(1, self._alphas.size - 1)]))
            # The universal threshold of Donoho and Johnstone (1994), which noise seldom reaches.
            level = np.sqrt(2 * np.log(y.size)) * first.spread / first.peak
            near = Choice(self._alphas[min(1, self._alphas.size - 1)], level)
        here = (_nearest(self._alphas, near.alpha), _nearest(self._levels, near.level))
        while True:
            row, column = here
            # Another λ is much cheaper to try than another α.
            here = min([here, (row, column + 1), (row, column - 1)], key=cost)
            if here == (row, column):
                here = min([here, (row + 1, column), (row - 1, column)], key=cost)
            if here == (row, column):
                break
        best = Choice(float(self._alphas[row]), float(self._levels[column]))
        alpha, level = np.array(list(tried)).T
        lam, df, criterion = np.array(list(tried.values())).T
        variance = self._prices(best.alpha, pilot(best.alpha))[0]
        search = Search(alpha, lam, level, df, criterion / variance, list(tried).index(best))
        return Tuned(best, search), self._subproblem(best, pilot(best.alpha)), variance**0.5

    def _score(self, choice: Choice, pilot: _Pilot, y: FloatArray) -> tuple[float, float, float]:
        """λ, df and the criterion, in the squared units of y."""
        subproblem = self._subproblem(choice, pilot)
        x = subproblem.solve(y, None, _TOL)
        gain = float(y @ x / (x @ x)) if x.any() else 0.0
        df = gain * subproblem.df(x)
        variance, c = self._prices(choice.alpha, pilot)
        return subproblem.lam, df, float(y @ y - gain * (y @ x)) + c * variance * df

    def _subproblem(self, choice: Choice, pilot: _Pilot) -> Subproblem:
        smoother = self._roughness.smoother(choice.alpha)
        return Subproblem(smoother, pilot.penalty, choice.level * pilot.largest_lam)

    def _pilot(self, alpha: float, y: FloatArray) -> _Pilot:
        z = self._roughness.smoother(alpha).solve(y, _PILOT_TOL)
        peak = float(np.abs(z).max())
        penalty = self._penalty
        if isinstance(penalty, AdaptiveLasso):  # a map has no zero crossings to bridge
            penalty = penalty.following((np.maximum(z, 0) if penalty.nonnegative else z) ** 2)
        return _Pilot(penalty, penalty.lambda_max(y), max(robust_spread(z), 1e-6 * peak), peak)

    def _prices(self, alpha: float, pilot: _Pilot) -> tuple[float, float]:
        """σ² and c."""
        independent, power_gain = self._noise_gains(alpha)
        c = max(float(np.log(independent)) / 2, AIC)
        return pilot.spread**2 / power_gain, c

    def _probe_noise_gains(self, alpha: float) -> tuple[float, float]:
        """Estimates of tr S⁻¹, and of tr S⁻²/n: the share of white noise that smoothing leaves."""
        size, smoother = self._roughness.size, self._roughness.smoother(alpha)
        count = min(1 + _PROBED_VOXELS // size, _MAX_PROBES)
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (count, size))
        solved = np.array([smoother.solve(probe, _TOL) for probe in probes])
        return float(np.vdot(probes, solved)) / count, float(np.mean(solved**2))


def _nearest(grid: FloatArray, value: float) -> int:
    return int(np.abs(grid - value).argmin())
