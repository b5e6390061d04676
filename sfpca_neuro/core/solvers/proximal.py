"""Proximal gradient descent, the paper's Algorithm 1, and its accelerated form.

In and out: as for any subproblem. A step is x ← prox(x + (y − Sx)/L, λ/L), with L = ‖S‖.
"""

import numpy as np

from ..arrays import FloatArray
from ..convergence import warn_unconverged
from ..linear.smoothing import Smoother
from ..penalties.base import Penalty

MAX_STEPS = 100_000


def proximal_gradient(
    y: FloatArray,
    lam: float,
    penalty: Penalty,
    smoother: Smoother,
    start: FloatArray | None,
    tol: float,
    *,
    accelerated: bool,
) -> FloatArray:
    """Minimise ½xᵀSx − yᵀx + λP(x) by steps of 1/L, where L bounds the eigenvalues of S.

    The number of steps grows as L, or as √L with acceleration. The momentum is constant, because
    S ⪰ I gives the strong convexity in advance, and is dropped whenever it points uphill.
    """
    lipschitz = smoother.lipschitz
    momentum = (np.sqrt(lipschitz) - 1) / (np.sqrt(lipschitz) + 1) if accelerated else 0.0
    # A step of length s leaves x within 2Ls of the solution; rounding limits how small s can be.
    smallest_step = max(tol / lipschitz, 8 * np.finfo(float).eps)
    x = ahead = np.zeros_like(y) if start is None else start
    for _ in range(MAX_STEPS):
        previous = x
        x = penalty.prox(ahead + (y - smoother.matvec(ahead)) / lipschitz, lam / lipschitz)
        step = x - ahead
        length, size = np.linalg.norm(step), max(np.linalg.norm(x), np.linalg.norm(ahead))
        if length <= smallest_step * size:
            return x
        if not np.isfinite(length):
            raise ValueError(f"The prox of {type(penalty).__name__} returned NaN or infinity.")
        travel = x - previous
        ahead = x + momentum * travel if momentum and step @ travel > 0 else x
    warn_unconverged(
        f"Proximal gradient descent reached {lipschitz * length / size:.1e} in {MAX_STEPS} steps, "
        f"not the tolerance {tol:.1e}. It slows as α grows (here {smoother.alpha:g}): lower α, or "
        "use solver='auto' with a built-in penalty."
    )
    return x
