"""The one way into a fit of the paper's problem, for matrices, fMRI and unwhitened EEG.

In: X (n, p), a number of components, and the settings of both sides. Out: components with
X ≈ Σ dₖuₖvₖᵀ, found by deflation or, for brain maps, by backfitting.
"""

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..result import SFPCAResult
from ..side import CheckedSide
from .deflation import find_components
from .joint import fit_jointly
from .joint_start import count_networks
from .options import Options
from .rank_one import Component, FittedSide
from .residual import Residual


def decompose(
    X: FloatArray,
    n_components: int | str,
    sides: list[CheckedSide],
    options: Options,
    *,
    rank: int | None = None,
    pooling: sparse.csr_array | None = None,
    centred: bool = False,
) -> list[Component]:
    """Decompose a finite float64 matrix, which is neither changed nor copied.

    Components are found one at a time, and at most `rank` if that is known. With `pooling`, which
    averages neighbouring rows, sparse maps are fitted together instead. If the columns of X were
    `centred`, a constant map is fitted with them, so that they stay zero around their clusters.
    """
    if pooling is not None:
        pooled = pooling @ X
        n_components = count_networks(pooled) if isinstance(n_components, str) else n_components
        # Only sparsity can tell one rotation of the components from another.
        if sides[0].levels is None or sides[0].levels.any():
            return fit_jointly(X, n_components, sides, pooled, pooling, options, centred)
    components = []
    for component in find_components(Residual(X), n_components, sides, options, rank):
        components.append(component)
        options.progress(1)
    return components


def collect(components: list[Component], shape: tuple[int, ...], tol: float) -> SFPCAResult:
    def of_side(name: str, sides: list[FittedSide], size: int) -> dict:
        return {
            name: np.array([side.vector for side in sides]).reshape(-1, size).T,
            f"lambda_{name}": np.array([side.subproblem.lam for side in sides]),
            f"alpha_{name}": np.array([side.subproblem.smoother.alpha for side in sides]),
            f"sparsity_{name}": np.array([side.sparsity for side in sides]),
            f"df_{name}": np.array([side.df for side in sides]),
            f"search_{name}": tuple(side.tuned.search for side in sides),
        }

    return SFPCAResult(
        d=np.array([each.d for each in components]),
        n_iter=np.array([each.objective.size for each in components], np.intp),
        converged=np.array([each.last_change <= tol for each in components], bool),
        objective=tuple(each.objective for each in components),
        **of_side("u", [each.u for each in components], shape[0]),
        **of_side("v", [each.v for each in components], shape[1]),
    )
