"""Giving each place among the components to another source, the clearest first."""

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..threads import Mapper
from ..tuning import constants
from .bands import Single, unwhitened
from .search import Candidates, WhitenedBand, nearby_peak, score


class Queue:
    """The candidates of all bands, less those that an accepted component accounts for."""

    def __init__(self, bands: list[WhitenedBand], each: Mapper = map) -> None:
        self._bands, self._each = bands, each
        self._taken: list[FloatArray] = []
        self._last_score = np.inf
        self._fill(bands)

    def pop(self) -> tuple[WhitenedBand, Single, float] | None:
        """The band, the direction and the score of the best that is left."""
        if not self._waiting.any() and not self._refill():
            return None
        scores = np.where(self._waiting, score(self._evidence), -1)
        self._last_score = min(self._last_score, float(scores.max()))
        # A blink comes with a twitch of muscle, which may be the clearer but is the lesser part.
        best = int(scores.argmax())
        tops = np.array([each.band.high for each in self._sources])[self._source_of]
        slower = tops <= self._sources[self._source_of[best]].band.low
        during = score(self._evidence * (nearby_peak(self._evidence[best]) > 0))
        rivals = slower & self._waiting & (during >= constants.RIVAL_SCORE * scores[best])
        chosen = int((scores * rivals).argmax()) if rivals.any() else best
        return self._take(chosen, self._last_score)

    def pop_giant(self) -> tuple[WhitenedBand, Single, float] | None:
        """The candidate with the largest single event, if that dwarfs the background."""
        peaks = np.max(self._energy * (self._evidence > 0), axis=1) * self._waiting
        if peaks.max() < constants.GIANT_ENERGY:
            return None
        best = int(peaks.argmax())
        return self._take(best, min(self._last_score, float(score(self._evidence[[best]])[0])))

    def accept(self, maps: FloatArray) -> None:
        """Drop the candidates that repeat the last one, whose component has these `maps`."""
        self._taken.append(maps[:, :1])
        self._refilled = False
        for taken in maps, self._maps[:, [self._current]]:
            self._waiting &= ~self._repeats(self._current, taken)
        # No two blinks have quite the same map, and their differences are no source of their own.
        louder = nearby_peak(self._energy[self._current])
        self._evidence *= louder < constants.ECHO_RATIO * self._energy

    def _repeats(self, index: int, maps: FloatArray) -> BoolArray:
        """Which candidates lie along these `maps` of one, by the measure of either's band."""
        span = np.linalg.qr(self._whiteners @ maps)[0]
        cosines = np.linalg.norm(span.swapaxes(1, 2) @ self._whitened_maps, axis=1)
        in_theirs = cosines[self._source_of, np.arange(self._waiting.size)]
        return np.maximum(cosines[self._source_of[index]], in_theirs) >= constants.SAME_SOURCE

    def _take(self, index: int, its_score: float) -> tuple[WhitenedBand, Single, float]:
        self._current, self._waiting[index] = index, False
        return self._sources[self._source_of[index]], self._directions[index], its_score

    def _fill(self, bands: list[WhitenedBand]) -> None:
        found: list[Candidates] = list(self._each(WhitenedBand.search, bands))
        self._sources = bands
        self._source_of = np.repeat(np.arange(len(bands)), [len(c.directions) for c in found])
        self._directions = np.vstack([each.directions for each in found])
        self._evidence = np.vstack([each.evidence for each in found])
        self._energy = np.vstack([each.energy for each in found])
        self._maps = np.hstack(
            [unwhitened(b.whitener, c.directions.T) for b, c in zip(bands, found, strict=True)]
        )
        self._whiteners = np.array([band.whitener for band in bands])
        whitened = self._whiteners @ self._maps
        self._whitened_maps = whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-300)
        self._waiting: BoolArray = np.asarray(self._directions.any(axis=1))
        self._current, self._refilled = 0, False

    def _refill(self) -> bool:
        """Search again, beside the maps so far. False if that was the last thing tried."""
        if self._refilled or not self._taken:
            return False
        bands = [band.without_maps(np.hstack(self._taken)) for band in self._bands]
        self._fill(bands)
        self._refilled = True
        return bool(self._waiting.any())
