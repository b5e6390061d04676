"""An interior-point method with an exact finish, for penalties of the form ‖Dx‖₁.

The conditions for a minimum of ½xᵀSx − yᵀx + Σ max(lowⱼ·(Dx)ⱼ, highⱼ·(Dx)ⱼ) are Sx + Dᵀμ = y with
low ≤ μ ≤ high, where (Dx)ⱼ = 0 unless μⱼ is at a bound. Predictor-corrector steps, whose number
hardly depends on α, reveal which μⱼ are; the equations that remain are then solved and checked.
"""

import numpy as np
from scipy import sparse

from ..arrays import BoolArray, FloatArray
from ..convergence import warn_unconverged
from .bordered import BorderedSystem, lower_triangle

MAX_STEPS = 100
#: A row of Dx counts as zero below this share of the largest entry of x.
FLAT = 1e-11
#: Keeps the equations solvable when rows of D depend on each other, as around a cycle of a graph.
RIDGE = 1e-13


class PolyhedralProblem:
    """The problem above for one S and one D.

    Parameters
    ----------
    matrix : csr_array of shape (p, p)
        S.
    rows : csr_array of shape (m, p)
        D, each row of unit ℓ1 norm.
    independent : bool or ndarray of shape (m,)
        Which rows of D are known to be linearly independent of each other.
    """

    def __init__(
        self, matrix: sparse.csr_array, rows: sparse.csr_array, *, independent: BoolArray | bool
    ) -> None:
        self.matrix, self.rows, self.columns = matrix, rows, sparse.csr_array(rows.T)
        self.system = BorderedSystem(lower_triangle(matrix), sparse.coo_array(rows))
        stiffness = float(matrix.diagonal().max())
        self.ridge = np.where(independent, 0.0, RIDGE / np.sqrt(stiffness))
        self.slack = 1e-9 + 100 * np.finfo(float).eps * stiffness

    def solve(
        self, y: FloatArray, low: FloatArray, high: FloatArray, start: FloatArray | None = None
    ) -> tuple[FloatArray, BoolArray]:
        """The minimiser, and the rows of D that vanish there. `low` may hold −∞."""
        scale = float(np.abs(y).max())
        if scale == 0:
            return np.zeros_like(y), np.ones(low.size, dtype=bool)
        y, low, high = y / scale, low / scale, high / scale
        solved = False
        if start is not None:
            signs = np.sign(self.rows @ start) * ~flat_rows(self.rows, start)
            x, flat, solved = self._finish(y, low, high, signs, np.zeros(low.size), rounds=5)
        if not solved:
            x, flat = self._follow_path(y, low, high)
        return x * scale, flat

    def constrained(
        self, y: FloatArray, flat: BoolArray, mu: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """x and μ with the `flat` rows of Dx held at zero, and the others' μ held as given."""
        solve = self.system.factorise(0.0, self._corner(flat))
        x = np.zeros_like(y)
        for _ in range(3):  # refinement removes the ridge and most of the rounding
            dx, dmu = solve(y - self.matrix @ x - self.columns @ mu, -(self.rows @ x) * flat)
            x, mu = x + dx, mu + dmu * flat
        return x, mu

    def trace_inverse(self, flat: BoolArray) -> float:
        """The trace of the inverse of S within the subspace where the `flat` rows vanish."""
        return self.system.trace_inverse(0.0, self._corner(flat))

    def _corner(self, flat: BoolArray) -> FloatArray:
        return np.where(flat, -self.ridge, -1e30)

    def _finish(
        self,
        y: FloatArray,
        low: FloatArray,
        high: FloatArray,
        signs: FloatArray,
        mu: FloatArray,
        rounds: int,
    ) -> tuple[FloatArray, BoolArray, bool]:
        """Solve for a guess of the signs of Dx, and correct the guess a few times."""
        for _ in range(rounds):
            signs = np.where((signs < 0) & np.isinf(low), 0, signs)
            flat = signs == 0
            x, mu = self.constrained(y, flat, np.where(flat, mu, np.where(signs > 0, high, low)))
            margin = self.slack * np.minimum(np.maximum(high, 1e-3), 1)
            above, below = mu > high + margin, mu < low - margin
            crossed = signs * (self.rows @ x) < -0.1 * FLAT * np.abs(x).max()
            if not (above.any() or below.any() or crossed.any()):
                return x, flat, bool(np.isfinite(x).all())
            signs = np.where(crossed, 0, signs + above - below)
        return x, flat, False

    def _follow_path(
        self, y: FloatArray, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, BoolArray]:
        # One entry for each finite bound: side · μ[row] + room = bound, with multiplier `push`.
        count, bounded = low.size, np.flatnonzero(np.isfinite(low))
        row = np.concatenate([np.arange(count), bounded])
        side = np.concatenate([np.ones(count), -np.ones(bounded.size)])
        mu = np.where(np.isfinite(low), 0, high - 1)
        room = np.concatenate([high, -low[bounded]]) - side * mu[row]
        x, push = np.zeros_like(y), np.full(row.size, 0.1)
        next_try, least_doubt, best = 1e-8 * (room @ push), np.inf, None
        for _ in range(MAX_STEPS):
            weights = np.bincount(row, push / room).astype(float, copy=False)
            solve = self.system.factorise(0.0, -weights - self.ridge)
            residual, differences = y - self.matrix @ x - self.columns @ mu, self.rows @ x
            target = np.zeros(row.size)
            for corrector in (False, True):
                dx, dmu = solve(residual, np.bincount(row, side * target / room) - differences)
                droom = -side * dmu[row]
                dpush = (target - push * droom) / room - push
                length = 1 / max(1.0, np.max(-droom / room), np.max(-dpush / push))
                if not corrector:
                    gap = room @ push
                    predicted = (room + length * droom) @ (push + length * dpush)
                    target = (predicted / gap) ** 3 * gap / row.size - droom * dpush
            length *= 0.995
            # Of each pair of room and push, the one that is heading for zero shrinks faster.
            signs = np.sign(np.bincount(row, side * (droom / room < dpush / push)))
            x, mu = x + length * dx, mu + length * dmu
            room, push = room + length * droom, push + length * dpush
            if room @ push <= next_try:
                exact, flat, solved = self._finish(y, low, high, signs, mu, rounds=3)
                if solved:
                    return exact, flat
                # With dependent rows μ is not unique, and rounding can carry it out of its bounds.
                # A duality gap near zero then vouches for x, and for a finish that agrees with x.
                doubt = np.sqrt(room @ push) + np.linalg.norm(exact - x) + np.linalg.norm(residual)
                if doubt < least_doubt:
                    least_doubt, best = doubt, (exact, flat)
                next_try = 1e-2 * (room @ push)
                if next_try < 1e-30:
                    break
        error = (least_doubt if best else np.sqrt(room @ push)) / np.linalg.norm(y)
        if not error <= 10 * self.slack:
            warn_unconverged(
                f"The interior-point solver reached {error:.1e}, not the tolerance "
                f"{10 * self.slack:.1e}. Some of the zeros and ties may be wrong."
            )
        return best or (x, signs == 0)


def flat_rows(rows: sparse.csr_array, x: FloatArray) -> BoolArray:
    """Which rows of Dx are zero, up to rounding."""
    return np.abs(rows @ x) <= FLAT * np.abs(x).max()
