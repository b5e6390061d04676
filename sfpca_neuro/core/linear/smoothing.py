"""The roughness operator Ω and the smoother S = I + αΩ."""

from functools import cached_property
from math import sqrt
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import BoolArray, FloatArray, IntArray
from ..convergence import warn_unconverged
from .banded_system import BandedSystem
from .chain import Chain
from .graph import GraphSystem

_NARROW = 4
# size × bandwidth², the cost of a factorisation, above which iterating is quicker.
_DIRECT_COST = 3e7
_KEPT_ROWS = 1_000_000
# A single zero, where a wave changes sign, does not split it.
_LONGEST_CROSSING = 2


class Roughness:
    """A symmetric positive semi-definite Ω, held in the form that is quickest to solve with."""

    def __init__(self, omega: Any) -> None:
        self.chain: Chain | None = None
        self.bands: FloatArray | None = None
        self.order: IntArray | None = None
        self._smoothers: dict[float, Smoother] = {}
        if isinstance(omega, Chain):
            self.chain, self.bands, self.size = omega, omega.bands, len(omega.bands)
            return
        matrix = self.__dict__["matrix"] = sparse.csr_array(omega, dtype=float)
        self.size = matrix.shape[0]
        width = _bandwidth(matrix)
        if width > _NARROW:
            from scipy.sparse.csgraph import reverse_cuthill_mckee

            order = reverse_cuthill_mckee(matrix, symmetric_mode=True).astype(np.intp)
            reordered = matrix[order][:, order]
            if _bandwidth(reordered) < width:
                matrix, width, self.order = reordered, _bandwidth(reordered), order
            if self.size * width**2 > max(_DIRECT_COST, 10 * width * matrix.nnz):
                return
        self.bands = np.zeros((self.size, max(width, 2) + 1))
        for k in range(width + 1):
            self.bands[k:, k] = matrix.diagonal(k)
        if self.order is None and 0 < width <= _NARROW:
            self.chain = Chain.recognize(self.bands, width)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        assert self.bands is not None
        offsets = range(1, min(self.bands.shape[1], self.size))
        sides = [self.bands[k:, k] for k in offsets]
        return sparse.diags_array(
            [self.bands[:, 0], *sides, *sides],
            offsets=[0, *offsets, *(-k for k in offsets)],
            format="csr",
        )

    @cached_property
    def segments(self) -> IntArray:
        """For each index, the label of the block of Ω that it is connected to."""
        if self.chain is not None:
            return np.repeat(np.arange(self.chain.lengths.size), self.chain.lengths)
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.matrix != 0, directed=False)[1].astype(np.intp)

    @cached_property
    def n_linked_blocks(self) -> int:
        return int(np.count_nonzero(np.bincount(self.segments) > 1))

    @cached_property
    def diagonal(self) -> FloatArray:
        return self.matrix.diagonal() if self.chain is None else self.chain.bands[:, 0]

    @cached_property
    def largest_eigenvalue(self) -> float:
        """An upper bound (Gershgorin's), which is nearly attained by difference operators."""
        return float(abs(self.matrix).sum(axis=1).max())

    def of(self, x: FloatArray) -> float:
        """xᵀΩx."""
        if self.chain is None:
            return float(x @ (self.matrix @ x))
        return self.chain.roughness_of(x)

    def count_pieces(self, support: BoolArray) -> int:
        """How many parts of `support` Ω does not connect; along a chain, joins are ignored."""
        index = np.flatnonzero(support)
        if self.chain is not None or not index.size:
            return int(np.count_nonzero(index[1:] - index[:-1] > _LONGEST_CROSSING) + support.any())
        from scipy.sparse.csgraph import connected_components

        return int(connected_components(self.matrix[index][:, index], directed=False)[0])

    def differences(self, x: FloatArray) -> FloatArray:
        """Each entry less its closest neighbour."""
        if self.chain is not None:
            return np.diff(x)
        return x - x[self._closest]

    @cached_property
    def _closest(self) -> IntArray:
        return np.ravel(self.matrix.argmin(axis=1))

    def smoother(self, alpha: float) -> "Smoother":
        """S for this α; the most recent ones are kept, with their factorisations."""
        smoother = self._smoothers.pop(alpha, None) or Smoother(self, float(alpha))
        self._smoothers[alpha] = smoother
        if len(self._smoothers) > max(3, _KEPT_ROWS // self.size):
            del self._smoothers[next(iter(self._smoothers))]
        return smoother


class Smoother:
    """S = I + αΩ."""

    def __init__(self, roughness: Roughness, alpha: float) -> None:
        self.roughness = roughness
        self.alpha = alpha

    @cached_property
    def matrix(self) -> sparse.csr_array:
        identity = sparse.eye_array(self.roughness.size, format="csr")
        return identity + self.alpha * self.roughness.matrix

    @property
    def lipschitz(self) -> float:
        """An upper bound of the largest eigenvalue."""
        return 1 + self.alpha * self.roughness.largest_eigenvalue if self.alpha else 1.0

    def matvec(self, x: FloatArray) -> FloatArray:
        return x + self.alpha * (self.roughness.matrix @ x) if self.alpha else x.copy()

    def norm(self, x: FloatArray) -> float:
        """√(xᵀSx)."""
        rough = self.alpha * max(self.roughness.of(x), 0) if self.alpha else 0
        return sqrt(x @ x + rough)

    def solve(self, y: FloatArray, tol: float = 1e-10) -> FloatArray:
        """S⁻¹y."""
        return self._system.solve(np.asarray(y, float), tol) if self.alpha else np.array(y, float)

    def solve_on(self, y: FloatArray, support: BoolArray) -> FloatArray:
        """For each row of `y`, the lasso's solution with no weight on `support`, and ∞ off it."""
        if not self.alpha:
            return y * support
        assert isinstance(self._system, BandedSystem)
        return self._system.solve_on(y, support)

    def solve_l1(
        self,
        y: FloatArray,
        thresholds: FloatArray,
        start: FloatArray | None = None,
        nonnegative: bool = False,
        tol: float = 1e-10,
    ) -> FloatArray:
        """The minimiser of ½xᵀSx − yᵀx + Σ thresholds·|x|."""
        if not (nonnegative or thresholds[0] or thresholds.any()):
            return self.solve(y, tol)
        x, reached = self._system.solve_l1(y, thresholds, start, nonnegative, tol)
        if not reached:
            warn_unconverged(
                f"A lasso subproblem with α = {self.alpha:g} stopped before reaching the "
                f"tolerance {tol:g}. A smaller α converges faster."
            )
        return x

    def trace_inverse(self, support: BoolArray) -> float:
        """tr (I + αΩ_A)⁻¹ on the support A."""
        if not self.alpha or not support.any():
            return float(np.count_nonzero(support))
        return self._system.trace_inverse(support)

    @cached_property
    def dense_df(self) -> float:
        """tr S⁻¹."""
        return self.trace_inverse(np.ones(self.roughness.size, bool))

    @cached_property
    def leverages(self) -> FloatArray:
        """The diagonal of S⁻¹; its mean throughout where Ω is too large to factorise."""
        if self.alpha and isinstance(self._system, BandedSystem):
            return self._system.leverages()
        return np.full(self.roughness.size, self.dense_df / self.roughness.size)

    @cached_property
    def _system(self) -> BandedSystem | GraphSystem:
        omega = self.roughness
        if omega.bands is None:
            return GraphSystem(omega.matrix, self.alpha)
        return BandedSystem(omega.bands, self.alpha, chain=omega.chain, order=omega.order)


def _bandwidth(matrix: sparse.csr_array) -> int:
    rows, columns = matrix.nonzero()
    return int(np.abs(rows - columns).max(initial=0))
