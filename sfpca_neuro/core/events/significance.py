"""The chance that a search finds as much in noise with the recording's spectra, but no events.

In: what a search found. Out: its p-value; from phase-randomised surrogates (Prichard and Theiler
1994) for the blind search, and in closed form for a start that was fixed beforehand.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import gammainc, gammaincc, stdtr

from ..arrays import FloatArray, IntArray
from ..threads import Mapper
from ..tuning import event_constants as constants
from .search import WhitenedBand

#: The p-value up to which a component counts as significant.
SIGNIFICANT = 0.05

_MOST_SURROGATES = 4
SMALLEST = 1e-4  # a few surrogates say nothing of a tail that is further out
_DOUBTFUL = (0.01, 0.2)


class NoiseScores:
    """The best score of the whole search in surrogates, which are drawn only as they are needed.

    Counting the surrogates that beat a score would take hundreds of searches. But the root of the
    best score is close to normal, so a few give its mean, and refine what is known of its spread.
    Student's t allows for the error of both.
    """

    def __init__(
        self, bands: list[WhitenedBand], seconds: float, seed: int = 0, each: Mapper = map
    ) -> None:
        self._each = each
        self._bands = bands
        self._spread = constants.NOISE_SPREAD * max(60 / seconds, 1) ** 0.4
        self._rng = np.random.default_rng(seed)
        self._roots: list[float] = []
        # The first is always needed, so spare threads begin it while the components are fitted.
        self._pending: Iterable[float] | None = self._begin()

    def p_values(self, scores: FloatArray) -> FloatArray:
        """For each score, the chance that some component of event-free noise reaches it."""
        if not self._bands or not scores.size:
            return np.full(scores.size, np.nan)
        if not self._roots:
            self._draw()
        while True:
            p = self._tail(scores)
            doubtful = (p > _DOUBTFUL[0]) & (p < _DOUBTFUL[1])
            if not doubtful.any() or len(self._roots) >= _MOST_SURROGATES:
                return np.maximum(p, SMALLEST)
            self._draw()

    def _begin(self) -> Iterable[float]:
        # A generator for each band, so that the number of threads changes nothing.
        draws = zip(self._bands, self._rng.spawn(len(self._bands)), strict=True)
        return self._each(_best_score, draws)

    def _draw(self) -> None:
        self._roots.append(max(self._pending or self._begin()) ** 0.5)
        self._pending = None

    def _tail(self, scores: FloatArray) -> FloatArray:
        roots, known = np.array(self._roots), constants.NOISE_SPREAD_WEIGHT
        freedom = known + roots.size - 1
        variance = (known * self._spread**2 + roots.size * roots.var()) / freedom
        return stdtr(
            freedom, (roots.mean() - scores**0.5) / np.sqrt(variance * (1 + 1 / roots.size))
        )


def peaks_p_value(y: FloatArray, peaks: IntArray) -> float:
    """That Gaussian noise of unit spread has k peaks as high as the k-th of these, for some k.

    Peaks above u are a Poisson process, with the rate of upward zero crossings times exp(−u²/2)
    (Rice 1944). The weights 1 / k(k + 1), which sum to 1, allow for the choice of k.
    """
    if not peaks.size:
        return 1.0
    crossings = max(np.count_nonzero((y[1:] > 0) & (y[:-1] <= 0)), 1)
    heights, k = -np.sort(-y[peaks].astype(float)), np.arange(1, peaks.size + 1)
    return min(float(np.min(gammainc(k, crossings * np.exp(-(heights**2) / 2)) * k * (k + 1))), 1)


def locking_p_value(maps: FloatArray) -> float:
    """That the sum of these maps (n, E) is as long when each has a random sign.

    Its squared length has a known mean and variance, and is taken to be a gamma variable.
    """
    maps = maps.astype(float)
    squares, gram = np.sum(maps**2, axis=0), maps @ maps.T
    mean, variance = squares.sum(), 2 * (np.sum(gram**2) - squares @ squares)
    if not variance > 0:
        return 1.0
    return float(gammaincc(mean**2 / variance, np.sum(maps.sum(axis=1) ** 2) * mean / variance))


def _best_score(draw: tuple[WhitenedBand, np.random.Generator]) -> float:
    band, rng = draw
    return float(band.without_events(rng).search().scores().max())
