"""The grids of α and λ, and a coarse-to-fine search over them."""

from collections.abc import Callable

import numpy as np

from .arrays import FloatArray
from .criterion import Candidate, Candidates
from .penalties import Penalty
from .penalties.adaptive import AdaptiveLasso
from .side import Choice
from .smoothing import Roughness

Position = tuple[int, int]

_STRIDE = 3
_PATIENCE = 2


def alpha_grid(roughness: Roughness) -> FloatArray:
    """Zero, then powers of two: for second differences, quarter octaves of half-gain frequency."""
    typical = roughness.diagonal.mean()
    if typical <= 0:
        return np.zeros(1)
    lowest, highest = 0.1 / typical, 1e5 / typical
    if roughness.chain is not None:
        # Half gain for a wave as long as the longest segment.
        longest = roughness.chain.lengths.max()
        highest = min((longest / (2 * np.pi)) ** (2 * roughness.chain.order), 2e9)
    elif roughness.bands is None:
        highest = 400 / typical  # iterative solvers slow as √α
    exponents = np.arange(np.ceil(np.log2(lowest)), np.log2(max(highest, 16 * lowest)))
    return np.append(0, 2.0**exponents)


def sparsity_grid(penalty: Penalty) -> FloatArray:
    """Zero, then fractions of the largest λ whose cut-off amplitudes are a quarter octave apart."""
    power = penalty.power if isinstance(penalty, AdaptiveLasso) else 0
    return np.append(0, 2.0 ** (-(1 + power) / 4 * np.arange(52, 0, -1)))


class Lattice:
    """Candidates by their position in the ascending `alphas` and `levels`."""

    def __init__(self, candidates: Candidates, alphas: FloatArray, levels: FloatArray) -> None:
        self._candidates = candidates
        self._alphas = alphas
        self._levels = levels
        self._seen: set[Position] = set()

    def __getitem__(self, position: Position) -> Candidate:
        self._seen.add(position)
        row, column = position
        return self._candidates[Choice(float(self._alphas[row]), float(self._levels[column]))]

    def best(self, score: Callable[[Candidate], float]) -> Position:
        return min(sorted(self._seen), key=lambda position: score(self[position]))

    def survey(self, *, all_alphas: bool, all_levels: bool) -> None:
        """Visit a coarse spread of the lattice, but no part that cannot hold the best BIC."""
        best, worse = np.inf, 0
        for row in range(0, self._alphas.size, 1 if all_alphas else _STRIDE):
            least_rss = self[row, 0].rss
            if least_rss > best and self._levels[0] == 0 and not all_alphas:
                break
            lowest = self[row, 0].bic
            for column in range(self._levels.size - 1, 0, -1 if all_levels else -_STRIDE):
                tried = self[row, column]
                lowest = min(lowest, tried.bic)
                # A smaller λ only adds df, and cannot fit better than no sparsity does.
                hopeless = np.inf > tried.bic - tried.rss + least_rss > min(best, lowest)
                nearly_dense = tried.share_active > 0.9 and tried.rss < 1.05 * least_rss
                if (hopeless or nearly_dense) and not all_levels:
                    break
            best = min(best, lowest)
            worse = worse + 1 if lowest > best + 0.1 * abs(self._candidates.energy - best) else 0
            if worse >= _PATIENCE and not all_alphas:
                break

    def descend(
        self, start: Position, score: Callable[[Candidate], float], *, keep_level: bool = False
    ) -> Position:
        """Walk from `start` to a position that none of its neighbours beats."""
        steps = [(1, 0), (-1, 0)]
        if not keep_level:
            steps += [(0, 1), (0, -1), (1, 1), (-1, -1), (1, -1), (-1, 1)]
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
