"""The candidates of the blind search in all bands, the clearest first.

In: whitened bands, and the maps of the components so far. Out: the next direction and its score.
Each accepted map is deflated: the candidates are projected off it, in each band's own whitened
space, and scored again. What repeats an earlier component then has nothing left to score. Since
deflation seldom raises a score, a band is scored again only when it is in the lead (Minoux 1978).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..threads import Mapper
from ..tuning import event_constants as constants
from .bands import Single
from .search import WhitenedBand


@dataclass
class _Entry:
    band: WhitenedBand
    directions: Single
    scores: FloatArray


class Ranking:
    """Searches when it is first asked, and again when its candidates run out."""

    def __init__(self, bands: list[WhitenedBand], each: Mapper = map) -> None:
        self._bands, self._each = bands, each
        self._maps = np.empty((bands[0].whitener.shape[1], 0))
        self._entries: list[_Entry] = []
        self._may_search = True
        self._last_score = np.inf

    def deflate(self, maps: FloatArray) -> None:
        self._maps, self._may_search = np.hstack([self._maps, maps]), True

    def pop(self) -> tuple[WhitenedBand, Single, float] | None:
        """The band, the direction and the score of the best that is left."""
        while (entry := self._leader()) and entry.band.taken.shape[1] < self._n_taken(entry):
            entry.band = band = entry.band.deflated(self._maps)
            apart = np.linalg.norm(entry.directions @ band.taken, axis=1) < constants.SAME_SOURCE
            entry.directions = band.allowed(entry.directions[apart])
            entry.scores = band.judge(entry.directions).scores() if apart.any() else np.zeros(0)
        if entry is None:
            return None
        best = int(entry.scores.argmax())
        direction, score = entry.directions[best], float(entry.scores[best])
        entry.directions = np.delete(entry.directions, best, axis=0)
        entry.scores = np.delete(entry.scores, best)
        # A later search must not make the p-values fall again.
        self._last_score = min(self._last_score, score)
        return entry.band, direction, self._last_score

    def _n_taken(self, entry: _Entry) -> int:
        return min(self._maps.shape[1], len(entry.band.whitener))

    def _leader(self) -> _Entry | None:
        self._entries = [entry for entry in self._entries if entry.scores.size]
        if not self._entries and self._may_search:
            bands = [band.deflated(self._maps) for band in self._bands]
            found = zip(bands, self._each(WhitenedBand.search, bands), strict=True)
            self._entries = [_Entry(band, each.directions, each.scores()) for band, each in found]
            self._may_search = False
        return max(self._entries, key=lambda entry: entry.scores.max(), default=None)
