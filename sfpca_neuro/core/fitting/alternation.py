"""Alternating between the two subproblems until the pair stops moving.

In: a residual R, a starting pair, and a subproblem for each side. Out: u and v, and the objective
uᵀRv − λu·Pu(u) − λv·Pv(v). A step is u = x / ‖x‖_S for the x that minimises ½xᵀSx − (Rv)ᵀx + λP(x),
and likewise for v, with Anderson acceleration (Walker and Ni 2011).
"""

from contextlib import suppress
from math import sqrt

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray
from ..side import Subproblem
from .residual import Residual

#: The accuracy asked of the first solutions. It tightens as the pair settles.
FIRST_TOL = 1e-6
_MEMORY = 5  # steps to extrapolate from: it sets the speed, not the result


class Vanished(Exception):
    """The penalty of one side, 0 for u or 1 for v, has set it to zero."""

    def __init__(self, side: int) -> None:
        self.side = side


class Pair:
    """The iterate: `vectors` are u and v, of unit S-norm; `solutions` are those before scaling.

    A product or a solution that is asked for twice in a row is computed once.
    """

    def __init__(self, residual: Residual, vectors: list[FloatArray]) -> None:
        self.residual, self.vectors = residual, vectors
        self.solutions: dict[int, FloatArray] = {}
        self._products: dict[int, tuple[FloatArray, FloatArray]] = {}
        self._solved: dict[int, tuple[Subproblem, FloatArray, float]] = {}

    def target(self, side: int) -> FloatArray:
        """y for one side: Rv for u, and Rᵀu for v."""
        other, last = self.vectors[1 - side], self._products.get(side)
        if last is None or last[0] is not other:
            product = self.residual.transpose_times if side else self.residual.times
            last = self._products[side] = other, product(other)
        return last[1]

    def update(self, side: int, subproblem: Subproblem, tol: float) -> float:
        """Solve for one side, given the other; return the S-norm of the solution."""
        y, last, x = self.target(side), self._solved.get(side), self.solutions.get(side)
        is_known = last is not None and last[0] is subproblem and last[1] is y and last[2] <= tol
        if x is None or not is_known:
            x = subproblem.solve(y, x, tol)
        norm = subproblem.smoother.norm(x)
        # What rounding leaves of a solution that should be zero is zero.
        if norm <= 1e-13 * sqrt(y @ y):
            raise Vanished(side)
        self.solutions[side], self.vectors[side] = x, x / norm
        self._solved[side] = subproblem, y, tol
        return norm

    def distance(self, vectors: list[FloatArray]) -> float:
        """How far the directions have moved from `vectors`."""
        largest = 0.0
        for new, old in zip(self.vectors, vectors, strict=True):
            squares = new @ new
            move = old * sqrt(squares / (old @ old))
            move -= new
            largest = max(largest, sqrt(move @ move / squares))
        return largest


def unit(x: FloatArray) -> FloatArray:
    return x / np.sqrt(x @ x)


def alternate(
    pair: Pair, subproblems: list[Subproblem], tol: float, max_iter: int
) -> tuple[FloatArray, float]:
    """Iterate `pair` in place; return the objective after each step, and the last change.

    The shorter vector is extrapolated from its last few values (Anderson acceleration). A step
    that would lower the objective is done again without, so the objective never falls.
    """
    short = 0 if pair.residual.wide else 1
    may_extrapolate = all(each.penalty.homogeneous for each in subproblems)
    objective: list[float] = []
    inputs: list[FloatArray] = []
    outputs: list[FloatArray] = []
    change = np.inf

    def step(start: FloatArray) -> float:
        pair.vectors[short] = start
        cost = 0.0
        for side in (1 - short, short):
            subproblem = subproblems[side]
            norm = pair.update(side, subproblem, max(tol / 10, min(change / 1000, FIRST_TOL)))
            if subproblem.lam:
                cost += subproblem.penalty.cost(pair.solutions[side], subproblem.lam) / norm
        return float(pair.target(short) @ pair.vectors[short]) - cost

    while len(objective) < max_iter and change > tol:
        before = list(pair.vectors)
        value = -np.inf
        if may_extrapolate and len(inputs) > 1:
            start = _extrapolate(np.array(inputs), np.array(outputs))
            start /= subproblems[short].smoother.norm(start)
            with suppress(Vanished):
                value = step(start)
            if not value >= objective[-1] - 1e-14 * abs(objective[-1]):
                value, inputs, outputs = -np.inf, [], []
        if value == -np.inf:
            start = before[short]
            value = step(start)
        inputs = [*inputs[-_MEMORY:], start]
        outputs = [*outputs[-_MEMORY:], pair.vectors[short]]
        objective.append(value)
        change = pair.distance(before)
    return np.array(objective), change


def _extrapolate(inputs: FloatArray, outputs: FloatArray) -> FloatArray:
    moves = outputs - inputs
    count, size = len(moves) - 1, moves.shape[1]
    last = np.zeros(max(count, size))
    last[:size] = moves[-1]
    # Least squares. NumPy's wrapper would cost several times as much as the arithmetic.
    weights = lapack.dgelss((moves[1:] - moves[:-1]).T, last, cond=1e-10)[1][:count]
    return outputs[-1] - weights @ (outputs[1:] - outputs[:-1])
