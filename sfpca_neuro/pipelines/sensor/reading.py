"""Reading the sources of a fitted model from any recording."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._warn import warn
from ...adapters.sensors.band import LEVELLING, band_after, band_pass, true_high_pass
from ...adapters.sensors.matrix import Matrix, read_matrix
from ...adapters.sensors.preprocessing import warn_of_differences
from ...adapters.sensors.recording import Recording, Span
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.events.detection import Events
from ...core.events.segments import Segments
from ...core.tuning.noise import robust_spread
from .changes import missing_filters, without_new_bads
from .state import SensorFit, Unmixing

# Over t seconds, the median of ongoing activity strays by under this × its spread / √t.
_LEVEL_WANDER = 4.0
_DRIFT_ROUNDS = 2


@dataclass(frozen=True)
class Sources:
    """Time courses over `window` of a recording, with its epochs end to end."""

    data: FloatArray  # (n_courses, n_times)
    lengths: IntArray  # of the segments, each smoothed on its own
    good: BoolArray  # the samples outside BAD spans
    window: Span
    recording: Recording
    detected: Sequence[Events | None] = ()  # by component; None if it has no detector

    @property
    def sfreq(self) -> float:
        return self.recording.sfreq

    @property
    def times(self) -> FloatArray:
        return self.recording.times(np.arange(*self.window))


class Conditions(NamedTuple):
    """Whether a recording has no high-pass, and whether it has another than the fitted data."""

    drifting: bool
    other_band: bool


def read_sources(
    fit: SensorFit, inst: Any, start: float | None = None, stop: float | None = None
) -> Sources:
    """A source for each component, in the unit of its peak channel."""
    recording = fit.open(inst)
    return sources_in(
        fit, read_courses(fit, fit.unmixing, recording, recording.window(start, stop))
    )


def sources_in(fit: SensorFit, courses: Sources) -> Sources:
    """The sources among the courses of all maps."""
    sources = courses.data[fit.unmixing.readout.firsts]
    sources *= fit.gains[:, None]
    return replace(courses, data=sources)


def read_as_fitted(fit: SensorFit, inst: Any) -> tuple[Matrix, FloatArray]:
    """The samples of `inst` that the fit would choose, and the sources at those samples."""
    sources = read_sources(fit, inst, fit.selection.start, fit.selection.stop)
    matrix = read_matrix(sources.recording, fit.selection)
    return matrix, sources.data[:, matrix.samples - sources.window[0]]


def read_courses(fit: SensorFit, unmixing: Unmixing, recording: Recording, window: Span) -> Sources:
    """The courses that `fit.physical(unmixing)` turns into data; zero where data are missing."""
    filters = filters_for(fit, unmixing, recording, window)
    return read_through(fit, unmixing, filters, recording, window, len(unmixing.readout.rules))


def filters_for(
    fit: SensorFit, unmixing: Unmixing, recording: Recording, window: Span
) -> FloatArray:
    """The readout's probes for the channels of `recording`. Warns if that is unlike the fit."""
    spans, kept = recording.segments(window, fit.selection.reject_by_annotation)
    warn_of_differences(fit.info, fit.reference, recording, spans[kept.argmax()][0])
    return without_new_bads(fit, recording, unmixing.readout.probes.T @ fit.scaling.whitener)


def read_through(
    fit: SensorFit,
    unmixing: Unmixing,
    filters: FloatArray,
    recording: Recording,
    window: Span,
    conditions: Conditions | int,
) -> Sources:
    """As `read_courses`. Unless `conditions` are known, that many components tell them."""
    spans, kept = recording.segments(window, fit.selection.reject_by_annotation)
    lengths = np.diff(spans).ravel()
    good = np.repeat(kept, lengths)
    projections = project(filters, recording, window)
    missing = np.asarray(~np.isfinite(projections).all(axis=0))
    stretches = np.diff(recording.stretches(window)).ravel()
    projections = _bridge(projections, np.broadcast_to(missing, projections.shape), stretches)
    read = Sources(projections, lengths, good, window, recording)
    centre = filters @ fit.scaling.centre
    detected: Sequence[Events | None] = [None] * len(unmixing.readout.rules)
    if fit.has_shapes:
        if not isinstance(conditions, Conditions):
            firsts = unmixing.readout.firsts[:conditions]
            conditions = conditions_of(fit, projections[firsts], centre[firsts], lengths, recording)
        courses, detected = unmixing.readout.read(
            _centred(fit, projections, centre),
            Segments(lengths, read.sfreq),
            read.sfreq / fit.sfreq,
            drifting=conditions.drifting,
            other_band=conditions.other_band,
            references=_references(fit, unmixing, read),
        )
    else:
        courses = _read_plainly(fit, unmixing, read, centre, missing, stretches)
    courses[:, missing] = 0
    if recording.skip_padding:
        courses[:, : max(recording.lead_in - window[0], 0)] = 0
        courses[:, max(recording.n_times - recording.padding - window[0], 0) :] = 0
    return replace(read, data=courses, detected=detected)


