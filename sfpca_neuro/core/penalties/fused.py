"""Penalties on the differences between neighbours.

Neighbours are consecutive entries of one segment or, where the operator of the side is not a
chain, the pairs that it links.
"""

from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray
from .base import soft_threshold
from .checks import check_between
from .differences import chain, difference_matrix, fuse_chain, is_chain, neighbours
from .generalized import PolyhedralPenalty

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness


@dataclass(frozen=True, eq=False, kw_only=True)
class _NeighbourPenalty(PolyhedralPenalty):
    nonnegative: bool = False
    _pairs: IntArray | None = field(default=None, repr=False)

    def bind(self, roughness: "Roughness") -> Self:
        bound = replace(self, _pairs=neighbours(roughness, type(self).__name__))
        bound._check(roughness)
        return bound

    def _neighbours(self, size: int) -> IntArray:
        return chain(size) if self._pairs is None else self._pairs

    @property
    def _independent(self) -> bool:
        return self._pairs is None or is_chain(self._pairs)


@dataclass(frozen=True, eq=False, kw_only=True)
class FusedLasso(_NeighbourPenalty):
    """Favour steps, with flat pieces between them.

    P(x) = Σ|xᵢ − xⱼ| over neighbours: x is piecewise constant, and need not be zero anywhere.

    Nothing is fused across a join between segments. The degrees of freedom are the trace of S⁻¹
    restricted to moves that keep ties and zeros; without smoothing, the number of non-zero pieces.

    Parameters
    ----------
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    path_depth: ClassVar[float] = 1e-5

    def operator(self, size: int) -> sparse.csr_array:
        jumps = (1 - self._l1_share) * difference_matrix(self._neighbours(size), size)
        if not self._l1_share:
            return jumps
        return sparse.csr_array(sparse.vstack([jumps, self._l1_share * sparse.eye_array(size)]))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        pairs = self._neighbours(z.size)
        if not is_chain(pairs):
            return super().prox(z, threshold)
        linked = np.bincount(pairs[:, 0], minlength=z.size) > 0
        cut = float(threshold * (1 - self._l1_share))
        fused = fuse_chain(np.require(z, float, ["C", "W"]), linked, cut)
        return soft_threshold(fused, threshold * self._l1_share, self.nonnegative)

    @property
    def _l1_share(self) -> float:
        return 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseFusedLasso(FusedLasso):
    """Favour flat blocks on a baseline of zero.

    P(x) = r Σ|xᵢ| + (1 − r) Σ|xᵢ − xⱼ|: constant pieces on a baseline of zero.

    Neighbours and degrees of freedom are as for `FusedLasso`.

    Parameters
    ----------
    l1_ratio : float
        r, strictly between 0 and 1. Long pieces in noise want a small one.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    l1_ratio: float = 0.5

    def __post_init__(self) -> None:
        check_between(self.l1_ratio, 0, 1, "l1_ratio", "SparseFusedLasso")

    def lambda_max(self, y: FloatArray) -> float:
        return self._last_change(y, np.zeros_like(y))

    @property
    def _l1_share(self) -> float:
        return self.l1_ratio

    @property
    def _independent(self) -> bool:
        return False


@dataclass(frozen=True, eq=False, kw_only=True)
class TrendFilter(_NeighbourPenalty):
    """The ℓ1 norm of differences of order `degree` + 1: x is a piecewise polynomial.

    No difference spans a join between segments. On a graph, differences alternate between its
    edges and its nodes (Wang et al. 2016). The degrees of freedom are the trace of S⁻¹ restricted
    to the polynomial pieces; without smoothing, the knots plus `degree` + 1 for each segment.

    Parameters
    ----------
    degree : {1, 2}
        The degree of the pieces: 1 gives straight lines that meet. Degree 0 is `FusedLasso`.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    degree: int = 1
    path_depth: ClassVar[float] = 1e-7

    def __post_init__(self) -> None:
        if not isinstance(self.degree, Integral) or self.degree not in (1, 2):
            raise ValueError(f"degree of TrendFilter must be 1 or 2, got {self.degree!r}.")

    def operator(self, size: int) -> sparse.csr_array:
        return difference_matrix(self._neighbours(size), size, self.degree + 1)
