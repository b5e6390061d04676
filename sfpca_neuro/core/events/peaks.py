"""The single events of a source, and their average.

In: a time course s. Out: the samples at which its events peak, each counted once whatever its
lobes; and the mean of ±s around them.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks

from ..arrays import FloatArray, IntArray, between_zeros, median
from .detection import Events

#: Seconds from an event's peak at which `waveform` gives it.
WAVEFORM_TIMES = np.linspace(-0.5, 0.5, 101)

_APART = 0.25  # seconds: a lesser peak that is closer belongs to the same event
CYCLE = 0.1  # seconds: the envelope bridges the zero crossings of all that is faster
_LEAST = 0.3  # of the typical peak
_LOBE_SECONDS, _LOBE_HEIGHT = 0.6, 0.75


def event_peaks(source: FloatArray, sfreq: float, detected: Events | None = None) -> IntArray:
    """The sample at which each event is largest. A rebound is no event of its own.

    Of a source with a detector, they are the events that were `detected`.
    """
    size = np.abs(source)
    if detected is not None and detected.impulses is not None:
        return _at_impulses(source, detected)
    envelope = maximum_filter1d(size, max(round(CYCLE * sfreq), 1))
    _, humps = find_peaks(between_zeros(envelope), height=0, plateau_size=1, prominence=0)
    # The cycles of a burst are one event for as long as it does not die down.
    apart = humps["prominences"] >= humps["peak_heights"] / 2
    spans = zip(humps["left_edges"][apart] - 1, humps["right_edges"][apart], strict=True)
    peaks = np.array([first + size[first:end].argmax() for first, end in spans], np.intp)
    if not peaks.size:
        return peaks
    peaks = peaks[_are_tall(size, peaks) if detected is None else detected.gate[peaks] > 0]
    heights, kept = size[peaks], np.ones(peaks.size, bool)
    for lag in range(1, peaks.size):
        gaps = (peaks[lag:] - peaks[:-lag]) / sfreq
        if gaps.min() >= _LOBE_SECONDS:
            break
        ratio = heights[lag:] / heights[:-lag]
        opposed = source[peaks[lag:]] * source[peaks[:-lag]] < 0
        is_lobe = np.minimum(ratio, 1 / ratio) < np.where(opposed, _LOBE_HEIGHT, 0.5)
        joined = gaps < np.where(is_lobe, _LOBE_SECONDS, _APART)
        kept[lag:] &= ~(joined & (ratio <= 1))
        kept[:-lag] &= ~(joined & (ratio > 1))
    return peaks[kept]


def _are_tall(size: FloatArray, peaks: IntArray) -> np.ndarray:
    # The stretches of a source that is never zero are told apart by height alone.
    stretch = np.cumsum(size == 0)[peaks]
    tallest = np.maximum.reduceat(size[peaks], np.flatnonzero(np.diff(stretch, prepend=-1)))
    typical = np.sort(tallest)[-min(5, (tallest.size + 1) // 2)]
    return size[peaks] >= _LEAST * median(tallest[tallest >= _LEAST * typical])


def _at_impulses(source: FloatArray, detected: Events) -> IntArray:
    """Each event peaks near where their average does."""
    segments = detected.segments
    around = segments.around(detected.firsts, round(_APART * segments.rate / 2))
    average = source[around].sum(axis=0)
    lag = np.abs(average).argmax()
    near = segments.around(around[:, lag], round(CYCLE * segments.rate / 4))
    peaks = near[np.arange(len(near)), (np.sign(average[lag]) * source[near]).argmax(axis=1)]
    return peaks[source[peaks] != 0]


def waveform(source: FloatArray, peaks: IntArray, sfreq: float) -> FloatArray:
    """The average event at `WAVEFORM_TIMES`, with each turned to the sign that most have."""
    if not peaks.size:
        return np.zeros(WAVEFORM_TIMES.size)
    places = np.round(peaks[:, None] + WAVEFORM_TIMES * sfreq).astype(np.intp)
    signs = np.sign(source[peaks])
    return (np.sign(signs.sum()) or 1) * signs @ source.take(places, mode="clip") / peaks.size
