"""One component: the greedy search for its parameters, then the fit with those fixed."""

from dataclasses import dataclass

import numpy as np

from .alternation import Pair, alternate, unit
from .arrays import FloatArray
from .residual import Residual
from .side import CheckedSide, Subproblem
from .tuning import Tuned, tune

_MAX_SWEEPS = 8
# Distances of the unit vectors: below the first, a search would choose as it did before; below
# the second, it would choose something close by.
_SETTLED = 0.02
_NEARBY = 0.3
_STEPS_PER_SWEEP = 4


@dataclass(frozen=True, eq=False)
class FittedSide:
    """One vector of a component; `subproblem` gives it from the y of the other, `scale` long."""

    vector: FloatArray
    subproblem: Subproblem
    tuned: Tuned
    sparsity: float
    df: float
    scale: float


@dataclass(frozen=True, eq=False)
class Component:
    u: FittedSide
    d: float
    v: FittedSide
    objective: FloatArray
    last_change: float


def fit_component(
    residual: Residual,
    sides: list[CheckedSide],
    start: list[FloatArray],
    sigma: float,
    tol: float,
    max_iter: int,
) -> Component:
    """Fit from the unit vectors `start`. Raises `Vanished` if a penalty zeroes the component."""
    pair = Pair(residual, list(start))
    tuned, subproblems = _settle(pair, sides, sigma)
    objective, change = alternate(pair, subproblems, tol, max_iter)

    targets = [pair.target(0), pair.target(1)]
    lengths = [float(np.linalg.norm(vector)) for vector in pair.vectors]
    vectors = [unit(vector) for vector in pair.vectors]
    signed = any(side.penalty.nonnegative for side in sides)
    sign = 1.0 if signed else _sign_of_peak(vectors[0])
    u, v = (
        FittedSide(
            vector=sign * vectors[i] + 0.0,  # adding zero turns -0.0 into 0.0
            subproblem=subproblems[i],
            tuned=tuned[i],
            sparsity=subproblems[i].sparsity(targets[i]),
            df=subproblems[i].df(solution),
            scale=lengths[1 - i],
        )
        for i, solution in enumerate(pair.solutions)
        if solution is not None
    )
    return Component(u, float(vectors[0] @ targets[0]) / lengths[1], v, objective, change)


def _sign_of_peak(x: FloatArray) -> float:
    size = np.abs(x)
    return float(np.sign(x[np.argmax(size > (1 - 1e-6) * size.max())]))  # the first, in a tie


def _settle(
    pair: Pair, sides: list[CheckedSide], sigma: float
) -> tuple[list[Tuned], list[Subproblem]]:
    """Search u's parameters, then v's, and let the pair move, until nothing changes."""
    tuned: list[Tuned] = []
    visited = []
    moved = np.inf
    for _ in range(_MAX_SWEEPS):
        before = list(pair.vectors)
        previous, tuned, subproblems = tuned, [], []
        for i, side in enumerate(sides):
            y = pair.target(i)
            noise = sigma * float(np.linalg.norm(pair.vectors[1 - i]))
            tuned.append(tune(side, y, noise, previous[i] if moved < _NEARBY else None))
            subproblems.append(side.subproblem(tuned[i].choice, y))
            pair.update(i, subproblems[i], y, 1e-4)
        if not any(side.follows_data for side in sides):
            break
        for _ in range(_STEPS_PER_SWEEP):
            last = list(pair.vectors)
            for i, side in enumerate(sides):
                y = pair.target(i)
                subproblems[i] = side.subproblem(tuned[i].choice, y)
                pair.update(i, subproblems[i], y, 1e-4)
            if pair.distance(last) < _SETTLED / 10:
                break
        moved = pair.distance(before)
        choices = [each.positions or each.choice for each in tuned]
        if moved < _SETTLED or choices in visited[:-1]:  # at rest, or in a cycle
            break
        visited.append(choices)
    return tuned, subproblems
