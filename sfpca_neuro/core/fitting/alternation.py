"""Alternating between the two subproblems until the pair stops moving."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..arrays import FloatArray
from ..side import Subproblem
from .residual import Residual

_MEMORY = 5


class Vanished(Exception):
    """The penalty of one side, 0 for u or 1 for v, has set it to zero."""

    def __init__(self, side: int) -> None:
        self.side = side


@dataclass(eq=False)
class Pair:
    """The iterate: `vectors` are u and v, of unit S-norm; `solutions` are those before scaling."""

    residual: Residual
    vectors: list[FloatArray]
    solutions: list[FloatArray | None] = field(default_factory=lambda: [None, None])

    def target(self, side: int) -> FloatArray:
        """y for one side: Rv for u, and Rᵀu for v."""
        product = self.residual.transpose_times if side else self.residual.times
        return product(self.vectors[1 - side])

    def update(self, side: int, subproblem: Subproblem, y: FloatArray, tol: float) -> FloatArray:
        x = subproblem.solve(y, self.solutions[side], tol)
        norm = subproblem.smoother.norm(x)
        # What rounding leaves of a solution that should be zero is zero.
        if norm <= 1e-13 * np.linalg.norm(y):
            raise Vanished(side)
        self.solutions[side], self.vectors[side] = x, x / norm
        return x

    def distance(self, vectors: list[FloatArray]) -> float:
        """How far the directions have moved from `vectors`."""
        return max(
            float(np.linalg.norm(unit(new) - unit(old)))
            for new, old in zip(self.vectors, vectors, strict=True)
        )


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
            y = pair.target(side)
            x = pair.update(side, subproblems[side], y, max(tol, min(change, 1e-3) / 100) / 10)
            cost += subproblems[side].cost(x)
        return float(y @ pair.vectors[short]) - cost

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
    weights = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
    return outputs[-1] - weights @ np.diff(outputs, axis=0)
