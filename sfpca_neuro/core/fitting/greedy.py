"""The greedy search of Allen and Weylandt: u's parameters, then v's, until the pair rests.

In: a starting pair, the two sides, and the level σ of white noise. Out: each side's α, λ and
weights. A sweep tunes u's for y = Rv and solves for u, then v's for y = Rᵀu and solves for v.
"""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning import paper_constants
from ..tuning.rules import Tuned, tune
from .alternation import FIRST_TOL, Pair, unit

# Tolerances: of a solution while the search goes on, and of the unit vectors at which it ends.
_TOL, _SETTLED = 1e-4, 0.03


class GreedySearch:
    """Fills `tuned` and `subproblems`, by side (0 for u, 1 for v), and moves `pair` in place."""

    def __init__(self, pair: Pair, sides: list[CheckedSide], sigma: float) -> None:
        self.tuned: dict[int, Tuned] = {}
        self.subproblems: dict[int, Subproblem] = {}
        self._pair = pair
        self._sides = sides
        self._sigma = sigma
        self._searched_with: dict[int, FloatArray] = {}

    def run(self, principal: FloatArray) -> None:
        """`principal` is the leading singular vector of the shorter side."""
        if not any(side.follows_data for side in self._sides):
            self._update(0, tol=FIRST_TOL)
            self._update(1, tol=FIRST_TOL)
            return
        visited: list[list] = []
        for _ in range(paper_constants.MOST_SWEEPS):
            self._sweep(principal)
            choices = [(each.choice.alpha, each.lowest_bic) for each in self.tuned.values()]
            if max(self._drift(0), self._drift(1)) < _SETTLED or choices in visited[:-1]:  # a cycle
                return
            visited.append(choices)

    def _sweep(self, principal: FloatArray) -> None:
        was_ongoing = self._is_ongoing(1)
        self._update(0)
        self._update(1)
        if self._is_ongoing(1) and not was_ongoing:
            # With no pulses to hold it, the pair would creep towards the strongest activity.
            residual = self._pair.residual
            self._pair.vectors[0] = principal if residual.wide else unit(residual.times(principal))
            self._searched_with.clear()
            self._update(1)

    def _update(self, i: int, tol: float = _TOL) -> None:
        side, other = self._sides[i], self._pair.vectors[1 - i]
        y = judged = self._pair.target(i)
        if side.noise == "white" and side.fixed_choice is None:
            judged = self._onsager_corrected(i, y)
        if self._drift(i) > _SETTLED:
            self.tuned[i] = tune(
                side,
                judged,
                self._sigma * float(np.linalg.norm(other)),
                self.tuned.get(i),
                of_pulses=self._sides[1 - i].seeks_sparsity and not self._is_ongoing(1 - i),
            )
            self._searched_with[i] = unit(other)
        choice = self.tuned[i].choice
        subproblem = side.subproblem(choice, judged)
        most = paper_constants.MOST_SPARSE
        if side.relative and judged is not y and subproblem.sparsity(y) > most:
            lam = max(most, choice.level) * subproblem.penalty.lambda_max(y)
            subproblem = replace(subproblem, lam=lam)
        self.subproblems[i] = subproblem
        self._pair.update(i, subproblem, tol)

    def _is_ongoing(self, i: int) -> bool:
        return i in self.tuned and self.tuned[i].ongoing

    def _drift(self, i: int) -> float:
        """How far the other vector, which gives this side its y, has moved since the search."""
        if i not in self._searched_with:
            return np.inf
        return float(np.linalg.norm(unit(self._pair.vectors[1 - i]) - self._searched_with[i]))

    def _onsager_corrected(self, i: int, y: FloatArray) -> FloatArray:
        """y less its copy of this side's own vector, which leaves signal plus white noise.

        The other vector was fitted to the same noise, so y repeats part of the current vector, and
        any criterion would favour what is there already. The size of that copy is the Onsager
        term of approximate message passing (Donoho, Maleki and Montanari 2009).
        """
        own, solution = self._pair.vectors[i], self._pair.solutions.get(1 - i)
        if solution is None:  # the singular vector of the start
            response = self._pair.vectors[1 - i].size / float(np.linalg.norm(y))
        else:
            other = self.subproblems[1 - i]
            response = other.df(solution) / other.smoother.norm(solution)
        most = paper_constants.MOST_SPARSE * float(y @ own) / float(own @ own)
        return y - min(self._sigma**2 * response, most) * own
