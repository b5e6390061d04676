"""Solvers for S = I + αΩ when Ω is large and sparse but not banded, as on a grid of voxels.

Because S ≥ I, the length of a residual or subgradient bounds the distance to the solution,
so every stopping rule here is a guarantee.
"""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from ..arrays import BoolArray, FloatArray
from . import graph_kernels as kernels

_EXACT_TRACE_SIZE = 200
_TRACE_ERROR = 0.01
_MAX_PROBES = 100
_MAX_CG_STEPS = 2000
_FIRST_SWEEPS = 150
_LATER_SWEEPS = 10
_MAX_ROUNDS = 1000


class _LinearSystem:
    """A positive definite matrix, solved by conjugate gradients or, failing that, factorised."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix
        self.diagonal = matrix.diagonal()
        self.arrays = (
            matrix.indptr.astype(np.uint32),
            matrix.indices.astype(np.uint32),
            matrix.data,
        )
        self._factor: SuperLU | None = None

    def restricted(self, support: BoolArray) -> "_LinearSystem":
        if support.all():
            return self
        rows = np.flatnonzero(support)
        return _LinearSystem(self.matrix[rows][:, rows])

    def solve(self, y: FloatArray, *, atol: float = 0.0, rtol: float = 0.0) -> FloatArray:
        if self._factor is None:
            x, direction, image = np.zeros((3, y.size))
            work = (np.array(y, dtype=np.float64), direction, image)
            limits = (float(atol), float(rtol), _MAX_CG_STEPS)
            if kernels.conjugate_gradients(*self.arrays, 1 / self.diagonal, *limits, x, *work):
                return x
            # Slow convergence comes from long thin graphs, which are cheap to factorise.
            self._factor = splu(
                self.matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0
            )
        return self._factor.solve(np.asarray(y, dtype=np.float64))


class GraphSystem:
    """The matrix S = I + αΩ for a sparse, positive semi-definite Ω.

    Parameters
    ----------
    omega : scipy.sparse.csr_array, shape (p, p)
        The roughness operator.
    alpha : float
        Its weight.
    """

    def __init__(self, omega: sparse.csr_array, alpha: float) -> None:
        self._omega = omega
        self._alpha = float(alpha)

    @cached_property
    def _system(self) -> _LinearSystem:
        identity = sparse.eye_array(self._omega.shape[0], format="csr")
        return _LinearSystem(sparse.csr_array(identity + self._alpha * self._omega))

    @cached_property
    def _largest_diagonal(self) -> float:
        return float(self._system.diagonal.max())

    def solve(self, y: FloatArray, tol: float = 1e-10) -> FloatArray:
        """Return S⁻¹y, of shape (p,), to within `tol` times its length."""
        return self._system.solve(y, rtol=tol)

    def solve_l1(
        self,
        y: FloatArray,
        thresholds: FloatArray,
        start: FloatArray | None = None,
        nonnegative: bool = False,
        tol: float = 1e-10,
    ) -> tuple[FloatArray, bool]:
        """Minimise ½xᵀSx − yᵀx + Σ thresholds·|x|.

        Over-relaxed coordinate descent visits only the support and its neighbours. Where
        that is slow, it alternates with Newton steps on the support.

        Parameters
        ----------
        y, thresholds : array, shape (p,)
            The data and the non-negative weights of the penalty.
        start : array, shape (p,) | None
            A guess at the solution.
        nonnegative : bool
            Whether x is confined to x ≥ 0.
        tol : float
            The distance allowed from the solution, relative to its length.

        Returns
        -------
        x : array, shape (p,)
            The solution, with exact zeros.
        converged : bool
            Whether `tol`, or the limit that rounding sets, was reached.
        """
        y = np.require(y, np.float64, ["C", "W"])
        thresholds = np.require(thresholds, np.float64, ["C", "W"])
        working = (y if nonnegative else np.abs(y)) > thresholds
        if not working.any():
            return np.zeros(y.size), True
        if not nonnegative and not thresholds.any():
            return self.solve(y, tol), True
        x = np.zeros(y.size) if start is None else np.array(start, dtype=np.float64)
        if nonnegative:
            np.maximum(x, 0, out=x)

        system = self._system
        kernels.add_neighbours(*system.arrays[:2], x, working)
        problem = (y, thresholds, bool(nonnegative))
        tol = max(tol, 16 * float(np.finfo(float).eps) * self._largest_diagonal)
        # Young's optimal factor for a Laplacian; any factor below 2 descends.
        radius = 1 - 1 / self._largest_diagonal
        factor = min(2 / (1 + (1 - radius**2) ** 0.5), 1.85)
        sweeps = _FIRST_SWEEPS
        for _ in range(_MAX_ROUNDS):
            for _ in range(sweeps):
                moved, length = kernels.relax(
                    *system.arrays, system.diagonal, *problem, factor, x, working
                )
                allowed = tol**2 * length
                if (
                    moved <= 4 * allowed
                    and kernels.violation(*system.arrays, *problem, x, working) <= allowed
                ):
                    return x, True
            self._descend_on_support(y, thresholds, x, bool(nonnegative), tol)
            sweeps, factor = _LATER_SWEEPS, 1.0
        return x, False

    def _descend_on_support(
        self, y: FloatArray, thresholds: FloatArray, x: FloatArray, nonnegative: bool, tol: float
    ) -> None:
        """Move x, in place, to a minimum over its own signs, dropping entries that reach zero."""
        while (support := x != 0).any():
            face = self._system.restricted(support)
            values = x[support]
            signs = np.sign(values)
            pull = y[support] - thresholds[support] * signs - face.matrix @ values
            newton = face.solve(pull, atol=0.1 * tol * float(np.linalg.norm(values)))
            crossing = (values + newton) * signs < 0
            if not nonnegative:
                crossing &= thresholds[support] > 0
            if not crossing.any():
                x[support] = values + newton
                return
            reach = np.full(values.size, np.inf)
            reach[crossing] = -values[crossing] / newton[crossing]
            # A long step drops many entries at once; the step to the first zero always descends.
            step, shortest = 1.0, reach.min()
            while True:
                change = np.where(reach <= step, -values, step * newton)
                if step == shortest or change @ (face.matrix @ change) < 2 * pull @ change:
                    break
                step = max(step / 4, shortest)
            x[support] = values + change

    def trace_inverse(self, support: BoolArray) -> float:
        """Return tr (S_AA)⁻¹ for the support A, a mask of shape (p,).

        It is exact on small supports. On others it is Hutchinson's estimate, from as many of
        a fixed series of probes as bring its standard error to 1% (or a tenth of a df).
        """
        size = int(np.count_nonzero(support))
        if size == 0 or self._alpha == 0:
            return float(size)
        system = self._system.restricted(support)
        if size <= _EXACT_TRACE_SIZE:
            root = linalg.cholesky(system.matrix.toarray(), lower=True, check_finite=False)
            return float(np.sum(linalg.lapack.dtrtri(root, lower=True)[0] ** 2))

        # The error of zᵀS⁻¹z is at most the squared residual, and Σ 1/Sᵢᵢ is at most the trace.
        atol = float(np.sqrt(_TRACE_ERROR * np.sum(1 / system.diagonal)))
        total = squares = 0.0
        for count in range(1, _MAX_PROBES + 1):
            probe = _probe(support.size, count)[support].astype(np.float64)
            solved = system.solve(probe, atol=atol)
            total += float(probe @ solved)
            squares += float(solved @ solved)
            trace = total / count
            # One probe's variance is twice the sum of the squared off-diagonal entries of S⁻¹.
            variance = 2 * (squares / count - trace**2 / size) / count
            if variance <= max(_TRACE_ERROR * trace, 0.1) ** 2:
                break
        return trace


@lru_cache(maxsize=_MAX_PROBES)
def _probe(size: int, seed: int) -> NDArray[np.int8]:
    """Random signs tied to positions, so that similar supports err alike."""
    return 2 * np.random.default_rng(seed).integers(2, size=size, dtype=np.int8) - np.int8(1)
