"""What solvers and the tuning know of a penalty."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..arrays import FloatArray

if TYPE_CHECKING:
    from ..smoothing import Roughness, Smoother


class Penalty(ABC):
    """A sparsity penalty P. Subclass it and write `value`, `prox` and `lambda_max`."""

    #: Whether x is confined to x ≥ 0, so that the sign of a component matters.
    nonnegative: bool = False

    #: Whether P(cx) = cP(x) for c ≥ 0, so that no step of the alternation lowers the objective.
    homogeneous: ClassVar[bool] = True

    @abstractmethod
    def value(self, x: FloatArray) -> float:
        """P(x)."""

    @abstractmethod
    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        """The minimiser of ½‖x − z‖² + threshold · P(x)."""

    @abstractmethod
    def lambda_max(self, y: FloatArray) -> float:
        """The smallest λ beyond which the solution for `y` no longer changes (usually zero)."""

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


class WeightedL1(Penalty):
    """Σ wᵢ|xᵢ|, the family that has an exact, fast solver."""

    @abstractmethod
    def l1_weights(self, size: int) -> FloatArray:
        """The weights w, of shape (size,)."""

    def value(self, x: FloatArray) -> float:
        return float(self.l1_weights(x.size) @ np.abs(x))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        cut = threshold * self.l1_weights(z.size)
        return np.maximum(z - cut, 0) if self.nonnegative else z - np.clip(z, -cut, cut)

    def lambda_max(self, y: FloatArray) -> float:
        weights = self.l1_weights(y.size)
        pull = np.maximum(y, 0) if self.nonnegative else np.abs(y)
        return float(np.max(pull / np.where(weights > 0, weights, np.inf)))
