"""SCAD and MCP, which shrink small entries like the lasso and leave large ones alone.

They are not homogeneous, so their scale needs a definition. Here they act on the solution of the
subproblem before it is normalised, which has the units of λ. Nothing then depends on the units of
the data or on a solver's step size, and as S ⪰ I the subproblem stays strictly convex.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ..arrays import FloatArray
from .base import Penalty, pull
from .checks import check_between
from .freedom import curved_trace

if TYPE_CHECKING:
    from ..linear.smoothing import Smoother


class FoldedConcave(Penalty):
    """Σ p(|xᵢ|), where the slope of p is λ up to a knee and falls linearly to zero at γλ.

    The degrees of freedom are tr (S + diag p″)⁻¹ on the support, the divergence of the solution.
    `value` is the penalty at λ = 1, and the threshold of `prox` is λ.
    """

    homogeneous: ClassVar[bool] = False
    gamma: float

    @property
    @abstractmethod
    def _knee(self) -> float:
        """Where the slope starts to fall, as a multiple of λ."""

    def __post_init__(self) -> None:
        check_between(self.gamma, self._knee + 1, np.inf, "gamma", type(self).__name__)

    def slopes(self, sizes: FloatArray) -> FloatArray:
        """p′ / λ at `sizes`, which are multiples of λ."""
        return np.clip((self.gamma - sizes) / (self.gamma - self._knee), 0, 1)

    def value(self, x: FloatArray) -> float:
        return self.cost(x, 1.0)

    def cost(self, x: FloatArray, lam: float) -> float:
        sizes = np.minimum(np.abs(x), self.gamma * lam)
        bent = np.maximum(sizes - self._knee * lam, 0)
        return float(lam * sizes.sum() - bent @ bent / (2 * (self.gamma - self._knee)))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        sizes = pull(z, self.nonnegative)
        # The shrinkage is the whole threshold up to knee + 1, and none from γ on.
        fading = (self.gamma * threshold - sizes) / (self.gamma - self._knee - 1)
        return np.sign(z) * np.maximum(sizes - np.clip(fading, 0, threshold), 0) + 0.0

    def lambda_max(self, y: FloatArray) -> float:
        return float(pull(y, self.nonnegative).max())

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        bent = (np.abs(x) > self._knee * lam) & (np.abs(x) < self.gamma * lam)
        return curved_trace(x, bent / (self._knee - self.gamma), smoother)


@dataclass(frozen=True, kw_only=True)
class SCAD(FoldedConcave):
    """The smoothly clipped absolute deviation of Fan and Li (2001).

    Its slope is λ up to |x| = λ and falls linearly to zero at γλ.

    Parameters
    ----------
    gamma : float
        γ > 2; the larger, the more like the lasso.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    gamma: float = 3.7
    nonnegative: bool = False

    @property
    def _knee(self) -> float:
        return 1.0


@dataclass(frozen=True, kw_only=True)
class MCP(FoldedConcave):
    """The minimax concave penalty of Zhang (2010).

    Its slope falls linearly from λ at zero to nothing at |x| = γλ.

    Parameters
    ----------
    gamma : float
        γ > 1; the larger, the more like the lasso.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    gamma: float = 3.0
    nonnegative: bool = False

    @property
    def _knee(self) -> float:
        return 0.0
