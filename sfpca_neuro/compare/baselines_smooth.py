"""The baselines that know which entries are neighbours: two-way FPCA and sparse GPCA."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from ..core.arrays import FloatArray
from ..core.convergence import warn_unconverged
from ..core.linear.compiled import kernel
from ..core.linear.smoothing import Roughness, Smoother
from .baselines_loop import alternate, leading_term, unit

_ALPHAS = np.append(0, 2.0 ** np.arange(-4, 25))  # over the mean diagonal of Ω
_SPARSITIES = np.geomspace(0.8, 0.005, 20)
# A Gaussian kernel is singular up to rounding; a little of the identity keeps its lasso sound.
_RIDGE = 1e-2
_KERNEL_CUTOFF = 1e-5
_LASSO_TOL, _MAX_SWEEPS = 1e-4, 10_000


class TwoWayFPCA:
    """Huang, Shen and Buja (2009): SFPCA without sparsity, each α chosen by conditional GCV."""

    def __init__(self, rows: Roughness | None, columns: Roughness | None) -> None:
        self._smoothers = [_smoothers(side) for side in (rows, columns)]

    def __call__(self, X: FloatArray) -> tuple[FloatArray, float, FloatArray]:
        stiffness = [1.0, 1.0]  # xᵀSx of each unit vector

        def update(side: int, y: FloatArray) -> FloatArray:
            if not self._smoothers[side]:
                return y
            other = stiffness[1 - side]
            smoother = min(self._smoothers[side], key=lambda each: conditional_gcv(y, each, other))
            x = smoother.solve(y)
            stiffness[side] = smoother.norm(unit(x)) ** 2
            return x

        u, v = alternate(
            lambda v: update(0, X @ v), lambda u: update(1, u @ X), leading_term(X)[0], tol=1e-4
        )
        return u, float(u @ X @ v), v


def conditional_gcv(y: FloatArray, smoother: Smoother, stiffness: float) -> float:
    """GCV of S⁻¹y / `stiffness`: the roughness of the other vector shrinks this one too."""
    free = 1 - smoother.dense_df / (y.size * stiffness)
    if free < 1e-6:  # nothing is smoothed or shrunk, and the criterion is 0 / 0
        return np.inf
    return float(np.mean((y - smoother.solve(y) / stiffness) ** 2) / free**2)


def _smoothers(side: Roughness | None) -> list[Smoother]:
    if side is None or not side.diagonal.any():
        return []
    return [side.smoother(alpha) for alpha in _ALPHAS / side.diagonal.mean()]


class Kernel:
    """The metric I + K / ridge, with K = exp(−distance² / σ)."""

    def __init__(self, coordinates: ArrayLike, size: int, sigma: float, name: str) -> None:
        points = np.asarray(coordinates, dtype=float)
        if points.ndim not in (1, 2) or len(points) != size or not np.isfinite(points).all():
            raise ValueError(f"{name} must have {size} finite coordinates, got {points.shape}.")
        if not 0 < sigma < np.inf:
            raise ValueError(f"sigma must be a positive number, got {sigma!r}.")
        points = points.reshape(size, -1)
        gaps = KDTree(points).query(points, k=2)[0][:, 1]
        gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
        tree = KDTree(points / (np.median(gaps) if gaps.size else 1))
        reach = np.sqrt(-sigma * np.log(_KERNEL_CUTOFF))
        near = tree.sparse_distance_matrix(tree, reach, output_type="ndarray")
        places = near["i"].astype(np.intc), near["j"].astype(np.intc)
        weights = sparse.csr_array((np.exp(-(near["v"] ** 2) / sigma), places), shape=(size, size))
        self.metric = Roughness(weights).smoother(1 / _RIDGE)


class SparseGPCA:
    """Allen, Grosenick and Taylor (2014): max uᵀQXRv − λu‖u‖₁ − λv‖v‖₁ with ‖u‖_Q, ‖v‖_R ≤ 1.

    Each λ is chosen at each update by the BIC of the fit in the Q,R-norm.
    """

    def __init__(self, rows: Kernel | None, columns: Kernel | None) -> None:
        self._metrics = [side.metric if side else None for side in (rows, columns)]

    def __call__(self, X: FloatArray) -> tuple[FloatArray, float, FloatArray]:
        Q, R = self._metrics
        weighted = X if Q is None else Q.matrix @ X
        weighted = weighted if R is None else (R.matrix @ weighted.T).T
        energy = float(np.sum(weighted * X))

        def length(x: FloatArray, metric: Smoother | None) -> float:
            return float(np.linalg.norm(x)) if metric is None else metric.norm(x)

        def plain(y: FloatArray, metric: Smoother | None) -> FloatArray:
            return y if metric is None else metric.solve(y)

        searches = [_LassoByBIC(metric, energy, X.size) if metric else None for metric in (Q, R)]

        def select(side: int, y: FloatArray) -> FloatArray:
            search = searches[side]
            return y if search is None else search(y)

        u, v = alternate(
            lambda v: plain(weighted @ v, Q), lambda u: plain(u @ weighted, R), leading_term(X)[0]
        )
        u, v = alternate(
            lambda v: select(0, weighted @ v / length(v, R)),
            lambda u: select(1, u @ weighted / length(u, Q)),
            u,
            tol=1e-3,
            max_iter=20,
        )
        scale = (length(u, Q) * length(v, R)) ** 2
        return u, float(u @ weighted @ v / scale) if scale else 0.0, v


class _LassoByBIC:
    """The lasso in a metric; the first search walks down the grid, later ones look nearby."""

    def __init__(self, metric: Smoother, energy: float, n_entries: int) -> None:
        self._metric, self._energy, self._n_entries = metric, energy, n_entries
        self._solutions: dict[int, FloatArray] = {}
        self._best: int | None = None

    def __call__(self, y: FloatArray) -> FloatArray:
        first, patience = (0, 4) if self._best is None else (max(self._best - 1, 0), 1)
        lowest, best, x = np.inf, first, np.zeros_like(y)
        for i in range(first, _SPARSITIES.size):
            lam, start = _SPARSITIES[i] * np.abs(y).max(), self._solutions.get(i, x)
            x = self._solutions[i] = lasso_in_metric(self._metric.matrix, y, lam, start)
            explained = (y @ x / self._metric.norm(x)) ** 2 if x.any() else 0.0
            unexplained = max(1 - explained / self._energy, 1e-15)
            df = np.count_nonzero(x)
            bic = np.log(unexplained) + np.log(self._n_entries) / self._n_entries * df
            if bic < lowest:
                lowest, best = bic, i
            elif i >= best + patience:
                break
        self._best = best
        return self._solutions[best]


def lasso_in_metric(
    matrix: sparse.csr_array, y: FloatArray, lam: float, start: FloatArray
) -> FloatArray:
    """min ½xᵀRx − yᵀx + λ‖x‖₁ by coordinate descent, which suits a kernel's sparse solutions."""
    x = start.copy()
    arrays = matrix.indptr, matrix.indices, matrix.data, matrix.diagonal()
    if not _sweep_until_still(*arrays, y - matrix @ x, lam, x):
        warn_unconverged(f"A lasso of sparse GPCA did not reach the tolerance {_LASSO_TOL:g}.")
    return x


@kernel
def _sweep_until_still(
    starts: Any,
    columns: Any,
    entries: FloatArray,
    diagonal: FloatArray,
    residual: FloatArray,
    lam: float,
    x: FloatArray,
) -> bool:
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for i in range(x.size):
            pull = residual[i] + diagonal[i] * x[i]
            new = (pull - min(max(pull, -lam), lam)) / diagonal[i]
            change, x[i] = new - x[i], new
            if change != 0:
                largest = max(largest, abs(change) * diagonal[i])
                for k in range(starts[i], starts[i + 1]):
                    residual[columns[k]] -= change * entries[k]
        if largest <= _LASSO_TOL * lam:
            return True
    return False
