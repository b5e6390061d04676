"""The components of a recording, with the filters and rules that read them from new data.

In: the scaled data X (n, size), and guides. Out: a `Readout`, the courses S with X ≈ A·S, and a
p-value for each component. The guided searches go first, and the blind search fills the places
that are left. Each component is subtracted before the next is fitted (deflation).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ..arrays import FloatArray, between_zeros, blocks, median
from ..fitting.decompose import collect
from ..fitting.deflation import warn_of_rank, warn_of_stop
from ..fitting.options import Options
from ..result import SFPCAResult
from ..side import CheckedSide
from ..threads import Mapper
from ..tuning import event_constants as constants
from ..tuning.noise import MAX_RANK
from .bands import Single, split_into_bands
from .bursts import Sensitivity, burst_source, fit_detector
from .guided import Guided, TrainGuide
from .plain import loudest
from .ranking import Ranking
from .readout import Readout
from .regularising import Found, is_gated, regularise
from .residual import Residual
from .response import Source
from .search import TOLERANCE, WhitenedBand
from .segments import Segments
from .significance import SIGNIFICANT, SMALLEST, NoiseScores
from .spectra import frequency_edges
from .stationarity import sample_weights

# Share of the largest variance below which a direction holds only single-precision rounding.
_RANK_TOL = 1e-12
_RANK_SAMPLES = 50_000
_RIPPLES = ((80, 250), (200, 500))  # and fast ripples, in Hz, which only implanted electrodes see
_MOST_MAPS = 3  # as many as a dipole that turns, such as an eye, has


class Guide(Protocol):
    """What `guided`, `trains` and `examples` offer."""

    @property
    def name(self) -> str: ...

    def search(self, residual: Residual, most_maps: int) -> Guided | None: ...


@dataclass(frozen=True)
class Timing:
    """What is known of the recording: its `segments`, the `top` of its band in Hz, and its kind."""

    segments: Segments
    top: float
    drifting: bool = False
    implanted: bool = False


@dataclass(frozen=True, eq=False)
class SourceFit:
    """`readout` gives the `courses` of the fitted data, which have this `covariance`.

    `guides` names what each component was sought as; "" is the blind search.
    """

    result: SFPCAResult
    readout: Readout
    courses: FloatArray
    p_values: FloatArray
    covariance: FloatArray
    guides: list[str]


def fit_sources(
    X: FloatArray,
    n_components: int | str,
    sides: list[CheckedSide],
    timing: Timing,
    options: Options,
    *,
    whiten: bool,
    guides: Sequence[Guide] = (),
    each: Mapper = map,
) -> SourceFit:
    """Decompose channels × samples, already scaled and centred, in space and time `sides`.

    With `whiten`, components are the events that stand out most from the background's covariance.
    Without, or if the data are too short to have a background, they are the paper's: the loudest.
    The bands are worked on through `each`.
    """
    covariance = _covariance(X)
    residual = _whole(X, covariance, timing, each)
    whitened = partial(WhitenedBand.of, segments=residual.segments, rank=residual.rank)
    bands = list(
        each(whitened, filter(None, (b.weighted(residual.weights) for b in residual.bands)))
    )
    seconds = np.count_nonzero(residual.weights) / residual.segments.rate
    seed = int(np.random.default_rng(options.random_state).integers(2**32))
    searches = whiten and bool(bands) and seconds >= constants.SHORTEST_BACKGROUND
    noise = NoiseScores(bands, seconds, seed, each)
    if searches:
        # The search is in single precision, so more would only cost time.
        single = X.astype(np.float32, copy=False), residual.courses.astype(np.float32)
        residual = replace(residual, X=single[0], courses=single[1])
        deflation = _Deflation(residual, Ranking(bands, each), sides, timing.drifting, options)
        found = deflation.run(guides, n_components, noise)
    else:
        found = list(loudest(residual, bands, n_components, sides, options))
    p_values = np.array([max(one.p_value, SMALLEST) for one in found])
    blind = np.isnan(p_values)
    p_values[blind] = noise.p_values(np.array([one.score for one in found])[blind])
    if n_components == "auto" and searches:
        count = np.count_nonzero(~blind | (p_values <= SIGNIFICANT))
        p_values, found = p_values[:count], found[:count]
    readout = Readout(
        np.hstack([residual.maps, *(one.filters for one in found)]),
        np.hstack([residual.maps, *(one.maps for one in found)]),
        tuple(one.rule for one in found),
        np.hstack(guards)
        if (guards := [f.guards for f in found if f.guards is not None])
        else None,
    )
    courses = np.vstack([residual.courses, *(one.courses for one in found)])
    tol = TOLERANCE if searches else options.tol
    result = collect([one.component for one in found], X.shape, tol)
    return SourceFit(result, readout, courses, p_values, covariance, [one.guide for one in found])


def _covariance(X: FloatArray) -> FloatArray:
    n, size = X.shape
    sample = X[:, :: 1 + size // _RANK_SAMPLES] if X.dtype == np.float32 else X
    gram, totals = np.zeros((n, n)), sample.sum(axis=1, dtype=np.float64)
    for block in blocks(sample.shape[1]):
        part = sample[:, block].astype(np.float64, copy=False)
        gram += part @ part.T
    return (gram - np.outer(totals, totals) / sample.shape[1]) / sample.shape[1]


def _whole(X: FloatArray, covariance: FloatArray, timing: Timing, each: Mapper) -> Residual:
    n, size = X.shape
    variances, directions = np.linalg.eigh(covariance)
    basis = directions[:, variances > _RANK_TOL * variances[-1]]
    edges = constants.BANDS + _RIPPLES * timing.implanted
    segments = timing.segments
    top = min(timing.top * segments.rate / segments.sfreq, 1.25 * max(high for _, high in edges))
    bands = split_into_bands(X, segments, edges, top, each)
    nothing = np.empty((n, 0)), np.empty((0, size))
    return Residual(
        X,
        basis,
        segments,
        bands,
        frequency_edges(top),
        sample_weights(X, segments, bands),
        *nothing,
    )


class _Deflation:
    """Takes components one by one, each from what the earlier ones leave."""

    def __init__(
        self,
        residual: Residual,
        ranking: Ranking,
        sides: list[CheckedSide],
        drifting: bool,
        options: Options,
    ) -> None:
        self.residual, self.ranking, self.sides = residual, ranking, sides
        self.drifting, self.options = drifting, options
        several = is_gated(sides[1]) and not sides[0].penalty.nonnegative
        self.most_maps = _MOST_MAPS if several else 1
        self.found: list[Found] = []

    def run(self, guides: Sequence[Guide], count: int | str, noise: NoiseScores) -> list[Found]:
        wanted = MAX_RANK if isinstance(count, str) else count
        for guide in guides:
            # Of guides with one name, the later ones are other ways to the same thing.
            if any(found.guide == guide.name for found in self.found):
                continue
            for _ in range(_most_components(guide, wanted - len(self.found))):
                if not self._follow(guide, SIGNIFICANT if count == "auto" else 1):
                    break
        while len(self.found) < min(wanted, self.residual.rank):
            if (candidate := self.ranking.pop()) is None:
                break
            band, direction, score = candidate
            if count == "auto" and noise.p_values(np.array([score]))[0] > SIGNIFICANT:
                break
            direction, objective, change = band.converge(direction, self.options.max_iter)
            source = _blind_source(self.residual, band, direction, self.most_maps)
            if source and (found := regularise(self.residual, source, self.sides, self.drifting)):
                warn_of_stop(len(self.found), change, TOLERANCE, self.options.max_iter)
                component = replace(found.component, objective=objective, last_change=change)
                self._accept(found._replace(component=component, score=score), source)
        if len(self.found) < wanted and count != "auto":
            warn_of_rank(wanted, len(self.found))
        return self.found

    def _follow(self, guide: Guide, level: float) -> bool:
        guided = guide.search(self.residual, self.most_maps)
        if guided and guided.p_value > level:
            return False
        if guided and (
            found := regularise(self.residual, guided.source, self.sides, self.drifting)
        ):
            self._accept(found._replace(p_value=guided.p_value, guide=guide.name), guided.source)
            return True
        return False

    def _accept(self, found: Found, source: Source) -> None:
        self.found.append(found)
        self.options.progress(1)
        self.residual = self.residual.deflated(found.maps, found.courses)
        self.ranking.deflate(source.maps[:, :1])


def _most_components(guide: Guide, left: int) -> int:
    """Trains get half of those `left`, or ticking electrodes would crowd out every rare event."""
    return (left + 1) // 2 if isinstance(guide, TrainGuide) else min(left, 1)


def _blind_source(
    residual: Residual, band: WhitenedBand, direction: Single, most_maps: int
) -> Source | None:
    segments, frequencies = residual.segments, residual.frequencies
    window = between_zeros(band.band.window(frequencies[1:-1]) + 1e-6)
    y = residual.traces(band.whitener.T @ direction[:, None])[0]
    y = (y / (float(np.abs(y).max()) or 1)).astype(np.float32)
    events = fit_detector(y, segments, frequencies, window, 1.0, Sensitivity.usual())[1]
    if not events:
        return None
    # What only leaks into this direction belongs to the background, for the filter to cancel.
    coherence = band.coherence(direction, events.firsts, events.ends)
    events = events.take(coherence >= median(coherence) / 2)
    return burst_source(residual, y, window, events, most_maps, Sensitivity.usual())
