"""Reading the sources of a fitted model from any recording."""

from dataclasses import dataclass

import numpy as np

from ...adapters.sensors.band import band_after, band_pass
from ...adapters.sensors.preprocessing import warn_of_differences
from ...adapters.sensors.recording import Recording, Span
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...operators.temporal import temporal_operator
from .state import SensorFit, Unmixing

# Over t seconds, the median of ongoing activity strays by under this × its spread / √t.
_LEVEL_WANDER = 4.0
_DRIFT_ROUNDS = 2


@dataclass(frozen=True)
class Sources:
    """Time courses over `window` of a recording, with its epochs end to end."""

    data: FloatArray  # (n_components, n_times)
    lengths: IntArray  # of the segments, each smoothed on its own
    good: BoolArray  # the samples outside BAD spans
    window: Span
    recording: Recording

    @property
    def sfreq(self) -> float:
        return self.recording.sfreq

    @property
    def times(self) -> FloatArray:
        return self.recording.times(np.arange(*self.window))


def read_sources(fit: SensorFit, unmixing: Unmixing, recording: Recording, window: Span) -> Sources:
    """The sources that `fit.physical(unmixing)` turns into data; zero where data are missing."""
    spans, kept = recording.segments(window, fit.selection.reject_by_annotation)
    lengths = np.diff(spans).ravel()
    good = np.repeat(kept, lengths)
    warn_of_differences(fit.info, fit.reference, recording, spans[kept.argmax()][0])
    filters = unmixing.readout.filters.T @ fit.scaling.whitener
    projections = _project(filters, recording, window)
    missing = ~np.isfinite(projections).all(axis=0)
    stretches = np.diff(recording.stretches(window)).ravel()
    projections = _bridge(projections, np.broadcast_to(missing, projections.shape), stretches)
    typical = good & ~missing if np.any(good & ~missing) else np.ones_like(good)
    omega, centre = temporal_operator(lengths), filters @ fit.scaling.centre

    def read(signals: FloatArray) -> FloatArray:
        signals = signals - centre[:, None]
        signals -= _level_shift(unmixing, signals[:, typical], recording.sfreq)[:, None]
        signals[:, missing] = 0
        return unmixing.readout.sources(signals, omega, recording.sfreq / fit.sfreq)

    l_freq, h_freq = _missing_filters(fit, recording)
    projections = band_pass(projections, stretches, recording.sfreq, None, h_freq)
    if l_freq is None:
        sources = read(projections)
    else:
        # A high-pass would take the slow part of each event along with the drift, and leave it
        # in the cleaned data. So the drift is taken again from the samples between the events.
        sources = np.zeros_like(projections)
        for _ in range(1 + _DRIFT_ROUNDS):
            quiet = _bridge(projections, sources != 0, stretches)
            drift = quiet - band_pass(quiet, stretches, recording.sfreq, l_freq, None)
            sources = read(projections - drift)
    sources[:, missing] = 0
    return Sources(sources, lengths, good, window, recording)


def _project(filters: FloatArray, recording: Recording, window: Span) -> FloatArray:
    """filters @ data, with NaN where the data are not finite inside a BAD span."""
    spans, kept = recording.segments(window, True)
    projections = np.empty((len(filters), window[1] - window[0]))
    for span, must_be_finite in zip(spans, kept, strict=True):
        for first, last in recording.chunks(span):
            block = recording.read(first, last)
            if must_be_finite:
                recording.check_finite(block, first)
            else:
                block[:, ~np.isfinite(block).all(axis=0)] = np.nan
            projections[:, first - window[0] : last - window[0]] = filters @ block
    return projections


def _missing_filters(fit: SensorFit, recording: Recording) -> tuple[float | None, float | None]:
    """The high-pass and low-pass that the fitted data had, and this recording has not."""
    low, high = band_after(fit.info, fit.selection.decim)
    own_low, own_high = band_after(recording.inst.info, 1)
    return low if low > 1.01 * own_low else None, high if high < 0.99 * own_high else None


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
