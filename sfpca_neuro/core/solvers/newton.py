"""An augmented Lagrangian method with semismooth Newton steps, for structured penalties.

It splits the problem as min ½xᵀSx − yᵀx + λP(z) subject to x = z and eliminates z through the
prox. S enters only through factorisations, so a large α costs a few more rounds, not √α more
steps. The result is an output of the prox, so its zeros and ties are exact.
"""

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..convergence import warn_unconverged
from ..linear.bordered import BorderedSystem, lower_triangle
from ..linear.smoothing import Smoother
from ..penalties.base import StructuredPenalty

MAX_STEPS = 2000
_GROWTH = 10.0
_EPS = float(np.finfo(float).eps)


def semismooth_newton(
    y: FloatArray,
    lam: float,
    penalty: StructuredPenalty,
    smoother: Smoother,
    start: FloatArray | None,
    tol: float,
) -> FloatArray:
    """Minimise ½xᵀSx − yᵀx + λP(x), to `tol` relative to the S-norm of the solution."""
    if not penalty.prox(y, lam).any():
        return np.zeros_like(y)
    # A stiffer coupling would converge in fewer rounds, but lose digits in the multiplier.
    stiffest = max(10 * smoother.lipschitz, 1e3)
    reachable = max(tol, _EPS * (1e3 + smoother.lipschitz / 4))
    state = _Lagrangian(y, lam, penalty, smoother, start)
    if start is not None and start.any():
        # Near the solution, Newton's method needs no easing in.
        if state.minimise(stiffest, tol, max_steps=4):
            state.rho = stiffest
        else:
            state = _Lagrangian(y, lam, penalty, smoother, start)
    while state.steps < MAX_STEPS:
        settled = state.minimise(state.rho, tol, max_steps=MAX_STEPS - state.steps)
        gap = smoother.norm(state.x - state.z) / max(smoother.norm(state.z), state.floor)
        if settled and gap <= reachable:
            return state.z
        state.multiplier = state.multiplier + state.rho * (state.x - state.z)
        state.rho = min(state.rho * _GROWTH, stiffest)
    warn_unconverged(
        f"The {type(penalty).__name__} subproblem with α = {smoother.alpha:g} reached {gap:.1e}, "
        f"not the tolerance {tol:.1e}."
    )
    return state.z


class _Lagrangian:
    """The iterates, and the minimisation over x for a fixed multiplier."""

    def __init__(
        self,
        y: FloatArray,
        lam: float,
        penalty: StructuredPenalty,
        smoother: Smoother,
        start: FloatArray | None,
    ) -> None:
        self.y, self.lam, self.penalty, self.smoother = y, lam, penalty, smoother
        self.lower = lower_triangle(smoother.matrix)
        self.x = self.z = np.zeros_like(y) if start is None else start
        self.multiplier = y - smoother.matvec(self.x)
        self.rho, self.steps = 1.0, 0
        self.floor = 1e-4 * float(np.linalg.norm(y))  # the least size that accuracy is judged by

    def minimise(self, rho: float, tol: float, max_steps: int) -> bool:
        """Take Newton steps until x is as accurate as the multiplier warrants."""
        threshold = self.lam / rho
        rounding = 4 * _EPS * (self.smoother.lipschitz + rho)
        point = self.x + self.multiplier / rho
        self.z = self.penalty.prox(point, threshold)
        for _ in range(max_steps):
            self.steps += 1
            smooth_gradient = self.smoother.matvec(self.x) - self.y
            gradient = smooth_gradient + rho * (point - self.z)
            direction = self._direction(gradient, point, rho)
            curvature = self.smoother.norm(direction) ** 2
            slope = float(smooth_gradient @ direction)
            length = self._search(direction, slope, curvature, point, rho)
            self.x, point = self.x + length * direction, point + length * direction
            size = max(float(np.linalg.norm(self.x)), self.floor)
            enough = max(0.1 * self.smoother.norm(self.x - self.z), max(tol, rounding) * size)
            if -gradient @ direction <= enough**2:
                return True
        return False

    def _direction(self, gradient: FloatArray, point: FloatArray, rho: float) -> FloatArray:
        diagonal, clusters, loadings = self.penalty.jacobian(point, self.lam / rho)
        members = np.flatnonzero(loadings)
        counts = np.bincount(clusters[members])
        alone = counts[clusters[members]] == 1
        diagonal[members[alone]] += loadings[members[alone]] ** 2
        members, rows = members[~alone], np.cumsum(counts > 1) - 1
        count = np.count_nonzero(counts > 1)
        border = sparse.coo_array(
            (loadings[members], (rows[clusters[members]], members)), shape=(count, point.size)
        )
        solve = BorderedSystem(self.lower, border).factorise(rho * (1 - diagonal), 1 / rho)
        return solve(-gradient, np.zeros(count))[0]

    def _search(
        self, direction: FloatArray, slope: float, curvature: float, point: FloatArray, rho: float
    ) -> float:
        """A step near the minimum along `direction`, found from slopes: values would cancel."""
        low, low_slope = 0.0, slope + rho * float((point - self.z) @ direction)
        length = high = 1.0
        high_slope, flat = 0.0, 0.1 * abs(low_slope)
        for attempt in range(40):
            trial = point + length * direction
            self.z = self.penalty.prox(trial, self.lam / rho)
            now = slope + length * curvature + rho * float((trial - self.z) @ direction)
            if low_slope >= 0 or abs(now) <= flat or (attempt == 0 and now < 0) or attempt == 39:
                break
            if now < 0:
                low, low_slope, high_slope = length, now, high_slope / 2
            else:
                high, high_slope = length, now
            share = low_slope / (low_slope - high_slope)
            length = low + (high - low) * min(max(share, 0.1), 0.9)
        return length
