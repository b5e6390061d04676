"""One side of the alternation: min ½xᵀSx − yᵀx + λP(x)."""

from ..arrays import FloatArray
from ..penalties.base import Penalty, WeightedL1
from ..smoothing import Smoother


def solve_subproblem(
    y: FloatArray,
    lam: float,
    penalty: Penalty,
    smoother: Smoother,
    start: FloatArray | None = None,
    solver: str = "auto",
    tol: float = 1e-10,
) -> FloatArray:
    """Minimise ½xᵀSx − yᵀx + λP(x)."""
    if lam == 0 and not penalty.nonnegative:
        return smoother.solve(y)
    if solver != "auto" or not isinstance(penalty, WeightedL1):
        raise ValueError("Only weighted ℓ1 penalties have a solver.")
    thresholds = lam * penalty.l1_weights(y.size)
    return smoother.solve_l1(y, thresholds, start=start, nonnegative=penalty.nonnegative, tol=tol)
