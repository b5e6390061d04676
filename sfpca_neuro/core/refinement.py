"""A spatial filter that isolates one component from all other activity, for cleaning."""

import numpy as np

from .alternation import unit
from .arrays import FloatArray
from .residual import times_sparse

_SHRINKAGE = 0.002
_MAX_ROUNDS = 12
_CUT = 0.3  # of the typical height of a pulse
# Sharpening stops before the source is this much less like the component's own.
_LIKENESS = 0.8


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
        """The filter of a sparse source and its output, after fitting it to the highest pulses.

        A component may hold the pulses of two sources with similar maps. Each round favours the
        stronger, until the filter cancels the other.
        """
        weights = self.filter_for(source)
        y = self.output(weights)
        least = _LIKENESS * (source @ unit(y))
        for _ in range(_MAX_ROUNDS):
            size = np.abs(y)
            square = size * size
            cut = _CUT * (square @ square) / (square @ size)
            proposal = self.filter_for(y - np.clip(y, -cut, cut))
            output = self.output(proposal)
            if source @ unit(output) < least:
                break
            at_rest = unit(output) @ unit(y) > 1 - 2e-5
            weights, y = proposal, output
            if at_rest:
                break
        return weights, y
