"""A user's own penalty that has the right methods but does not subclass `Penalty`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import FloatArray
from .base import Penalty

if TYPE_CHECKING:
    from ..linear.smoothing import Smoother


class DuckPenalty(Penalty):
    """Takes `value` and `prox`, and `lambda_max`, `df` and `nonnegative` if any, from `source`."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.nonnegative = bool(getattr(source, "nonnegative", False))

    def value(self, x: FloatArray) -> float:
        return float(self.source.value(x))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        # A copy, since a prox that works in place would otherwise change the solver's data.
        x = np.asarray(self.source.prox(z.copy(), threshold), dtype=np.float64)
        if x.shape != z.shape or not np.isfinite(x).all():
            raise ValueError(
                f"The prox of {type(self.source).__name__} must return {z.size} finite numbers."
            )
        return x

    def lambda_max(self, y: FloatArray) -> float:
        return float(getattr(self.source, "lambda_max", super().lambda_max)(y))

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        return float(getattr(self.source, "df", super().df)(x, lam, smoother))
