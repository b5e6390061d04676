"""A spatial filter that isolates one component from all other activity, for cleaning."""

import numpy as np

from ..arrays import FloatArray
from ..fitting.alternation import unit
from ..fitting.residual import times_sparse
from ..tuning.noise import pulse_height

_SHRINKAGE = 0.002
_MAX_ROUNDS = 12
_CUT = 0.3  # of the typical height of a pulse
_NEARLY = 0.7
_MAJORITY = 0.6


class WhitenedFilters:
    """Filters C⁻¹a for the data X, with `gram` = XXᵀ, inside the span of `basis`."""

    def __init__(self, X: FloatArray, gram: FloatArray, basis: FloatArray) -> None:
        self._X = X
        self._basis = basis
        self._gram = basis.T @ gram @ basis

    def output(self, weights: FloatArray) -> FloatArray:
        return weights @ self._X

    def regress(self, source: FloatArray) -> FloatArray:
        """The map that explains most of the data with this time course."""
        return self._basis @ (self._basis.T @ times_sparse(self._X, source)) / (source @ source)

    def filter_for(self, source: FloatArray) -> FloatArray:
        """C⁻¹a at unit gain: a is the source's map, and C the covariance of everything else."""
        explained = self._basis.T @ times_sparse(self._X, unit(source))
        rest = self._gram - np.outer(explained, explained)
        level = max(np.trace(rest), 1e-9 * np.trace(self._gram)) / len(rest)
        weights = np.linalg.solve(rest + _SHRINKAGE * level * np.eye(len(rest)), explained)
        return self._basis @ weights / (weights @ unit(explained))

    def sharpen(self, source: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The filter of a sparse source and its output, cleared of a minority of foreign pulses.

        A component may hold the pulses of two sources with similar maps. Refitting the filter to
        the highest pulses favours one until the other is cancelled. If that would cost much of
        the component, as when large eye movements come with many blinks, it is not done.
        """
        weights = self.filter_for(source)
        y = self.output(weights)
        whole = weights, y
        for _ in range(_MAX_ROUNDS):
            cut = _CUT * pulse_height(y)
            weights = self.filter_for(y - np.clip(y, -cut, cut))
            y, before = self.output(weights), y
            if _share_kept(source, whole[1], y) < _MAJORITY:
                return whole
            if unit(y) @ unit(before) > 1 - 2e-5:
                break
        return weights, y


def _share_kept(source: FloatArray, before: FloatArray, after: FloatArray) -> float:
    """The share of the area of `source` in pulses that are nearly as high `after` as `before`."""
    support = np.flatnonzero(source)
    starts = np.flatnonzero(np.diff(support, prepend=-2) > 1)
    values, before, after = source[support], before[support], after[support]
    area, old, new, energy = (
        np.add.reduceat(each, starts)
        for each in (np.abs(values), values * before, values * after, after**2)
    )
    gains = np.divide(new, old, out=np.zeros_like(new), where=old > 0)
    typical = gains @ energy / energy.sum()
    return float(area[gains > _NEARLY * typical].sum() / area.sum())
