"""From a `Source` to a component: smooth and sparse maps, and the rule that reads its courses.

In: a source, and the two sides' operators and penalties. Out: the solutions of the paper's
subproblem, min ½xᵀ(I + αΩ)x − yᵀx + λP(x), for the map and the time course, with α and λ tuned.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..fitting.alternation import unit
from ..fitting.rank_one import Component, FittedSide
from ..penalties import AdaptiveLasso
from ..side import CheckedSide, Subproblem
from ..tuning.noise import robust_spread
from ..tuning.rules import Tuned, tune, tune_events, tune_map
from .field import Field, principal_maps, strongest_sensors
from .readout import SourceRule
from .residual import Residual
from .response import Source, fit_shape
from .spectra import spread_of


class Found(NamedTuple):
    """A component with its read-out. A blind one has a `score`, and a guided one a `p_value`."""

    component: Component
    filters: FloatArray
    maps: FloatArray
    rule: SourceRule
    courses: FloatArray
    score: float = np.nan
    p_value: float = np.nan
    guide: str = ""
    guards: FloatArray | None = None


def is_gated(time: CheckedSide) -> bool:
    """Whether a detector gives the zeros. Another penalty acts on the filtered signal as it is."""
    return time.unbound_penalty == AdaptiveLasso()


def regularise(
    residual: Residual, source: Source, sides: list[CheckedSide], drifting: bool
) -> Found | None:
    """None if the penalties leave nothing of it."""
    if not source.events:
        return None
    source, (space, time) = _signed(source, sides), sides
    in_space, maps = _fit_maps(residual, space, source)
    if is_gated(time):
        in_time, rule, maps, courses = _fit_events(residual, time, source, maps, drifting)
        if maps.shape[1] > 1:
            in_space = replace(in_space, vector=maps[:, 0])
        elif maps[:, 0] @ in_space.vector < 0:
            in_space = replace(in_space, vector=-in_space.vector + 0.0)
    else:
        y = source.traces[0].astype(np.float64)
        tuned = tune(time, y, robust_spread(time.roughness.differences(y)) / np.sqrt(2))
        in_time, rule, courses = threshold_plainly(time, y, tuned)
    if not courses.any():
        return None
    size = float(np.linalg.norm(maps[:, 0]) * np.linalg.norm(courses[0]))
    component = Component(in_space, size, in_time, np.array([size]), 0.0)
    return Found(component, source.filters, maps, rule, courses, guards=source.guards)


def _signed(source: Source, sides: list[CheckedSide]) -> Source:
    """With the map's peak positive; or the events, if only positive time courses are allowed."""
    first, (space, time) = source.maps[:, 0], sides
    # A detector without a sign of its own, or a plain threshold, leaves the choice free.
    if is_gated(time) and not space.penalty.nonnegative:
        return source
    by_events = time.penalty.nonnegative and not space.penalty.nonnegative
    if (np.sum(source.traces[0] ** 3) if by_events else first[np.abs(first).argmax()]) >= 0:
        return source
    return source.inverted()


def _fit_maps(
    residual: Residual, space: CheckedSide, source: Source
) -> tuple[FittedSide, FloatArray]:
    """Smooth the maps; the first chooses the parameters, and the channels that are zero."""
    y = source.maps[:, 0]
    tuned = tune_map(space, y, source.map_error)
    subproblem = space.subproblem(tuned.choice, y)
    x = subproblem.solve(y, None, SourceRule.TOL) + 0.0
    further = [subproblem.smoother.solve(each) * (x != 0) for each in source.maps.T[1:]]
    maps = residual.inside(np.column_stack([x, *further]))
    maps *= np.sum(maps * source.maps, axis=0) / np.maximum(np.sum(maps**2, axis=0), 1e-300)
    return FittedSide(unit(x), subproblem, tuned, tuned.choice.level, subproblem.df(x)), maps


def _fit_events(
    residual: Residual, time: CheckedSide, source: Source, maps: FloatArray, drifting: bool
) -> tuple[FittedSide, SourceRule, FloatArray, FloatArray]:
    """The events' rule; and `maps` turned to their principal axes, with the course of each."""
    segments, detector = residual.segments, source.detector
    highest = detector.threshold * float(source.events.strength.max())
    if time.levels is not None:
        levels = time.levels[time.levels > 0]
        level = levels[np.abs(np.log(levels * highest / detector.threshold)).argmin()]
        detector = replace(detector, threshold=min(float(level), 0.999) * highest)
        source = source._replace(
            detector=detector, events=detector.detect(source.watched, segments)
        )
    levelled = source.events.without_drift if drifting else np.asarray
    sensors = strongest_sensors(maps[:, :1])
    ongoing = spread_of(levelled(residual.traces(sensors / (sensors.T @ maps[:, :1])))[0])
    shape, expected, rest, gate = fit_shape(
        source, levelled(source.traces), residual.edges, ongoing
    )
    maps, turn = principal_maps(maps, expected)
    sensors = strongest_sensors(maps[:, :1])
    seen = levelled(residual.traces(sensors))[0]
    spread = spread_of(seen - sensors[:, 0] @ maps @ turn @ expected)
    # What another channel times is an average, which no glitch of these sensors can magnify.
    field = Field(turn, 1e6 * spread if getattr(detector, "reference", "") else spread)
    traces = field.bounded(expected + rest, maps, seen, segments)
    gated = (traces[0] * gate)[gate > 0]
    tuned = tune_events(time, gated, detector.threshold, detector.threshold / highest)
    rule = SourceRule(
        tuned.choice.alpha, detector.threshold, 1.0, time.unbound_penalty, shape, field
    )
    courses = rule.solve_gated(traces, gate, segments)
    subproblem = Subproblem(time.roughness.smoother(rule.alpha), time.penalty, rule.lam)
    df = tuned.search.df[tuned.search.best] if tuned.search.df.size else np.nan
    sparsity = tuned.choice.level if time.levels is None else float(level)
    vector = courses[0] / (np.linalg.norm(courses[0]) or 1)
    return FittedSide(vector, subproblem, tuned, sparsity, float(df)), rule, maps, courses


def threshold_plainly(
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
