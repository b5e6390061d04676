"""The effect to be estimated, as a weighted sum of trials, and the sums that chance would give.

With weights w, the mean is Σ wᵢYᵢ / Σ wᵢ. The slope on a predictor x is Σ wᵢx̃ᵢYᵢ / Σ wᵢx̃ᵢ², where
x̃ is x less its weighted mean; a predictor of 1 and 0 makes that the difference of two conditions.
"""

from dataclasses import dataclass
from itertools import product
from math import factorial, prod

import numpy as np

from ..arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Design:
    """The mean of the trials, or their slope on `predictor` (n_trials,)."""

    predictor: FloatArray | None = None

    @property
    def n_parameters(self) -> int:
        return 1 if self.predictor is None else 2

    @property
    def varies(self) -> bool:
        return self.predictor is None or bool(np.ptp(self.predictor))

    def coefficients(self, weights: FloatArray) -> FloatArray:
        """What each trial is multiplied by in the estimate of the effect."""
        if self.predictor is None:
            return weights / weights.sum()
        return _slope_coefficients(self.predictor, weights)

    def without_effect(self, trials: FloatArray, weights: FloatArray) -> FloatArray:
        """The noise if there is no effect. No sign flip or permutation changes its covariance."""
        if self.predictor is None:
            return trials
        return trials - np.tensordot(weights / weights.sum(), trials, 1)

    def residuals(self, trials: FloatArray, weights: FloatArray) -> FloatArray:
        """How the trials differ from what the design predicts."""
        residuals = trials - np.tensordot(weights / weights.sum(), trials, 1)
        if self.predictor is not None:
            centred = self.predictor - np.average(self.predictor, weights=weights)
            effect = np.tensordot(self.coefficients(weights), trials, 1)
            residuals -= np.multiply.outer(centred, effect)
        return residuals

    def shuffled(self, weights: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """`count` rows of coefficients, with random signs or with the predictor permuted.

        If there are no more than that besides the observed one, each of them comes once.
        """
        is_complete = self._n_arrangements(weights.size) <= count + 1
        if self.predictor is not None:
            if is_complete:
                rows = _arrangements(self.predictor)
                rows = rows[(rows != self.predictor).any(axis=1)]
            else:
                rows = rng.permuted(np.tile(self.predictor, (count, 1)), axis=1)
            return _slope_coefficients(rows, weights)
        if is_complete:  # the first sign is fixed, since flipping all of them changes nothing
            signs = np.array(list(product([1.0], *[[1.0, -1.0]] * (weights.size - 1)))[1:])
        else:
            signs = rng.choice([-1.0, 1.0], (count, weights.size))
        return self.coefficients(weights) * signs

    def smallest_p(self, n_trials: int) -> float:
        """The share of all flips or permutations that give the observed effect, up to its sign."""
        counts = [] if self.predictor is None else _counts(self.predictor)
        mirrored = len(counts) == 2 and counts[0] == counts[1]
        return (1 + mirrored) / self._n_arrangements(n_trials)

    def _n_arrangements(self, n_trials: int) -> int:
        if self.predictor is None:
            return 2 ** (n_trials - 1)
        return factorial(n_trials) // prod(map(factorial, _counts(self.predictor)))

    def take(self, rows: np.ndarray) -> "Design":
        return self if self.predictor is None else Design(self.predictor[rows])


def _slope_coefficients(predictor: FloatArray, weights: FloatArray) -> FloatArray:
    centred = predictor - (predictor @ weights / weights.sum())[..., None]
    return centred * weights / (centred**2 @ weights)[..., None]


def _counts(values: FloatArray) -> list[int]:
    return np.unique(values, return_counts=True)[1].tolist()


def _arrangements(values: FloatArray) -> FloatArray:
    """Every distinct order of `values`, one a row."""
    orders: set[tuple[float, ...]] = {()}
    for value in values.tolist():
        orders = {(*row[:at], value, *row[at:]) for row in orders for at in range(len(row) + 1)}
    return np.array(sorted(orders))
