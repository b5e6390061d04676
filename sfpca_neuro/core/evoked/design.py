"""The effect to be estimated, as a weighted sum of trials, and the sums that chance would give.

With weights w, the mean is Σ wᵢYᵢ / Σ wᵢ. The slope on a predictor x is Σ wᵢx̃ᵢYᵢ / Σ wᵢx̃ᵢ², where
x̃ is x less its weighted mean; a predictor of 1 and 0 makes that the difference of two conditions.
"""

from dataclasses import dataclass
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
        """`count` rows of coefficients, with random signs or with the predictor permuted."""
        if self.predictor is None:
            return self.coefficients(weights) * rng.choice([-1.0, 1.0], (count, weights.size))
        permuted = rng.permuted(np.tile(self.predictor, (count, 1)), axis=1)
        return _slope_coefficients(permuted, weights)

    def smallest_p(self, n_trials: int) -> float:
        """The share of all flips or permutations that give the observed effect, up to its sign."""
        if self.predictor is None:
            return 0.5 ** (n_trials - 1)
        counts = np.unique(self.predictor, return_counts=True)[1].tolist()
        mirrored = 2 if counts == counts[::-1] else 1
        return mirrored * prod(map(factorial, counts)) / factorial(n_trials)

    def take(self, rows: np.ndarray) -> "Design":
        return self if self.predictor is None else Design(self.predictor[rows])


def _slope_coefficients(predictor: FloatArray, weights: FloatArray) -> FloatArray:
    centred = predictor - (predictor @ weights / weights.sum())[..., None]
    return centred * weights / (centred**2 @ weights)[..., None]
