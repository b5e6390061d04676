"""What the baselines share: one rank-one term at a time, by alternating updates."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from ..core.arrays import FloatArray

#: From a matrix to u, d and v, with u and v of unit length unless d is zero.
Term = Callable[[FloatArray], tuple[FloatArray, float, FloatArray]]
#: From one vector of a term to the other.
Update = Callable[[FloatArray], FloatArray]


def unit(x: FloatArray) -> FloatArray:
    """`x` at unit length; zero stays zero."""
    return x / (np.sqrt(x @ x) or 1.0)


def leading_term(X: FloatArray) -> tuple[FloatArray, float, FloatArray]:
    """The leading singular vectors and value."""
    if X.shape[0] > X.shape[1]:
        v, d, u = leading_term(X.T)
        return u, d, v
    u = eigh(X @ X.T, subset_by_index=[len(X) - 1] * 2)[1][:, 0]
    v = unit(u @ X)
    return u, float(u @ X @ v), v


def alternate(
    update_u: Update, update_v: Update, u: FloatArray, *, tol: float = 1e-5, max_iter: int = 50
) -> tuple[FloatArray, FloatArray]:
    """Update v from u and u from v until u rests, or either vanishes.

    Updates that choose a parameter each time can swap between two near choices for ever, so
    reaching `max_iter` is not a failure.
    """
    for _ in range(max_iter):
        v = unit(update_v(u))
        if not v.any():
            return np.zeros_like(u), v
        previous, u = u, unit(update_u(v))
        if not u.any() or np.linalg.norm(u - previous) <= tol:
            break
    return u, v
