"""The single events of the components in a recording, measured."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...adapters.sensors.recording import Recording
from ...core.arrays import FloatArray, IntArray
from ...core.events.peaks import CYCLE, event_peaks
from ...core.events.segments import Segments
from .reading import Sources
from .state import SensorFit

_EDGE = 0.25  # of its peak: an event begins and ends where its envelope falls below this
_LONGEST, _BASELINE = 10.0, 1.0  # seconds on either side of a peak


class Measured(NamedTuple):
    """The samples at which events peak, begin, and have ended; and their sizes."""

    peaks: IntArray
    firsts: IntArray
    ends: IntArray
    amplitudes: FloatArray
    strengths: FloatArray


def peaks_of(sources: Sources, index: int) -> IntArray:
    """Where the events of one component peak, outside BAD spans."""
    # A copy, so that its gate, which is as long as the recording, is not kept.
    detected = None if (events := sources.detected[index]) is None else replace(events)
    peaks = event_peaks(sources.data[index], sources.sfreq, detected)
    return peaks[sources.good[peaks]]


def measure_events(fit: SensorFit, sources: Sources, index: int) -> Measured:
    """Amplitudes are those of the recording at the component's peak channel.

    Each is the height of the event's shape, fitted to that channel by least squares: in one sample,
    the ongoing activity could cancel a spindle.
    """
    peaks, size = peaks_of(sources, index), np.abs(sources.data[index])
    low, high = Segments(sources.lengths, sources.sfreq).bounds(peaks)
    channel = Recording(sources.recording.inst, [fit.info["ch_names"][fit.peak_channels[index]]])
    signal = np.concatenate([channel.read(*span)[0] for span in channel.chunks(sources.window)])
    reach = round(_BASELINE * sources.sfreq)
    spans = zip(np.maximum(low, peaks - reach), np.minimum(high, peaks + reach + 1), strict=True)
    levels = [np.median(signal[first:end]) for first, end in spans]
    extents = _extents(size, peaks, low, high, sources.sfreq)
    amplitudes = np.zeros(peaks.size)
    for k, (first, end) in enumerate(zip(*extents, strict=True)):
        shape = sources.data[index, first:end] / size[peaks[k]]
        amplitudes[k] = abs(shape @ (signal[first:end] - levels[k])) / (shape @ shape)
    return Measured(peaks, *extents, amplitudes, _strengths(sources, index, peaks, size[peaks]))


def _extents(
    size: FloatArray, peaks: IntArray, low: IntArray, high: IntArray, sfreq: float
) -> tuple[IntArray, IntArray]:
    """No event reaches across a join, or past the middle between it and the next."""
    envelope = maximum_filter1d(size, max(round(CYCLE * sfreq), 1))
    middles, reach = (peaks[1:] + peaks[:-1] + 1) // 2, round(_LONGEST * sfreq)
    firsts = np.maximum(np.maximum(low, peaks - reach), np.append(0, middles)[: peaks.size])
    ends = np.minimum(np.minimum(high, peaks + reach), np.append(middles, size.size)[: peaks.size])
    for k, (first, peak, end) in enumerate(zip(firsts, peaks, ends, strict=True)):
        level = _EDGE * size[peak]
        outside = first + np.flatnonzero(envelope[first:end] < level)
        first = outside[outside < peak].max(initial=first - 1) + 1
        above = first + np.flatnonzero(
            size[first : outside[outside > peak].min(initial=end)] >= level
        )
        firsts[k], ends[k] = above[0], above[-1] + 1
    return firsts, ends


def _strengths(sources: Sources, index: int, peaks: IntArray, heights: FloatArray) -> FloatArray:
    """In units of the detector's threshold; without a detector, of the smallest event."""
    detected = sources.detected[index]
    if detected is None or not peaks.size:
        return heights / heights.min(initial=np.inf)
    run = np.searchsorted((detected.ends[:-1] + detected.firsts[1:]) / 2, peaks)
    tallest = np.zeros(len(detected))
    np.maximum.at(tallest, run, heights)
    return 1 + (detected.strength[run] - 1) * heights / tallest[run]
