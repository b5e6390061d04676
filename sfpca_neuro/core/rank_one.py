"""One component: the greedy search for its parameters, then the fit with those fixed."""

from dataclasses import dataclass, replace

import numpy as np

from .alternation import Pair, Vanished, alternate, unit
from .arrays import FloatArray
from .residual import Residual
from .side import CheckedSide, Subproblem
from .tuning import Tuned, tune

_MAX_SWEEPS = 6
# Distances of the unit vectors: below the first, a search would choose as it did before; below
# the second, it would choose something close by.
_SETTLED = 0.03
_NEARBY = 0.4
_STEPS_PER_SWEEP = 3
_MOST_SPARSE = 0.9


@dataclass(frozen=True, eq=False)
class FittedSide:
    """One vector of a component, and the subproblem that it solves."""

    vector: FloatArray
    subproblem: Subproblem
    tuned: Tuned
    sparsity: float
    df: float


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
    principal: FloatArray,
) -> Component:
    """Fit from the unit vectors `start`. Raises `Vanished` if a penalty zeroes the component.

    `principal` is the leading singular vector of the shorter side.
    """
    pair = Pair(residual, list(start))
    tuned, subproblems = _settle(pair, sides, sigma, principal)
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
            subproblems[vanished.side] = replace(culprit, lam=0.7 * culprit.lam)
            pair.vectors = list(settled)

    targets = [pair.target(0), pair.target(1)]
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
        )
        for i, solution in enumerate(pair.solutions)
        if solution is not None
    )
    d = float(vectors[0] @ targets[0] / np.linalg.norm(pair.vectors[1]))
    return Component(u, d, v, objective, change)


def _sign_of_peak(x: FloatArray) -> float:
    size = np.abs(x)
    return float(np.sign(x[np.argmax(size > (1 - 1e-6) * size.max())]))  # the first, in a tie


def _settle(
    pair: Pair, sides: list[CheckedSide], sigma: float, principal: FloatArray
) -> tuple[list[Tuned], list[Subproblem]]:
    """Search u's parameters, then v's, and let the pair move, until nothing changes."""
    tuned: dict[int, Tuned] = {}
    subproblems: dict[int, Subproblem] = {}
    searched_with: dict[int, FloatArray] = {}

    def drift(i: int) -> float:
        """How far the other vector, which gives this side its y, has moved since the search."""
        if i not in searched_with:
            return np.inf
        return float(np.linalg.norm(unit(pair.vectors[1 - i]) - searched_with[i]))

    def step(i: int, *, search: bool) -> None:
        side = sides[i]
        y = judged = pair.target(i)
        if side.noise == "white" and side.fixed_choice is None:
            judged = _without_feedback(pair, i, y, subproblems.get(1 - i), sigma)
        if search and drift(i) > _SETTLED:
            noise = sigma * float(np.linalg.norm(pair.vectors[1 - i]))
            near = tuned[i].afresh() if i in tuned and drift(i) > _NEARBY else tuned.get(i)
            pulses = sides[1 - i].seeks_sparsity and not (1 - i in tuned and tuned[1 - i].ongoing)
            tuned[i] = tune(side, judged, noise, near, of_pulses=pulses)
            searched_with[i] = unit(pair.vectors[1 - i])
        subproblems[i] = side.subproblem(tuned[i].choice, judged)
        if side.relative and judged is not y and subproblems[i].sparsity(y) > _MOST_SPARSE:
            level = max(_MOST_SPARSE, tuned[i].choice.level)
            lam = level * subproblems[i].penalty.lambda_max(y)
            subproblems[i] = replace(subproblems[i], lam=lam)
        pair.update(i, subproblems[i], y, 1e-4)

    visited: list[list] = []
    for _ in range(_MAX_SWEEPS):
        for count in range(_STEPS_PER_SWEEP):
            before = list(pair.vectors)
            step(0, search=not count)
            was_ongoing = 1 in tuned and tuned[1].ongoing
            step(1, search=not count)
            if tuned[1].ongoing and not was_ongoing:
                # With no pulses to hold it, the pair would creep towards the strongest activity.
                pair.vectors[0] = (
                    principal if pair.residual.wide else unit(pair.residual.times(principal))
                )
                searched_with.clear()
                step(1, search=True)
            if not any(side.follows_data for side in sides):
                return [tuned[0], tuned[1]], [subproblems[0], subproblems[1]]
            if pair.distance(before) < _SETTLED:
                break
        choices = [(each.choice.alpha, each.lowest_bic) for each in tuned.values()]
        at_rest = max(drift(0), drift(1)) < _SETTLED
        if at_rest or choices in visited[:-1]:  # the second is a cycle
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
