"""One component: the greedy search for its parameters, then the fit with those fixed."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning.rules import Tuned
from .alternation import Pair, Vanished, alternate, unit
from .greedy import GreedySearch
from .residual import Residual

_MAX_EASINGS = 20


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
    search = GreedySearch(pair, sides, sigma)
    search.run(principal)
    subproblems = [search.subproblems[0], search.subproblems[1]]
    settled = list(pair.vectors)
    for eased in count():
        try:
            objective, change = alternate(pair, subproblems, tol, max_iter)
            break
        except Vanished as vanished:
            # A λ of our own making is eased, rather than allowed to zero the component.
            culprit = subproblems[vanished.side]
            if not sides[vanished.side].relative or eased == _MAX_EASINGS:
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
            tuned=search.tuned[i],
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
