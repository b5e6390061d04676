"""Giving each place among the components to another source, the clearest first."""

from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..threads import Mapper
from ..tuning import constants
from .bands import Single, unwhitened
from .search import Candidates, WhitenedBand, lone_score, nearby_peak, score


class Queue:
    """The candidates of all bands, less those that an accepted component accounts for."""

    def __init__(self, bands: list[WhitenedBand], each: Mapper = map) -> None:
        self._bands, self._each = bands, each
        self._taken: list[FloatArray] = []
        self._last_score = np.inf
        self._fill(bands)

    def _fill(self, bands: list[WhitenedBand]) -> None:
        found: list[Candidates] = list(self._each(WhitenedBand.search, bands))
        self._sources = bands
        self._source_of = np.repeat(np.arange(len(bands)), [len(c.directions) for c in found])
        self._directions = np.vstack([each.directions for each in found])
        self._evidence = np.vstack([each.evidence for each in found])
        self._scores = score(self._evidence)
        self._energy = np.vstack([each.energy for each in found])
        self._maps = np.hstack(
            [unwhitened(b.whitener, c.directions.T) for b, c in zip(bands, found, strict=True)]
        )
        self._whiteners = np.array([band.whitener for band in bands])
        whitened = self._whiteners @ self._maps
        self._whitened_maps = whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-300)
        self._waiting: BoolArray = np.asarray(self._directions.any(axis=1))
        self._current, self._refilled = 0, False

    def pop(self, *, last_place: bool) -> tuple[WhitenedBand, Single, float] | None:
        """The band, the direction and the score of the best that is left.

        A lone blink has no repeats to speak for it, so for the last place one event may do.
        """
        if not self._waiting.any() and not self._refill():
            return None
        scores = self._scores
        if last_place:
            scores = np.maximum(scores, lone_score(self._energy, self._evidence))
        scores = np.where(self._waiting, scores, -1)
        self._last_score = min(self._last_score, float(scores.max()))
        # A blink comes with a twitch of muscle, which may be the clearer but is the lesser part.
        best = int(scores.argmax())
        tops = np.array([each.band.high for each in self._sources])[self._source_of]
        slower = tops <= self._sources[self._source_of[best]].band.low
        rivals = slower & self._waiting & (scores >= constants.RIVAL_SCORE * scores[best])
        during = score(self._evidence[rivals] * (nearby_peak(self._evidence[best]) > 0))
        rivals[rivals] = during >= constants.RIVAL_SCORE * scores[best]
        self._current = int((scores * rivals).argmax()) if rivals.any() else best
        self._waiting[self._current] = False
        band = self._sources[self._source_of[self._current]]
        return band, self._directions[self._current], self._last_score

    def accept(self, maps: FloatArray) -> None:
        """Drop the candidates that repeat the last one, whose component has these `maps`."""
        self._taken.append(maps[:, :1])
        self._refilled = False
        self._waiting &= ~self._along(maps[:, :1]) & ~self._along(self._maps[:, [self._current]])
        # No two blinks have quite the same map, and their differences are no source of their own.
        during = nearby_peak(self._evidence[self._current]) > 0
        shares = self._evidence @ during / (self._evidence.sum(axis=1) + 1e-30)
        locked = beyond_chance(shares, float(during.mean()))
        self._waiting &= ~(locked & self._along(maps))
        louder = nearby_peak(self._energy[self._current])
        ratios = np.where(locked, constants.ECHO_RATIO, constants.DROWNING_RATIO)
        self._evidence *= louder < ratios[:, None] * self._energy
        self._scores = score(self._evidence)

    def _along(self, maps: FloatArray) -> BoolArray:
        """Which candidates lie along these maps of the last one, as either's band measures it."""
        span = np.linalg.qr(self._whiteners @ maps)[0]
        cosines = np.linalg.norm(span.swapaxes(1, 2) @ self._whitened_maps, axis=1)
        in_theirs = cosines[self._source_of, np.arange(self._waiting.size)]
        in_its = cosines[self._source_of[self._current]]
        return np.maximum(in_its, in_theirs) >= constants.SAME_SOURCE

    def _refill(self) -> bool:
        """Search again, beside the maps so far. False if that was the last thing tried."""
        if self._refilled or not self._taken:
            return False
        bands = [band.without_maps(np.hstack(self._taken)) for band in self._bands]
        self._fill(bands)
        self._refilled = True
        return bool(self._waiting.any())


def beyond_chance(share: Any, chance: float) -> Any:
    """Whether this `share` of events coincides with others too often to be another source's."""
    return share - chance > constants.ECHO_SHARE * (1 - chance)
