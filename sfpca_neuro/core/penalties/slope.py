"""The sorted ℓ1 penalty of Bogdan et al. (2015)."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray, IntArray
from .base import Jacobian, StructuredPenalty, pull
from .checks import check_between, check_length, checked_weights
from .freedom import tied_trace

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness, Smoother


@dataclass(frozen=True, eq=False)
class Slope(StructuredPenalty):
    """Set small entries to zero, with a threshold that follows their rank.

    P(x) = Σ wᵢ|x|₍ᵢ₎, where |x|₍₁₎ ≥ |x|₍₂₎ ≥ …: the larger an entry, the more it pays.

    The degrees of freedom are the trace of S⁻¹ restricted to moves that keep zeros and equal
    magnitudes; without smoothing, the number of distinct non-zero magnitudes.

    Parameters
    ----------
    weights : array-like of shape (size,), optional
        Non-negative and non-increasing. By default wᵢ = Φ⁻¹(1 − fdr · i / (2 · size)).
    fdr : float
        The false discovery rate behind the default weights.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    weights: ArrayLike | None = None
    fdr: float = field(default=0.05, kw_only=True)
    nonnegative: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        check_between(self.fdr, 0, 1, "fdr", "Slope")
        if self.weights is not None:
            weights = checked_weights(self.weights, "Slope")
            if np.any(np.diff(weights) > 0):
                raise ValueError("The weights of Slope must not increase.")
            object.__setattr__(self, "weights", weights)

    def bind(self, roughness: "Roughness") -> "Slope":
        return replace(self, weights=self._weights(roughness.size))

    def value(self, x: FloatArray) -> float:
        return float(self._weights(x.size) @ np.sort(np.abs(x))[::-1])

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        return self._pool(z, threshold)[0]

    def jacobian(self, z: FloatArray, threshold: float) -> Jacobian:
        x, order, counts = self._pool(z, threshold)
        clusters = np.empty_like(order)
        clusters[order] = np.repeat(np.arange(counts.size), counts)
        return np.zeros_like(x), clusters, np.sign(x) / np.sqrt(counts[clusters])

    def lambda_max(self, y: FloatArray) -> float:
        largest = np.cumsum(np.sort(pull(y, self.nonnegative))[::-1])
        return float(np.max(largest / np.cumsum(self._weights(y.size)))) * (1 + 1e-12)

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        # Labelled by first member, so that the restricted S stays as banded as it can.
        _, first, clusters = np.unique(np.abs(x), return_index=True, return_inverse=True)
        return tied_trace(x, first[clusters], smoother)

    def _weights(self, size: int) -> FloatArray:
        if self.weights is None:
            from scipy.special import ndtri

            return -ndtri(self.fdr * np.arange(1, size + 1) / (2 * size))
        weights = np.asarray(self.weights, dtype=np.float64)
        check_length(weights.size, size, "weights", "Slope")
        return weights

    def _pool(self, z: FloatArray, threshold: float) -> tuple[FloatArray, IntArray, IntArray]:
        """The prox, the entries from largest to smallest, and the sizes of their runs of ties."""
        from scipy.optimize import isotonic_regression  # slow to import

        sizes = pull(z, self.nonnegative)
        order = np.argsort(-sizes)
        excess = sizes[order] - threshold * self._weights(z.size)
        pooled = isotonic_regression(excess, increasing=False)
        x = np.empty_like(z)
        x[order] = np.maximum(pooled.x, 0)
        return x * np.sign(z) + 0.0, order, np.abs(np.diff(pooled.blocks))
