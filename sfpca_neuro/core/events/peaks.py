"""The single events of a source, and their average."""

import numpy as np

from ..arrays import FloatArray, IntArray

#: Seconds from an event's peak at which `waveform` gives it.
WAVEFORM_TIMES = np.linspace(-0.5, 0.5, 101)

_APART = 0.25  # seconds: a lesser peak that is closer belongs to the same event
_LEAST = 0.3  # of the typical peak
_LOBE_SECONDS, _LOBE_HEIGHT = 0.6, 0.75


def event_peaks(source: FloatArray, sfreq: float) -> IntArray:
    """The sample at which each event is largest. A rebound is no event of its own."""
    size = np.abs(source)
    rises = np.append(True, size[1:] > size[:-1]) & np.append(size[:-1] >= size[1:], True)
    peaks = np.flatnonzero(rises & (size > 0))
    if not peaks.size:
        return peaks
    heights, kept = size[peaks], np.ones(peaks.size, bool)
    # The stretches of a source that is never zero are told apart by height alone.
    stretch = np.cumsum(size == 0)[peaks]
    tallest = np.maximum.reduceat(heights, np.flatnonzero(np.diff(stretch, prepend=-1)))
    typical = np.sort(tallest)[-min(5, (tallest.size + 1) // 2)]
    typical = np.median(tallest[tallest >= _LEAST * typical])
    for index in np.argsort(-heights, kind="stable"):
        if heights[index] < _LEAST * typical:
            break
        if kept[index]:
            reach = _LOBE_SECONDS * sfreq
            near = slice(*np.searchsorted(peaks, (peaks[index] - reach, peaks[index] + reach)))
            lobe = heights[near] < _LOBE_HEIGHT * heights[index]
            lobe &= (source[peaks[near]] * source[peaks[index]] < 0) | (
                heights[near] < heights[index] / 2
            )
            kept[near] &= ~(lobe | (np.abs(peaks[near] - peaks[index]) < _APART * sfreq))
            kept[index] = True
    return peaks[kept & (heights >= _LEAST * typical)]


def waveform(source: FloatArray, peaks: IntArray, sfreq: float) -> FloatArray:
    """The average event at `WAVEFORM_TIMES`, with each turned to the sign that most have."""
    if not peaks.size:
        return np.zeros(WAVEFORM_TIMES.size)
    places = np.round(peaks[:, None] + WAVEFORM_TIMES * sfreq).astype(np.intp)
    signs = np.sign(source[peaks])
    return (np.sign(signs.sum()) or 1) * signs @ source.take(places, mode="clip") / peaks.size
