"""The subproblem of one side, by the route that suits its penalty.

In: y, λ, a penalty P and a smoother S = I + αΩ. Out: the x that minimises ½xᵀSx − yᵀx + λP(x).
The numbers in the solvers and in `core.linear` are tolerances, limits and block sizes: they set
the time that a solution takes, not the solution.
"""

import numpy as np

from ..arrays import FloatArray
from ..convergence import warn_unconverged
from ..linear.smoothing import Smoother
from ..penalties.adaptive import AdaptiveLasso
from ..penalties.base import Penalty, StructuredPenalty, WeightedL1
from ..penalties.concave import FoldedConcave
from ..penalties.generalized import PolyhedralPenalty
from ..penalties.lasso import Lasso, WeightedLasso
from .newton import semismooth_newton
from .proximal import proximal_gradient

SOLVERS = ("auto", "proximal_gradient", "accelerated")
#: For a short vector: "auto", but without the compiled lasso solver where it would gain nothing.
LIGHT = "light"
_WELL_CONDITIONED = 1e3
MAX_LINEARISATIONS = 5000


def solve_subproblem(
    y: FloatArray,
    lam: float,
    penalty: Penalty,
    smoother: Smoother,
    start: FloatArray | None = None,
    solver: str = "auto",
    tol: float = 1e-10,
) -> FloatArray:
    """Minimise ½xᵀSx − yᵀx + λP(x).

    Parameters
    ----------
    y : ndarray of shape (size,)
    lam : float
    penalty : Penalty
        Already bound to this side.
    smoother : Smoother
        S = I + αΩ.
    start : ndarray of shape (size,), optional
        The solution of a similar problem, not normalised. It changes only the time taken.
    solver : {"auto", "proximal_gradient", "accelerated"}
        "auto" takes the penalty's own fast route, and "accelerated" if it has none.
    tol : float
        The relative accuracy asked of x. A solver that falls short warns.

    Returns
    -------
    ndarray of shape (size,)
    """
    if lam == 0 and smoother.alpha == 0 and not penalty.nonnegative:
        return y + 0.0
    if solver == LIGHT:
        is_quick = lam and smoother.lipschitz < _WELL_CONDITIONED and isinstance(penalty, Lasso)
        solver = "accelerated" if is_quick else "auto"
    if solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}; got {solver!r}.")
    if isinstance(penalty, AdaptiveLasso):
        lam = penalty.strength(lam)
    if lam == 0 and not isinstance(penalty, WeightedL1):
        penalty = Lasso(nonnegative=penalty.nonnegative)
    if smoother.alpha == 0:
        return penalty.prox(y, lam)
    if isinstance(penalty, FoldedConcave):
        return _linearise(y, lam, penalty, smoother, start, solver, tol)
    if solver == "auto":
        if lam == 0 and not penalty.nonnegative:
            return smoother.solve(y)
        if isinstance(penalty, WeightedL1):
            thresholds = lam * penalty.l1_weights(y.size)
            nonnegative = penalty.nonnegative
            return smoother.solve_l1(y, thresholds, start=start, nonnegative=nonnegative, tol=tol)
        if isinstance(penalty, PolyhedralPenalty):
            return penalty.minimise(y, lam, smoother.matrix, start)
        # Newton's method needs factorisations, which a large voxel grid does not allow.
        if isinstance(penalty, StructuredPenalty) and smoother.roughness.bands is not None:
            return semismooth_newton(y, lam, penalty, smoother, start, tol)
    accelerated = solver != "proximal_gradient"
    return proximal_gradient(y, lam, penalty, smoother, start, tol, accelerated=accelerated)


def _linearise(
    y: FloatArray,
    lam: float,
    penalty: FoldedConcave,
    smoother: Smoother,
    start: FloatArray | None,
    solver: str,
    tol: float,
) -> FloatArray:
    """Replace the penalty by its tangent, a weighted lasso, until x stays put.

    The penalty bends less than S ⪰ I does, so each round is a contraction to the only minimum.
    """
    x = np.zeros_like(y) if start is None else start
    reachable = max(tol, np.finfo(float).eps * smoother.lipschitz)
    for _ in range(MAX_LINEARISATIONS):
        slopes = penalty.slopes(np.abs(x) / lam)
        tangent: Penalty = Lasso(nonnegative=penalty.nonnegative)
        if slopes.any():
            tangent = WeightedLasso(slopes, nonnegative=penalty.nonnegative)
        previous, x = x, solve_subproblem(y, lam * slopes.any(), tangent, smoother, x, solver, tol)
        change, size = np.linalg.norm(x - previous), np.linalg.norm(x)
        if change <= reachable * size:
            return x
    warn_unconverged(
        f"The {type(penalty).__name__} subproblem reached {change / size:.1e}, not the tolerance "
        f"{tol:.1e}. A larger gamma converges faster."
    )
    return x
