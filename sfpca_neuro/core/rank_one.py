"""One component: the greedy search for its parameters, then the fit with those fixed."""

from dataclasses import dataclass, replace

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
_MOST_SPARSE = 0.9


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
    settled = list(pair.vectors)
    while True:
        try:
            objective, change = alternate(pair, subproblems, tol, max_iter)
            break
        except Vanished as vanished:
            # A λ of our own making is eased, rather than allowed to zero the component.
            culprit = subproblems[vanished.side]
            if not sides[vanished.side].relative or not culprit.lam:
                raise
            subproblems[vanished.side] = replace(culprit, lam=culprit.lam / 2)
            pair.vectors = list(settled)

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
    tuned: dict[int, Tuned] = {}
    subproblems: dict[int, Subproblem] = {}

    def sweep(search: bool, locally: bool = False) -> None:
        for i, side in enumerate(sides):
            y = judged = pair.target(i)
            if side.noise == "white" and side.fixed_choice is None:
                judged = _without_feedback(pair, i, y, subproblems.get(1 - i), sigma)
            if search:
                noise = sigma * float(np.linalg.norm(pair.vectors[1 - i]))
                tuned[i] = tune(side, judged, noise, tuned[i] if locally else None)
            subproblems[i] = side.subproblem(tuned[i].choice, judged)
            if side.relative and judged is not y and subproblems[i].sparsity(y) > _MOST_SPARSE:
                limit = subproblems[i].penalty.lambda_max(y)
                level = max(_MOST_SPARSE, tuned[i].choice.level)
                subproblems[i] = replace(subproblems[i], lam=level * limit)
            pair.update(i, subproblems[i], y, 1e-4)

    visited = []
    moved = np.inf
    for _ in range(_MAX_SWEEPS):
        before = list(pair.vectors)
        sweep(search=True, locally=moved < _NEARBY)
        if not any(side.follows_data for side in sides):
            break
        for _ in range(_STEPS_PER_SWEEP):
            last = list(pair.vectors)
            sweep(search=False)
            if pair.distance(last) < _SETTLED / 10:
                break
        moved = pair.distance(before)
        choices = [(each.choice.alpha, each.positions) for each in tuned.values()]
        if moved < _SETTLED or choices in visited[:-1]:  # at rest, or in a cycle
            break
        visited.append(choices)
    return [tuned[0], tuned[1]], [subproblems[0], subproblems[1]]


def _without_feedback(
    pair: Pair, side: int, y: FloatArray, other: Subproblem | None, sigma: float
) -> FloatArray:
    """y less the echo of this side's own vector, which leaves signal plus white noise.

    The other vector was fitted to the same noise, so y repeats part of the current vector, and any
    criterion would favour what is already there. This is the Onsager term of message passing.
    """
    own, solution = pair.vectors[side], pair.solutions[1 - side]
    if other is None or solution is None:  # the singular vector of the start
        echo = sigma**2 * pair.vectors[1 - side].size / float(np.linalg.norm(y))
    else:
        echo = sigma**2 * other.df(solution) / other.smoother.norm(solution)
    return y - min(echo, 0.9 * float(y @ own) / float(own @ own)) * own
