"""The components of a recording, with the filters and rules that read them from new data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, blocks
from ..fitting.alternation import unit
from ..fitting.decompose import collect, decompose
from ..fitting.deflation import warn_of_rank, warn_of_stop
from ..fitting.options import Options
from ..fitting.rank_one import Component, FittedSide
from ..penalties import AdaptiveLasso
from ..result import SFPCAResult
from ..side import CheckedSide, Choice, Subproblem
from ..threads import Mapper
from ..tuning import constants
from ..tuning.noise import MAX_RANK, robust_spread
from ..tuning.rules import Tuned, tune, tune_events, tune_map
from .bands import split_into_bands, unwhitened
from .component import Isolated, isolate
from .field import Field, principal_maps, strongest_sensors
from .places import Queue
from .readout import Readout, SourceRule
from .scene import Scene
from .search import TOLERANCE, WhitenedBand
from .segments import Segments
from .significance import SIGNIFICANT, NoiseScores
from .waveform import fit_shape, frequency_edges, spread_of

# Share of the largest variance below which a direction holds only single-precision rounding.
_RANK_TOL = 1e-12
_RANK_SAMPLES = 50_000
_CLEARING_STEPS = 3


@dataclass(frozen=True)
class Timing:
    """What is known of the recording: its `segments`, the `top` of its band in Hz, and its kind."""

    segments: Segments
    top: float
    drifting: bool = False
    implanted: bool = False


@dataclass(frozen=True, eq=False)
class SourceFit:
    """`readout` gives the `courses` of the fitted data, which have this `covariance`."""

    result: SFPCAResult
    readout: Readout
    courses: FloatArray
    p_values: FloatArray
    covariance: FloatArray


class _Found(NamedTuple):
    component: Component
    filters: FloatArray
    maps: FloatArray
    rule: SourceRule
    courses: FloatArray
    score: float


def fit_sources(
    X: FloatArray,
    n_components: int | str,
    sides: list[CheckedSide],
    timing: Timing,
    options: Options,
    *,
    whiten: bool,
    each: Mapper = map,
) -> SourceFit:
    """Decompose channels × samples, already scaled and centred, in space and time `sides`.

    With `whiten`, components are the events that stand out most from the background's covariance.
    Without, or if the data are too short to have a background, they are the paper's: the loudest.
    The bands are worked on through `each`.
    """
    covariance = _covariance(X)
    scene = _scene(X, covariance, timing, each)
    whitened = partial(WhitenedBand.of, segments=scene.segments, rank=scene.basis.shape[1])
    bands = list(each(whitened, scene.bands))
    seconds = X.shape[1] / scene.segments.rate
    seed = int(np.random.default_rng(options.random_state).integers(2**32))
    searches = whiten and bool(bands) and seconds >= constants.SHORTEST_BACKGROUND
    queue = Queue(bands, each) if searches else None
    noise = NoiseScores(bands, seconds, seed, each)
    if queue:
        # The search is in single precision, so more would only cost time.
        single = X.astype(np.float32, copy=False), scene.courses.astype(np.float32)
        scene = replace(scene, X=single[0], courses=single[1])
        finding = _clearest(scene, queue, noise, n_components, sides, timing, options)
    else:
        finding = _loudest(scene, bands, n_components, sides, options)
    found = list(finding)
    p_values = noise.p_values(np.array([one.score for one in found]))
    if n_components == "auto" and searches:
        p_values = p_values[p_values <= SIGNIFICANT]
        found = found[: p_values.size]
    readout = Readout(
        np.hstack([scene.maps, *(one.filters for one in found)]),
        np.hstack([scene.maps, *(one.maps for one in found)]),
        tuple(one.rule for one in found),
    )
    courses = np.vstack([scene.courses, *(one.courses for one in found)])
    tol = TOLERANCE if searches else options.tol
    result = collect([one.component for one in found], X.shape, tol)
    return SourceFit(result, readout, courses, p_values, covariance)


def _covariance(X: FloatArray) -> FloatArray:
    n, size = X.shape
    sample = X[:, :: 1 + size // _RANK_SAMPLES] if X.dtype == np.float32 else X
    gram, totals = np.zeros((n, n)), sample.sum(axis=1, dtype=np.float64)
    for block in blocks(sample.shape[1]):
        part = sample[:, block].astype(np.float64, copy=False)
        gram += part @ part.T
    return (gram - np.outer(totals, totals) / sample.shape[1]) / sample.shape[1]


def _scene(X: FloatArray, covariance: FloatArray, timing: Timing, each: Mapper) -> Scene:
    n, size = X.shape
    variances, directions = np.linalg.eigh(covariance)
    basis = directions[:, variances > _RANK_TOL * variances[-1]]
    edges = constants.BANDS + constants.IMPLANTED_BANDS * timing.implanted
    segments = timing.segments
    top = min(timing.top * segments.rate / segments.sfreq, 1.25 * max(high for _, high in edges))
    bands = split_into_bands(X, segments, edges, top, each)
    nothing = np.empty((n, 0)), np.empty((0, size))
    return Scene(X, basis, segments, bands, frequency_edges(top), *nothing)


def _with(scene: Scene, found: _Found) -> Scene:
    courses = np.vstack([scene.courses, found.courses], dtype=scene.courses.dtype)
    return replace(scene, maps=np.hstack([scene.maps, found.maps]), courses=courses)


def _clearest(
    scene: Scene,
    queue: Queue,
    noise: NoiseScores,
    n_components: int | str,
    sides: list[CheckedSide],
    timing: Timing,
    options: Options,
) -> Iterator[_Found]:
    automatic, (space, time) = isinstance(n_components, str), sides
    wanted = MAX_RANK if automatic else int(n_components)
    # Another penalty acts on the filtered signal as it is.
    gated = time.unbound_penalty == AdaptiveLasso()
    most_maps = constants.MOST_MAPS if gated and not space.penalty.nonnegative else 1
    count = 0
    while count < min(wanted, scene.basis.shape[1]):
        candidate = queue.pop(last_place=0 < count == wanted - 1)
        if candidate is None:
            break
        band, direction, score = candidate
        if automatic and noise.p_values(np.array([score]))[0] > SIGNIFICANT:
            return
        direction, objective, change = band.converge(direction, options.max_iter)
        isolated = isolate(scene, band, direction, most_maps)
        if isolated is None or not isolated.energy.any():
            continue
        isolated = _signed(isolated, sides)
        in_space, maps = _fit_maps(scene, space, isolated)
        if gated:
            in_time, rule, maps, courses = _fit_events(scene, time, isolated, maps, timing.drifting)
            in_space = replace(in_space, vector=maps[:, 0]) if len(courses) > 1 else in_space
        else:
            y = isolated.traces[0].astype(np.float64)
            in_time, rule, courses = _fit_plainly(time, y, _tune_plainly(time, y))
        if not courses.any():
            continue
        size = float(np.linalg.norm(maps[:, 0]) * np.linalg.norm(courses[0]))
        component = Component(in_space, size, in_time, objective, change)
        warn_of_stop(count, change, TOLERANCE, options.max_iter)
        yield (found := _Found(component, isolated.filters, maps, rule, courses, score))
        options.progress(1)
        queue.accept(isolated.maps)
        scene, count = _with(scene, found), count + 1
    if count < wanted and not automatic:
        warn_of_rank(wanted, count)


def _signed(isolated: Isolated, sides: list[CheckedSide]) -> Isolated:
    """Turned so that the events are positive, if only positive time courses are allowed."""
    y = isolated.traces[0]
    if not sides[1].penalty.nonnegative or sides[0].penalty.nonnegative or np.sum(y**3) >= 0:
        return isolated
    return isolated._replace(
        maps=-isolated.maps, filters=-isolated.filters, traces=-isolated.traces
    )


def _fit_maps(
    scene: Scene, space: CheckedSide, isolated: Isolated
) -> tuple[FittedSide, FloatArray]:
    """Smooth the maps; the first chooses the parameters, and the channels that are zero."""
    y = isolated.maps[:, 0]
    tuned = tune_map(space, y, isolated.map_error)
    subproblem = space.subproblem(tuned.choice, y)
    x = subproblem.solve(y, None, SourceRule.TOL) + 0.0
    further = [subproblem.smoother.solve(each) * (x != 0) for each in isolated.maps.T[1:]]
    maps = scene.inside(np.column_stack([x, *further]))
    maps *= np.sum(maps * isolated.maps, axis=0) / np.maximum(np.sum(maps**2, axis=0), 1e-300)
    return FittedSide(unit(x), subproblem, tuned, tuned.choice.level, subproblem.df(x)), maps


def _fit_events(
    scene: Scene, time: CheckedSide, isolated: Isolated, maps: FloatArray, drifting: bool
) -> tuple[FittedSide, SourceRule, FloatArray, FloatArray]:
    """The events' rule; and `maps` turned to their principal axes, with the course of each."""
    detector, highest = isolated.detector, float(np.sqrt(isolated.energy.max()))
    if time.levels is not None:
        levels = time.levels[time.levels > 0]
        level = levels[np.abs(np.log(levels * highest / detector.threshold)).argmin()]
        detector = replace(detector, threshold=min(float(level), 0.999) * highest)
    events = detector.events(isolated.energy, scene.segments)
    levelled = events.without_drift if drifting else np.asarray
    sensors = strongest_sensors(maps[:, :1])
    ongoing = spread_of(levelled(scene.traces(sensors / (sensors.T @ maps[:, :1])))[0])
    shape, expected, rest, gate = fit_shape(
        levelled(isolated.traces),
        scene.edges,
        detector,
        events,
        isolated.core_gains,
        isolated.related,
        ongoing,
    )
    maps, turn = principal_maps(maps, expected)
    sensors = strongest_sensors(maps[:, :1])
    seen = levelled(scene.traces(sensors))[0]
    field = Field(turn, spread_of(seen - sensors[:, 0] @ maps @ turn @ expected))
    traces = field.bounded(expected + rest, maps, seen, scene.segments)
    source = (traces[0] * gate)[gate > 0]
    tuned = tune_events(time, source, detector.threshold, detector.threshold / highest)
    alpha, penalty = tuned.choice.alpha, time.unbound_penalty
    rule = SourceRule(alpha, detector.threshold, 1.0, penalty, shape, field)
    courses = rule.solve_gated(traces, gate, scene.segments)
    subproblem = Subproblem(time.roughness.smoother(rule.alpha), time.penalty, rule.lam)
    df = tuned.search.df[tuned.search.best] if tuned.search.df.size else np.nan
    sparsity = tuned.choice.level if time.levels is None else float(level)
    vector = courses[0] / (np.linalg.norm(courses[0]) or 1)
    return FittedSide(vector, subproblem, tuned, sparsity, float(df)), rule, maps, courses


