"""The lasso and the weighted lasso."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray
from .base import WeightedL1, pull
from .checks import check_length, checked_weights

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness


@dataclass(frozen=True, kw_only=True)
class Lasso(WeightedL1):
    """Set small entries to zero, and shrink the others alike.

    P(x) = Σ|xᵢ|.

    Parameters
    ----------
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    nonnegative: bool = False

    def l1_weights(self, size: int) -> FloatArray:
        return np.ones(size)

    def value(self, x: FloatArray) -> float:
        return float(np.abs(x).sum())

    def lambda_max(self, y: FloatArray) -> float:
        return float(pull(y, self.nonnegative).max())


@dataclass(frozen=True, eq=False)
class WeightedLasso(WeightedL1):
    """The lasso, with a weight for each entry.

    P(x) = Σ wᵢ|xᵢ|.

    Parameters
    ----------
    weights : array-like of shape (size,)
        Finite and non-negative; an entry of weight zero is not penalised.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    weights: ArrayLike
    nonnegative: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", checked_weights(self.weights, "WeightedLasso"))

    def l1_weights(self, size: int) -> FloatArray:
        weights = np.asarray(self.weights, dtype=np.float64)
        check_length(weights.size, size, "weights", "WeightedLasso")
        return weights

    def bind(self, roughness: "Roughness") -> "WeightedLasso":
        self.l1_weights(roughness.size)
        return self
