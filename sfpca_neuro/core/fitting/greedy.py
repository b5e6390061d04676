"""The greedy search: u's parameters, then v's, while the pair moves to suit them."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning import choice_constants
from ..tuning.rules import Tuned, tune
from .alternation import FIRST_TOL, Pair, unit

_TOL = 1e-4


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
            self._update(0, search=True, tol=FIRST_TOL)
            self._update(1, search=True, tol=FIRST_TOL)
            return
        visited: list[list] = []
        for _ in range(choice_constants.MOST_SWEEPS):
            for count in range(choice_constants.STEPS_PER_SWEEP):
                before = list(self._pair.vectors)
                self._step(principal, search=not count)
                settled = self._pair.distance(before) < choice_constants.SETTLED_DISTANCE
                if settled or (count and self._is_costly_to_chase()):
                    break
            choices = [(each.choice.alpha, each.lowest_bic) for each in self.tuned.values()]
            at_rest = max(self._drift(0), self._drift(1)) < choice_constants.SETTLED_DISTANCE
            enough = bool(visited) and self._is_costly_to_chase()
            if at_rest or enough or choices in visited[:-1]:  # the last is a cycle
                return
            visited.append(choices)

    def _step(self, principal: FloatArray, *, search: bool) -> None:
        was_ongoing = self._is_ongoing(1)
        self._update(0, search)
        self._update(1, search)
        if self._is_ongoing(1) and not was_ongoing:
            # With no pulses to hold it, the pair would creep towards the strongest activity.
            residual = self._pair.residual
            self._pair.vectors[0] = principal if residual.wide else unit(residual.times(principal))
            self._searched_with.clear()
            self._update(1, search=True)

    def _update(self, i: int, search: bool, tol: float = _TOL) -> None:
        side, other = self._sides[i], self._pair.vectors[1 - i]
        y = judged = self._pair.target(i)
        if side.noise == "white" and side.fixed_choice is None:
            judged = self._without_echo(i, y)
        if search and (drift := self._drift(i)) > choice_constants.SETTLED_DISTANCE:
            near, is_far = self.tuned.get(i), drift > choice_constants.NEARBY_DISTANCE
            self.tuned[i] = tune(
                side,
                judged,
                self._sigma * float(np.linalg.norm(other)),
                near.afresh() if near is not None and is_far else near,
                of_pulses=self._sides[1 - i].seeks_sparsity and not self._is_ongoing(1 - i),
            )
            self._searched_with[i] = unit(other)
        choice = self.tuned[i].choice
        subproblem = side.subproblem(choice, judged)
        most = choice_constants.MOST_SPARSE
        if side.relative and judged is not y and subproblem.sparsity(y) > most:
            lam = max(most, choice.level) * subproblem.penalty.lambda_max(y)
            subproblem = replace(subproblem, lam=lam)
        self.subproblems[i] = subproblem
        self._pair.update(i, subproblem, tol)

    def _is_ongoing(self, i: int) -> bool:
        return i in self.tuned and self.tuned[i].ongoing

    def _is_costly_to_chase(self) -> bool:
        """Bursts of ongoing activity have no sharp optimum, and each step reads all the data."""
        return self._is_ongoing(1) and self._pair.residual.shape[1] > choice_constants.LONGEST_CHASE

    def _drift(self, i: int) -> float:
        """How far the other vector, which gives this side its y, has moved since the search."""
        if i not in self._searched_with:
            return np.inf
        return float(np.linalg.norm(unit(self._pair.vectors[1 - i]) - self._searched_with[i]))

    def _without_echo(self, i: int, y: FloatArray) -> FloatArray:
        """y less the echo of this side's own vector, which leaves signal plus white noise.

        The other vector was fitted to the same noise, so y repeats part of the current vector, and
        any criterion would favour what is there already. This is the Onsager correction.
        """
        own, solution = self._pair.vectors[i], self._pair.solutions.get(1 - i)
        if solution is None:  # the singular vector of the start
            response = self._pair.vectors[1 - i].size / float(np.linalg.norm(y))
        else:
            other = self.subproblems[1 - i]
            response = other.df(solution) / other.smoother.norm(solution)
        most = choice_constants.MOST_ECHO * float(y @ own) / float(own @ own)
        return y - min(self._sigma**2 * response, most) * own
