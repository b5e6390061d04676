"""The paper's fit of a recording: the loudest components, read by a plain threshold.

In: the data. Out: components that maximise uᵀXv less the penalties, each with u as its spatial
filter, and with the score that the blind search would give its events.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..fitting.alternation import unit
from ..fitting.decompose import decompose
from ..fitting.options import Options
from ..side import CheckedSide, Choice
from ..tuning import event_constants as constants
from .bands import unwhitened
from .regularising import Found, threshold_plainly
from .residual import Residual
from .search import WhitenedBand

_CLEARING_STEPS = 3


def loudest(
    residual: Residual,
    bands: list[WhitenedBand],
    n_components: int | str,
    sides: list[CheckedSide],
    options: Options,
) -> Iterator[Found]:
    X, rank = residual.X.astype(np.float64, copy=False), residual.rank
    for component in decompose(X, n_components, sides, options, rank=rank):
        pattern = component.u.vector[:, None]
        if rank < len(pattern):
            pattern = unit(residual.inside(pattern)[:, 0])[:, None]
        choice = Choice(component.v.subproblem.smoother.alpha, component.v.sparsity)
        tuned = replace(component.v.tuned, choice=choice)
        _, rule, courses = threshold_plainly(sides[1], residual.traces(pattern)[0], tuned)
        score = max((_score_of(band, pattern) for band in bands), default=np.nan)
        yield (found := Found(component, pattern, pattern, rule, courses, score))
        residual = residual.deflated(found.maps, found.courses)


def _score_of(band: WhitenedBand, weights: FloatArray) -> float:
    """The score that the search would give the events in the signal of this filter, (n, 1)."""
    along = (unwhitened(band.whitener, np.eye(len(band.whitener))).T @ weights)[:, 0]
    plain = (along / (np.linalg.norm(along) or 1)).astype(np.float32)
    # The noise is searched with the background cancelled, so these events get the same chance.
    directions = np.array([plain, band.converge(plain, _CLEARING_STEPS)[0]])
    scores, (before, after) = band.judge(directions).scores(), directions @ band.signals
    likeness = abs(before @ after) / (np.linalg.norm(before) * np.linalg.norm(after) or 1)
    return float(scores.max() if likeness >= constants.SAME_SOURCE else scores[0])