def _tune_plainly(time: CheckedSide, y: FloatArray) -> Tuned:
    return tune(time, y, robust_spread(time.roughness.differences(y)) / np.sqrt(2))


def _fit_plainly(
    time: CheckedSide, y: FloatArray, tuned: Tuned
) -> tuple[FittedSide, SourceRule, FloatArray]:
    """The rule that holds the choice as an absolute threshold, and its source for `y`."""
    subproblem = time.subproblem(tuned.choice, y)
    x = subproblem.solve(y, None, SourceRule.TOL) + 0.0
    gain = float(y @ x / (x @ x)) if x.any() else 1.0
    rule = SourceRule(tuned.choice.alpha, subproblem.lam, gain, time.unbound_penalty)
    vector = x / (np.linalg.norm(x) or 1)
    side = FittedSide(vector, subproblem, tuned, tuned.choice.level, subproblem.df(x))
    return side, rule, gain * x[None]


def _loudest(
    scene: Scene,
    bands: list[WhitenedBand],
    n_components: int | str,
    sides: list[CheckedSide],
    options: Options,
) -> Iterator[_Found]:
    X, rank = scene.X.astype(np.float64, copy=False), scene.basis.shape[1]
    for component in decompose(X, n_components, sides, options, rank=rank):
        pattern = component.u.vector[:, None]
        if rank < len(pattern):
            pattern = unit(scene.inside(pattern)[:, 0])[:, None]
        choice = Choice(component.v.subproblem.smoother.alpha, component.v.sparsity)
        tuned = replace(component.v.tuned, choice=choice)
        _, rule, courses = _fit_plainly(sides[1], scene.traces(pattern)[0], tuned)
        score = max((_score_of(band, pattern) for band in bands), default=np.nan)
        yield (found := _Found(component, pattern, pattern, rule, courses, score))
        scene = _with(scene, found)


def _score_of(band: WhitenedBand, weights: FloatArray) -> float:
    """The score that the search would give the events in the signal of this filter, (n, 1)."""
    along = (unwhitened(band.whitener, np.eye(len(band.whitener))).T @ weights)[:, 0]
    plain = (along / (np.linalg.norm(along) or 1)).astype(np.float32)
    # The noise is searched with the background cancelled, so these events get the same chance.
    directions = np.array([plain, band.converge(plain, _CLEARING_STEPS)[0]])
    scores, (before, after) = band.judge(directions).scores(), directions @ band.signals
    likeness = abs(before @ after) / (np.linalg.norm(before) * np.linalg.norm(after) or 1)
    return float(scores.max() if likeness >= constants.SAME_SOURCE else scores[0])
