"""The grids of α and λ, and a coarse-to-fine search over them.

In: the candidates for one y, and a criterion. Out: the place of its least value among α = 2ⁱ and
λ = 2^(−j/4)·λmax. A survey in whole octaves, pruned by branch and bound, starts a walk downhill.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from ..penalties import Penalty
from ..side import CheckedSide, Choice
from . import paper_constants
from .criterion import Bic, Candidate, Candidates

Position = tuple[int, int]

Score = Callable[[Candidate], float]

# The resolution of the grids, and where those of α end: the solvers' limits, not tuned values.
_STEPS_AN_OCTAVE = 4
_STIFFEST_CHAIN, _STIFFEST_BANDED, _STIFFEST_ITERATIVE = 2e9, 1e5, 400
_ALPHA_STEPS = ((1, 0), (-1, 0))
_ALL_STEPS = (*_ALPHA_STEPS, (0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1))


def alpha_grid(roughness: Roughness, lightest: float | None = None) -> FloatArray:
    """Zero, then powers of two: for second differences, quarter octaves of half-gain frequency."""
    typical = roughness.diagonal.mean()
    if typical <= 0:
        return np.zeros(1)
    lowest = (lightest or paper_constants.LIGHTEST_SMOOTHING) / typical
    highest = _STIFFEST_BANDED / typical
    if roughness.chain is not None:
        # Half gain for a wave as long as the longest segment.
        longest = roughness.chain.lengths.max()
        highest = min((longest / (2 * np.pi)) ** (2 * roughness.chain.order), _STIFFEST_CHAIN)
    elif roughness.bands is None:
        highest = _STIFFEST_ITERATIVE / typical  # iterative solvers slow as √α
    exponents = np.arange(
        np.ceil(np.log2(lowest)), np.log2(max(highest, 2**_STEPS_AN_OCTAVE * lowest))
    )
    return np.append(0, 2.0**exponents)


def sparsity_grid(penalty: Penalty) -> FloatArray:
    """Zero, then fractions of the largest λ that are a quarter octave apart."""
    steps = np.arange(round(-_STEPS_AN_OCTAVE * np.log2(penalty.path_depth)), 0, -1)
    return np.append(0, 2.0 ** (-steps / _STEPS_AN_OCTAVE))


class Lattice:
    """Candidates by their position (row, column) in the ascending α and λ of a side."""

    def __init__(
        self,
        side: CheckedSide,
        candidates: Candidates,
        alphas: FloatArray,
        levels: FloatArray | None = None,
    ) -> None:
        self.candidates = candidates
        self._alphas = alphas
        levels = side.levels if levels is None else levels
        self._levels = sparsity_grid(side.penalty) if levels is None else levels
        # The user's own candidates are all tried.
        self._all_alphas = side.alphas is not None
        self._all_levels = side.levels is not None
        self._seen: set[Position] = set()

    def __getitem__(self, position: Position) -> Candidate:
        self._seen.add(position)
        row, column = position
        return self.candidates[Choice(float(self._alphas[row]), float(self._levels[column]))]

    def minimise(self, bic: Bic, start: Position | None) -> Position:
        """The position of the lowest BIC: near `start`, or anywhere if that is None."""
        listed = (self._all_alphas and self._alphas.size > 1) or (
            self._all_levels and self._levels.size > 1
        )
        if start is None or listed:
            self._survey(bic)
            start = min(sorted(self._seen), key=lambda position: bic(self[position]))
        return self.descend(start, bic, _ALL_STEPS)

    def least_sparse(self, score: Score) -> Position:
        """The best position with the smallest λ, near the best of those seen."""
        rows = sorted(row for row, column in self._seen | {(0, 0)} if column == 0)
        return self.descend((min(rows, key=lambda row: score(self[row, 0])), 0), score)

    def descend(
        self, start: Position, score: Score, directions: tuple[Position, ...] = _ALPHA_STEPS
    ) -> Position:
        """Walk from `start` to a position that none of its neighbours beats."""
        steps = list(directions)
        row, column = start
        while True:
            for down, right in steps:
                inside = 0 <= row + down < self._alphas.size
                inside &= 0 <= column + right < self._levels.size
                if inside and score(self[row + down, column + right]) < score(self[row, column]):
                    row, column = row + down, column + right
                    steps.insert(0, steps.pop(steps.index((down, right))))
                    break
            else:
                return row, column

    def _survey(self, bic: Bic) -> None:
        """Visit a coarse spread of the lattice, but no part that cannot hold the lowest BIC."""
        best = np.inf
        down = 1 if self._all_alphas else _STEPS_AN_OCTAVE
        left = 1 if self._all_levels else _STEPS_AN_OCTAVE
        for row in range(0, self._alphas.size, down):
            least_rss = self[row, 0].rss
            if least_rss > best and self._levels[0] == 0 and not self._all_alphas:
                break
            lowest = bic(self[row, 0])
            for column in range(self._levels.size - 1, 0, -left):
                tried = self[row, column]
                lowest = min(lowest, bic(tried))
                # A smaller λ only adds to the price, and fits no better than no sparsity does.
                hopeless = tried.n_active and bic.price(tried) + least_rss > min(best, lowest)
                if hopeless and not self._all_levels:
                    break
            best = min(best, lowest)
