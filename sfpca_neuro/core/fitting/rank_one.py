"""One component: the greedy search for its parameters, then the fit with those fixed.

In: a residual R, both sides and a starting pair. Out: unit vectors u and v, and d = uᵀRv, from

    max  uᵀRv − λu·Pu(u) − λv·Pv(v)   with   uᵀ(I + αu·Ωu)u ≤ 1,   vᵀ(I + αv·Ωv)v ≤ 1.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning import paper_constants
from ..tuning.rules import Tuned
from .alternation import Pair, Vanished, alternate, unit
from .greedy import GreedySearch
from .residual import Residual

_MAX_EASINGS = 60  # an iteration limit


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
            lam = paper_constants.MOST_SPARSE * culprit.lam
            subproblems[vanished.side] = replace(culprit, lam=lam)
            pair.vectors = list(settled)

    levels = [subproblems[i].sparsity(pair.target(i)) for i in (0, 1)]
    tuned = [search.tuned[0], search.tuned[1]]
    return component_of(pair, subproblems, tuned, levels, objective, change)


def component_of(
    pair: Pair,
    subproblems: list[Subproblem],
    tuned: list[Tuned],
    sparsities: list[float],
    objective: FloatArray,
    change: float,
) -> Component:
    """The component at which `pair` has stopped, with unit vectors and its sign fixed."""
    signed = any(each.penalty.nonnegative for each in subproblems)
    sign = 1.0 if signed else _sign_of_peak(pair.vectors[0])
    u, v = (
        FittedSide(
            vector=sign * unit(pair.vectors[i]) + 0.0,  # adding zero turns -0.0 into 0.0
            subproblem=subproblems[i],
            tuned=tuned[i],
            sparsity=sparsities[i],
            df=subproblems[i].df(pair.solutions[i]),
        )
        for i in (0, 1)
    )
    short = 0 if pair.residual.wide else 1  # solved for last, so its product is at hand
    d = unit(pair.vectors[short]) @ pair.target(short) / np.linalg.norm(pair.vectors[1 - short])
    return Component(u, float(d), v, objective, change)


def _sign_of_peak(x: FloatArray) -> float:
    size = np.abs(x)
    return float(np.sign(x[np.argmax(size > (1 - 1e-6) * size.max())]))  # the first, in a tie