def conditions_of(
    fit: SensorFit,
    projections: FloatArray,
    centre: FloatArray,
    lengths: IntArray,
    recording: Recording,
) -> Conditions:
    """Each rule has its own filters, so it needs to know only whether the data drift."""
    inst, fitted = recording.inst, band_after(fit.info, 1)[0]
    signals = _centred(fit, projections, centre)
    own = true_high_pass(signals, lengths, recording.sfreq, band_after(inst.info, 1)[0])
    shifted = np.median([abs(row.mean()) > 3 * robust_spread(row) + row.std() for row in signals])
    drifting = own < LEVELLING or getattr(inst, "baseline", None) is not None or shifted > 0
    edges = max(own, LEVELLING / 2), max(fitted, LEVELLING / 2)
    return Conditions(bool(drifting), max(edges) > 1.5 * min(edges))


def _centred(fit: SensorFit, projections: FloatArray, centre: FloatArray) -> FloatArray:
    return projections - centre[:, None] if band_after(fit.info, 1)[0] >= LEVELLING else projections


def _references(fit: SensorFit, unmixing: Unmixing, read: Sources) -> dict[str, FloatArray]:
    """The channels, such as an ECG, that give some component the times of its events."""
    inst, traces = read.recording.inst, {}
    for component, rule in zip(fit.component_names, unmixing.readout.rules, strict=False):
        if rule.reference in inst.ch_names and rule.reference not in inst.info["bads"]:
            channel = Recording(inst, [rule.reference])
            trace = np.concatenate([channel.read(*span)[0] for span in channel.chunks(read.window)])
            traces[rule.reference] = np.nan_to_num(trace, posinf=0, neginf=0)
        elif rule.reference:
            warn(
                f"{component} takes the times of the heartbeats from the channel {rule.reference}, "
                "which is missing or marked bad here, so its source is zero."
            )
    return traces


def _read_plainly(
    fit: SensorFit,
    unmixing: Unmixing,
    projected: Sources,
    centre: FloatArray,
    missing: BoolArray,
    stretches: IntArray,
) -> FloatArray:
    """A plain threshold holds only in the fitted band, and about the fitted zero."""
    sfreq, present = projected.sfreq, projected.good & ~missing
    typical = present if present.any() else np.ones_like(present)
    segments = Segments(projected.lengths, sfreq)

    def read(signals: FloatArray) -> FloatArray:
        signals = signals - centre[:, None]
        signals -= _level_shift(unmixing, signals[:, typical], sfreq)[:, None]
        signals[:, missing] = 0
        return unmixing.readout.read(signals, segments, sfreq / fit.sfreq)[0]

    l_freq, h_freq = missing_filters(fit, projected.recording)
    if l_freq and fit.removal is None:  # the recording may have the filter without saying so
        has_it = true_high_pass(projected.data, projected.lengths, sfreq, 0) > l_freq / 1.5
        l_freq = None if has_it else l_freq
    projections = band_pass(projected.data, stretches, sfreq, None, h_freq)
    if l_freq is None:
        return read(projections)
    # A high-pass would take the slow part of each event along with the drift, and leave it in the
    # cleaned data. So the drift is taken again from the samples between the events.
    sources = np.zeros_like(projections)
    for _ in range(1 + _DRIFT_ROUNDS):
        quiet = _bridge(projections, sources != 0, stretches)
        drift = quiet - band_pass(quiet, stretches, sfreq, l_freq, None)
        sources = read(projections - drift)
    return sources


def project(filters: FloatArray, recording: Recording, window: Span) -> FloatArray:
    """filters @ data, with NaN where the data are not finite inside a BAD span."""
    spans, kept = recording.segments(window, True)
    projections = np.empty((len(filters), window[1] - window[0]))
    unused = np.isin(recording.names, recording.inst.info["bads"]) & ~filters.any(axis=0)
    for span, must_be_finite in zip(spans, kept, strict=True):
        for first, last in recording.chunks(span):
            block = recording.read(first, last)
            block[unused] = 0
            if must_be_finite:
                recording.check_finite(block, first)
            else:
                block[:, ~np.isfinite(block).all(axis=0)] = np.nan
            projections[:, first - window[0] : last - window[0]] = filters @ block
    return projections


def _level_shift(unmixing: Unmixing, projections: FloatArray, sfreq: float) -> FloatArray:
    """Another DC offset than at the fit, or zero if chance explains the difference.

    Keeping the fitted zero where possible gives a part of a recording the sources of the whole.
    """
    shift = np.median(projections, axis=1) - unmixing.level
    seconds = max(projections.shape[1] / sfreq, 1)
    by_chance = np.abs(shift) <= _LEVEL_WANDER * unmixing.spread / np.sqrt(seconds)
    return np.zeros_like(shift) if by_chance.all() else shift


def _bridge(signals: FloatArray, gaps: BoolArray, lengths: IntArray) -> FloatArray:
    """`signals` with straight lines across `gaps`, within each stretch of `lengths`."""
    if not gaps.any():
        return signals
    bridged, edges = signals.copy(), np.cumsum(lengths)[:-1]
    for signal, gap in zip(bridged, gaps, strict=True):
        for part, absent in zip(np.split(signal, edges), np.split(gap, edges), strict=True):
            if not absent.all():
                known = np.flatnonzero(~absent)
                part[absent] = np.interp(np.flatnonzero(absent), known, part[known])
    return np.nan_to_num(bridged, copy=False)
