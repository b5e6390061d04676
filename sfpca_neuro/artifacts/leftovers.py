"""The blinks of a recording, found without its components, and how many a cleaning leaves.

In: a recording X, and what is removed from it, A·S. Out: a `BlinkCount`. A blink is an upward pulse
of fᵀX, where f is the field of the eyes at the sensors, whose own map is the eyes'. It is left if
over half of its height is still in fᵀ(X − A·S).
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._progress import progress
from ..adapters.sensors.recording import Recording, Span
from ..core.arrays import FloatArray, between_zeros
from ..core.events.bands import window_of
from ..core.events.segments import Segments
from ..core.events.spectra import spread_of
from ..core.tuning import event_constants as constants
from ..head.origins import Head
from ..pipelines.sensor.cleaning import Removal
from ..pipelines.sensor.state import SensorFit

_SAMPLES_A_CYCLE = 5  # of the highest frequency of a blink
_STRETCH_SECONDS = 300.0  # each has its own background, which changes over hours


class BlinkCount(NamedTuple):
    """How many blinks were `seen`, and the samples at which those peak that are `left`."""

    seen: int
    left: list[int]


def count_blinks(
    fit: SensorFit, recording: Recording, removal: Removal | None
) -> BlinkCount | None:
    """Outside BAD spans. None if the sensors' positions do not tell where the eyes are."""
    head = Head.of(fit.info, ~fit.scaling.flat)
    if not head.origins:
        return None
    step = max(int(recording.sfreq / _SAMPLES_A_CYCLE / constants.BLINK_BAND[1]), 1)
    seen, left = 0, []
    for spans in progress([*_stretches(fit, recording, step)], "Counting blinks"):
        samples = np.concatenate([np.arange(first, last, step) for first, last in spans])
        segments = Segments(np.diff(spans).ravel() // step, recording.sfreq / step)
        data = np.hstack([_read(recording, span, step) for span in spans])
        taken = np.zeros_like(data)
        if removal is not None:
            courses = [_means(removal.courses.data[:, first:last], step) for first, last in spans]
            taken = removal.maps @ np.hstack(courses)
        peaks, kept = _blinks(head, data, taken, segments)
        seen += peaks.size
        left += (samples[peaks[kept]] + step // 2).tolist()
    return BlinkCount(seen, left)


def _blinks(
    head: Head, data: FloatArray, taken: FloatArray, segments: Segments
) -> tuple[np.ndarray, np.ndarray]:
    """Their peaks, along the field that shows most of them; and which are left."""
    frequencies = np.arange(0, segments.rate / 2, 0.5)
    window = between_zeros(window_of(frequencies[1:-1], *constants.BLINK_BAND))
    taps = segments.taps(frequencies, window)
    half = taps.size // 4
    kernel = taps[taps.size // 2 - half : taps.size // 2 + half + 1]
    fields = head.blink_fields.T
    best = np.zeros(0, np.intp), np.zeros(0, bool)
    traces = (segments.convolve(fields @ part, taps) for part in (data, taken))
    for before, removed in zip(*traces, strict=True):
        height = constants.START_HEIGHT * (spread_of(before) or np.inf)
        peaks = segments.peaks(before, height, constants.REFRACTORY)
        if peaks.size <= best[0].size:
            continue
        maps = data[:, segments.around(peaks, half)] @ (kernel - kernel.mean())
        evidence = head.evidence(maps)
        peaks = peaks[(evidence.eyes > constants.EYE_ODDS) & evidence.vertical]
        if peaks.size > best[0].size:
            best = peaks, removed[peaks] < before[peaks] / 2
    return best


def _stretches(fit: SensorFit, recording: Recording, step: int) -> Iterator[list[Span]]:
    """Lists of good spans, each a whole number of steps long, of some minutes in all."""
    spans, good = recording.segments((0, recording.n_times), fit.selection.reject_by_annotation)
    longest = round(_STRETCH_SECONDS * recording.sfreq)
    pieces = []
    for first, last in np.array(spans)[good].tolist():
        edges = np.linspace(0, (last - first) // step, 2 + (last - first) // longest).astype(int)
        pieces += [(a, b) for a, b in pairwise((first + step * edges).tolist()) if b > a]
    ends = np.cumsum([last - first for first, last in pieces])
    if pieces:
        groups = (ends - 1) * max(ends[-1] // longest, 1) // ends[-1]
        for group in np.unique(groups):
            yield [pieces[k] for k in np.flatnonzero(groups == group)]


def _read(recording: Recording, span: Span, step: int) -> FloatArray:
    length = max(recording.chunk // step, 1) * step
    blocks = (recording.read(at, min(at + length, span[1])) for at in range(*span, length))
    data = np.nan_to_num(np.hstack([_means(block, step) for block in blocks]), posinf=0, neginf=0)
    return data - data.mean(axis=1, keepdims=True)


def _means(signals: FloatArray, step: int) -> FloatArray:
    """Of each `step` samples, which is low-pass enough for a blink."""
    return signals.reshape(len(signals), signals.shape[1] // step, step) @ np.full(step, 1 / step)
