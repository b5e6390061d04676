"""Penalties of the form ‖Dx‖₁."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import sparse

from ..arrays import BoolArray, FloatArray, IntArray
from ..linear.interior import PolyhedralProblem, flat_rows
from .base import Penalty
from .checks import check_length
from .freedom import tied_trace

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness, Smoother

MAX_GRAPH_SIZE = 10_000


class PolyhedralPenalty(Penalty):
    """‖Dx‖₁, the family that the interior-point solver handles.

    The degrees of freedom are the trace of S⁻¹ within the subspace where the vanishing rows of Dx
    stay zero; without smoothing, the dimension of that subspace.
    """

    @abstractmethod
    def operator(self, size: int) -> sparse.csr_array:
        """D, of shape (n_rows, size)."""

    def value(self, x: FloatArray) -> float:
        rows, norms, _ = self._rows(x.size)
        return float(norms @ np.abs(rows @ x))

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        if threshold == 0:
            return np.maximum(z, 0) if self.nonnegative else z.copy()
        return self.minimise(z, threshold, sparse.eye_array(z.size, format="csr"))

    def minimise(
        self, y: FloatArray, lam: float, matrix: sparse.csr_array, start: FloatArray | None = None
    ) -> FloatArray:
        """The minimiser of ½xᵀSx − yᵀx + λP(x), where S is `matrix`."""
        rows, norms, one_sided = self._rows(y.size)
        low = np.where(one_sided, -np.inf, -lam * norms)
        x, flat = self._problem(matrix).solve(y, low, lam * norms, start)
        clusters, pinned = _ties(rows[np.flatnonzero(flat)])
        x = np.where(pinned, 0, np.bincount(clusters, x) / np.bincount(clusters))[clusters]
        if np.abs(x).max() <= 1e-12 * np.abs(y).max():  # zero, but not through ties alone
            return np.zeros_like(x)
        return np.maximum(x, 0) if self.nonnegative else x

    def lambda_max(self, y: FloatArray) -> float:
        rows, norms, _ = self._rows(y.size)
        penalised = np.flatnonzero(norms)
        identity = sparse.eye_array(y.size, format="csr")
        problem = PolyhedralProblem(identity, rows[penalised], independent=self._independent)
        everywhere = np.ones(penalised.size, dtype=bool)
        limit, mu = problem.constrained(y, everywhere, np.zeros(penalised.size))
        enough = float(np.max(np.abs(mu) / norms[penalised]))
        if self.nonnegative:
            limit = self.prox(y, 10 * enough)
        elif self._independent:  # μ is then the only multiplier, and the bound is tight
            return enough * (1 + 1e-9)
        return self._last_change(y, limit)

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        if lam == 0 or not x.any():
            return smoother.trace_inverse(x != 0)
        rows = self._rows(x.size)[0]
        flat = flat_rows(rows, x)
        if np.all(np.logical_or(*_simple_rows(rows))):
            return tied_trace(x, _ties(rows[np.flatnonzero(flat)])[0], smoother)
        trace = self._problem(smoother.matrix).trace_inverse(flat)
        return float(np.clip(trace, 0, x.size))  # very long polynomial pieces cost it digits

    def _check(self, roughness: "Roughness") -> None:
        self._rows(roughness.size)
        if roughness.bands is None and roughness.size > MAX_GRAPH_SIZE:
            raise ValueError(
                f"{type(self).__name__} has to factorise the operator of its side, which is too "
                f"slow for a graph of {roughness.size} entries (the limit is {MAX_GRAPH_SIZE}). "
                "Use a smaller mask, or a lasso, group, SLOPE, SCAD or MCP penalty."
            )

    @property
    def _independent(self) -> bool:
        """Whether the rows of D are known to be linearly independent."""
        return False

    @cached_property
    def _prepared(self) -> dict[int, tuple[sparse.csr_array, FloatArray, BoolArray]]:
        return {}

    def _rows(self, size: int) -> tuple[sparse.csr_array, FloatArray, BoolArray]:
        """The rows of D scaled to unit ℓ1 norm, their norms, and which may not be negative.

        Under x ≥ 0 a row of one entry is such a bound, and every entry gets exactly one.
        """
        if size not in self._prepared:
            rows = self.operator(size)
            norms = abs(rows).sum(axis=1)
            if not norms.any():
                raise ValueError(
                    f"{type(self).__name__} has nothing to penalise in {size} entries."
                )
            kept = norms > 0
            rows = sparse.csr_array(
                sparse.diags_array(1 / norms[kept]) @ rows[np.flatnonzero(kept)]
            )
            norms, one_sided = norms[kept], np.zeros(np.count_nonzero(kept), dtype=bool)
            if self.nonnegative:
                single = _simple_rows(rows)[0]
                own = np.bincount(rows[np.flatnonzero(single)].indices, norms[single], size)
                stacked = [rows[np.flatnonzero(~single)], sparse.eye_array(size)]
                rows = sparse.csr_array(sparse.vstack(stacked))
                norms = np.concatenate([norms[~single], own])
                one_sided = np.arange(norms.size) >= norms.size - size
            self._prepared[size] = rows, norms, one_sided
        return self._prepared[size]

    def _problem(self, matrix: sparse.csr_array) -> PolyhedralProblem:
        rows, _, one_sided = self._rows(matrix.shape[0])
        return PolyhedralProblem(matrix, rows, independent=self._independent & ~one_sided)


@dataclass(frozen=True, eq=False)
class GeneralizedLasso(PolyhedralPenalty):
    """Make any linear function of the entries sparse.

    P(x) = ‖Dx‖₁ for any matrix D (Tibshirani and Taylor 2011).

    Parameters
    ----------
    matrix : array-like or sparse matrix of shape (n_rows, size)
        D. Rows with one entry give exact zeros, and rows (c, −c) exact ties.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    matrix: Any
    nonnegative: bool = field(default=False, kw_only=True)
    path_depth: ClassVar[float] = 1e-6

    def __post_init__(self) -> None:
        if np.ndim(self.matrix) != 2:
            raise ValueError("The matrix of GeneralizedLasso must have two dimensions.")
        matrix = sparse.csr_array(self.matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if matrix.nnz == 0 or not np.isfinite(matrix.data).all():
            raise ValueError("The matrix of GeneralizedLasso must be finite and not all zero.")
        object.__setattr__(self, "matrix", matrix)

    def bind(self, roughness: "Roughness") -> "GeneralizedLasso":
        self._check(roughness)
        return self

    def operator(self, size: int) -> sparse.csr_array:
        check_length(self.matrix.shape[1], size, "columns", "GeneralizedLasso")
        return self.matrix


def _simple_rows(rows: sparse.csr_array) -> tuple[BoolArray, BoolArray]:
    """Which rows vanish by one entry being zero, and which by two entries being equal."""
    lengths = np.diff(rows.indptr)
    return lengths == 1, (lengths == 2) & (rows.sum(axis=1) == 0)


def _ties(flat: sparse.csr_array) -> tuple[IntArray, BoolArray]:
    """The clusters of entries that the vanishing rows make equal, and which of them are zero."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    single, pair = _simple_rows(flat)
    firsts, size = flat.indptr[:-1], flat.shape[1]
    ends = (
        flat.indices[firsts[pair]].astype(np.intc),
        flat.indices[firsts[pair] + 1].astype(np.intc),
    )
    graph = sparse.coo_array((np.ones(ends[0].size), ends), shape=(size, size))
    count, clusters = connected_components(graph, directed=False)
    return clusters, np.bincount(clusters[flat.indices[firsts[single]]], minlength=count) > 0
