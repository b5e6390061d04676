"""The candidates of the blind search in all bands, the clearest first.

In: whitened bands, and the maps of the components so far. Out: the next direction and its score.
Each accepted map is deflated: the candidates are projected off it, in each band's own whitened
space, and scored again. What repeats an earlier component then has nothing left to score.
"""

import numpy as np

from ..arrays import FloatArray
from ..threads import Mapper
from ..tuning import constants
from .bands import Single
from .search import WhitenedBand


class Ranking:
    """Searches when it is first asked, and again when its candidates run out."""

    def __init__(self, bands: list[WhitenedBand], each: Mapper = map) -> None:
        self._bands, self._each = bands, each
        self._maps = np.empty((bands[0].whitener.shape[1], 0))
        self._directions: list[Single] = []
        self._scores: list[FloatArray] = []
        self._may_search = True
        self._last_score = np.inf

    def pop(self) -> tuple[WhitenedBand, Single, float] | None:
        """The band, the direction and the score of the best that is left."""
        if not any(map(len, self._directions)) and self._may_search:
            found = list(self._each(WhitenedBand.search, self._bands))
            self._directions = [each.directions for each in found]
            self._scores, self._may_search = [each.scores() for each in found], False
        if not any(map(len, self._directions)):
            return None
        k = int(np.argmax([scores.max(initial=-1) for scores in self._scores]))
        best = int(self._scores[k].argmax())
        direction, score = self._directions[k][best], float(self._scores[k][best])
        self._directions[k] = np.delete(self._directions[k], best, axis=0)
        self._scores[k] = np.delete(self._scores[k], best)
        # A later search must not make the p-values fall again.
        self._last_score = min(self._last_score, score)
        return self._bands[k], direction, self._last_score

    def deflate(self, maps: FloatArray) -> None:
        self._maps, self._may_search = np.hstack([self._maps, maps]), True
        self._bands = [band.deflated(self._maps) for band in self._bands]
        for k, (band, directions) in enumerate(zip(self._bands, self._directions, strict=False)):
            apart = np.linalg.norm(directions @ band.taken, axis=1) < constants.SAME_SOURCE
            self._directions[k] = directions = band.allowed(directions[apart])
            self._scores[k] = band.judge(directions).scores() if apart.any() else np.zeros(0)
