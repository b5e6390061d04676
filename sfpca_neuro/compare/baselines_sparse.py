"""The baselines that are sparse but know no neighbours: SSVD and PMD."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import FloatArray
from ..core.penalties.base import soft_threshold
from .baselines_loop import alternate, leading_term

_FOLDS = 5
_BOUNDS = np.linspace(0.7, 0.1, 10)  # as in the R package of the authors, PMA


@dataclass(frozen=True)
class SparseSVD:
    """Lee, Shen, Huang and Marron (2010): adaptive lasso, with λ chosen by BIC at each update."""

    two_way: bool

    def __call__(self, X: FloatArray) -> tuple[FloatArray, float, FloatArray]:
        energy = float(np.sum(X * X))

        def threshold(y: FloatArray) -> FloatArray:
            variance = max(energy - float(y @ y), 0) / max(X.size - y.size, 1)
            return adaptive_threshold_by_bic(y, variance * np.log(X.size))

        u, v = alternate(
            lambda v: threshold(X @ v) if self.two_way else X @ v,
            lambda u: threshold(u @ X),
            leading_term(X)[0],
        )
        return u, float(u @ X @ v), v


def adaptive_threshold_by_bic(y: FloatArray, price: float) -> FloatArray:
    """Shrink yᵢ by λ / yᵢ², with the λ that minimises ‖y − x‖² + price · (number of non-zeros).

    Only the λ at which an entry leaves can be best, and the largest entry is always kept.
    """
    peak = np.abs(y).max() or 1.0
    relative = np.maximum(np.abs(y) / peak, 1e-30)
    sizes = np.sort(relative)[::-1]
    lams = np.append(sizes[1:], 0) ** 3
    dropped = np.append(np.cumsum(sizes[:0:-1] ** 2)[::-1], 0)
    rss = dropped + lams**2 * np.cumsum(sizes**-4.0)
    bic = rss + price / peak**2 * np.arange(1, y.size + 1)
    lam = lams[np.argmin(np.where(lams < 1, bic, np.inf))]
    return y * np.maximum(1 - lam / relative**3, 0)


@dataclass(frozen=True)
class PMD:
    """Witten, Tibshirani and Hastie (2009): ℓ1 bounds, chosen by predicting hidden entries.

    The bound on each sparse vector is the same fraction of the square root of its length.
    """

    two_way: bool
    rng: np.random.Generator

    def __call__(self, X: FloatArray) -> tuple[FloatArray, float, FloatArray]:
        start = leading_term(X)[0]
        folds = self.rng.integers(_FOLDS, size=X.shape)
        errors = np.zeros(_BOUNDS.size)
        for fold in range(_FOLDS):
            hidden = (folds == fold).astype(float)
            seen, u = X * (1 - hidden), start
            for i, fraction in enumerate(_BOUNDS):
                u, v = self._fit(seen, fraction, u, tol=1e-3)
                fit_seen, overlap = u @ seen @ v, u**2 @ hidden @ v**2
                d = fit_seen / (1 - overlap) if overlap < 1 - 1e-9 else 0.0
                # The squared error on the hidden entries, less their own energy.
                errors[i] += d * d * overlap - 2 * d * (u @ X @ v - fit_seen)
        u, v = self._fit(X, _BOUNDS[np.argmin(errors)], start, tol=1e-6)
        return u, float(u @ X @ v), v

    def _fit(
        self, X: FloatArray, fraction: float, u: FloatArray, tol: float
    ) -> tuple[FloatArray, FloatArray]:
        bound_u, bound_v = np.maximum(fraction * np.sqrt(X.shape), 1)
        return alternate(
            lambda v: threshold_to_bound(X @ v, bound_u) if self.two_way else X @ v,
            lambda u: threshold_to_bound(u @ X, bound_v),
            u,
            tol=tol,
        )


def threshold_to_bound(y: FloatArray, bound: float) -> FloatArray:
    """Soft-threshold `y` just enough that ‖x‖₁ ≤ bound · ‖x‖₂."""
    sizes = np.sort(np.abs(y))[::-1]
    count, total, energy = np.arange(1, y.size + 1), np.cumsum(sizes), np.cumsum(sizes**2)
    cuts = np.append(sizes[1:], 0)
    l1, l2_squared = total - count * cuts, energy - 2 * cuts * total + count * cuts**2
    beyond = (l1**2 > bound**2 * l2_squared) & (count > bound**2)
    if not beyond.any():
        return y
    # With k entries kept, the bound is a quadratic equation in the threshold.
    i = np.argmax(beyond)
    k, mean = count[i], total[i] / count[i]
    spread = max(energy[i] / k - mean**2, 0)
    return soft_threshold(y, mean - bound * np.sqrt(spread / (k - bound**2)), nonnegative=False)
