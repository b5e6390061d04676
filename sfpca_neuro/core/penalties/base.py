"""What solvers and the tuning know of a penalty."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..arrays import FloatArray, IntArray

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness, Smoother

Jacobian = tuple[FloatArray, IntArray, FloatArray]


class Penalty(ABC):
    """A sparsity penalty P. Subclass it and write `value` and `prox`.

    P should be convex, with P(cx) = cP(x) for c ≥ 0. The defaults of the other methods suit a
    penalty that sets single entries to zero; override `df` if yours ties entries together.
    """

    #: Whether x is confined to x ≥ 0, so that the sign of a component matters.
    nonnegative: bool = False

    #: Whether P(cx) = cP(x) for c ≥ 0, so that no step of the alternation lowers the objective.
    homogeneous: ClassVar[bool] = True

    #: The smallest fraction of `lambda_max` that is worth searching.
    path_depth: ClassVar[float] = 2.0**-13

    @abstractmethod
    def value(self, x: FloatArray) -> float:
        """P(x), for `x` of shape (size,)."""

    @abstractmethod
    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        """The minimiser of ½‖x − z‖² + threshold · P(x), leaving `z` (size,) unchanged."""

    def lambda_max(self, y: FloatArray) -> float:
        """The smallest λ beyond which the solution for `y` no longer changes (usually zero)."""
        return self._last_change(y, np.zeros_like(y))

    def cost(self, x: FloatArray, lam: float) -> float:
        """The penalty term of the objective: λP(x)."""
        return lam * self.value(x)

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        """Degrees of freedom of the solution `x`: by default tr (I + αΩ_A)⁻¹ on its support A."""
        return smoother.trace_inverse(x != 0)

    def bind(self, roughness: "Roughness") -> "Penalty":
        """A copy fitted to the length and the segments of one side; checks the settings."""
        return self

    def adapt(self, y: FloatArray, smoother: "Smoother") -> "Penalty":
        """A copy whose weights follow the data `y`."""
        return self

    def _last_change(self, y: FloatArray, limit: FloatArray) -> float:
        """The λ at which the prox reaches `limit`: the largest (y − limit)ᵀx / P(x) over all x.

        Each ratio is a lower bound, and the prox at that bound gives a better one (Dinkelbach).
        """
        lam, negligible = 0.0, 1e-10 * np.linalg.norm(y)
        for _ in range(100):
            x = self.prox(y, lam)
            size = self.value(x)
            if size == 0 or np.linalg.norm(x - limit) <= negligible:
                break
            lam, previous = float((y - limit) @ x / size), lam
            if lam <= previous * (1 + 1e-13):
                break
        return lam * (1 + 1e-9)  # approached from below


class WeightedL1(Penalty):
    """Σ wᵢ|xᵢ|, the family that has an exact, fast solver."""

    @abstractmethod
    def l1_weights(self, size: int) -> FloatArray:
        """The weights w, of shape (size,)."""

    def value(self, x: FloatArray) -> float:
        return float(self.l1_weights(x.size) @ np.abs(x))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        return soft_threshold(z, threshold * self.l1_weights(z.size), self.nonnegative)

    def lambda_max(self, y: FloatArray) -> float:
        weights = self.l1_weights(y.size)
        return float(np.max(pull(y, self.nonnegative) / np.where(weights > 0, weights, np.inf)))


class StructuredPenalty(Penalty):
    """A penalty that knows the derivative of its prox, which lets Newton's method solve for it."""

    @abstractmethod
    def jacobian(self, z: FloatArray, threshold: float) -> Jacobian:
        """The derivative of the prox, as a diagonal plus one term bbᵀ for each cluster of entries.

        Returns
        -------
        diagonal, clusters, loadings : ndarray of shape (size,)
            Each entry's diagonal term, the label of its cluster, and its value in that b.
        """


def pull(z: FloatArray, nonnegative: bool) -> FloatArray:
    """How far each entry lies from zero in a direction that x may take."""
    return np.maximum(z, 0) if nonnegative else np.abs(z)


def soft_threshold(z: FloatArray, cut: FloatArray | float, nonnegative: bool) -> FloatArray:
    """Move each entry towards zero by `cut`, and no further."""
    return np.maximum(z - cut, 0) if nonnegative else z - np.clip(z, -cut, cut)
