"""Learning, from the traces of one component, how to detect its events and what they are like."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..arrays import FloatArray, between_zeros, median
from ..tuning import constants
from ..tuning.noise import robust_spread
from .bands import faded
from .segments import Segments
from .shape import Detector, Events, EventShape

_MOST_STATISTICS = 4000
_SHRUNK_TOGETHER = 7  # neighbouring frequencies of a response


def spread_of(trace: FloatArray) -> float:
    """Its robust deviation, from as many samples as that needs."""
    return robust_spread(_thinned(trace))


def _thinned(trace: FloatArray) -> FloatArray:
    return trace[:: 1 + trace.size // _MOST_STATISTICS]


def frequency_edges(top: float) -> FloatArray:
    """Bins up to `top` Hz that widen from about 1 Hz to a third of their frequency."""
    count = max(round(np.log((top + 3) / 3.3) / np.log(1.28)), 2)
    return np.geomspace(3.3, top + 3, count + 1) - 3


def nodes_of(edges: FloatArray) -> FloatArray:
    """The frequencies at which a gain is given: 0 Hz, the middle of each bin, and beyond."""
    return np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [1.1 * edges[-1]]])


class Spectra(NamedTuple):
    """In each bin, the `noise` between the events and the `share` of the events that is signal."""

    noise: FloatArray
    share: FloatArray

    @classmethod
    def of(
        cls,
        traces: FloatArray,
        segments: Segments,
        edges: FloatArray,
        gate: FloatArray,
        quiet: FloatArray,
    ) -> "Spectra":
        padded, index, outside = faded(traces, segments)
        size = fft.next_fast_len(index.size, real=True)
        frequencies = fft.rfftfreq(size, 1 / segments.rate)
        bins = np.searchsorted(frequencies, edges).clip(max=frequencies.size - 1)

        def density(spectrum: np.ndarray) -> FloatArray:
            power = np.add.reduceat(spectrum.real**2 + spectrum.imag**2, bins, axis=-1)[..., :-1]
            return power / np.maximum(np.diff(bins), 1)

        # Flattened first, or the loudest frequencies would leak through the short gates into all.
        spectrum = fft.rfft(padded, size)
        total = density(spectrum).astype(np.float64)
        total = np.maximum(total, 1e-6 * total.max(axis=1, keepdims=True)) + 1e-30
        for row, power in zip(spectrum, total, strict=True):
            row *= np.interp(frequencies, nodes_of(edges), between_zeros(power**-0.5)).astype("f4")
        flat = fft.irfft(spectrum, size)[:, : index.size]
        weights = np.array([gate, quiet + 1e-3], np.float32).take(index, 1) * (outside <= 0)
        lengths = np.einsum("ij,ij->i", weights, weights) + 1e-12
        during, between = density(fft.rfft(weights[:, None] * flat, size)) / lengths[:, None, None]
        independent = lengths[0] / segments.rate * np.diff(edges)
        doubt = 1 + 0.5 / np.sqrt(independent + 1e-6)
        share = np.clip(1 - doubt * between / (during + 1e-30), 0, 1)
        return cls(total * np.maximum(between, 1e-3 * during) + 1e-30, share)

    @property
    def gains(self) -> FloatArray:
        """The Wiener filters, at the frequencies of `nodes_of`."""
        return np.column_stack([self.share[:, 0], self.share, np.zeros(len(self.share))])

    @property
    def matched(self) -> FloatArray:
        """The filter for the first trace under which the events are most evident."""
        return between_zeros(np.sqrt(self.share[0] / (1.001 - self.share[0]) / self.noise[0]))

    @property
    def emphasis(self) -> FloatArray:
        """Halfway from their Wiener filter to whitening: the band in which to cancel the rest."""
        return between_zeros(np.sqrt(self.share[0] / np.sqrt(self.noise[0])))


def fit_detector(
    y: FloatArray, segments: Segments, frequencies: FloatArray, gains: FloatArray, width: float
) -> tuple[Detector, FloatArray, FloatArray]:
    """The detector with this filter and a threshold for `y`; and its trace and energy."""
    detector = Detector(frequencies, gains / gains.max(), width, 0.0)
    trace, energy = detector.envelope(y, segments)
    noise = 1.2 * median(_thinned(energy))
    # Something must pass, or the component would be empty.
    least = min(constants.DETECTION_THRESHOLD * noise, 0.5 * float(energy.max()))
    firsts, _ = segments.runs(energy > least)
    heights = -np.sort(-np.maximum.reduceat(energy, firsts)) if firsts.size else np.zeros(1)
    typical = heights[min(constants.TYPICAL_RANK, (heights.size + 1) // 2) - 1]
    for _ in range(2):
        level = max(least, constants.LEAST_HEIGHT**2 * typical)
        typical = heights[np.count_nonzero(heights >= level) // 2]
    return replace(detector, threshold=float(np.sqrt(level))), trace, energy


def width_for(frequencies: FloatArray, power: FloatArray) -> float:
    """Seconds over which to average a trace with this spectrum: a cycle, or its coherence time."""
    spans = np.gradient(frequencies)
    total = float(power @ spans) or 1.0
    bandwidth = total**2 / (float(power**2 @ spans) or 1.0)
    centre = float(power * frequencies @ spans) / total
    return min(1 / max(min(bandwidth, 1.5 * centre), 1e-3), 0.4)


def longest_lag(events: Events) -> int:
    """In samples; short of the next event if they are as frequent as heartbeats."""
    apart = 0.6 * events.segments.size / max(len(events), 1)
    return max(int(min(constants.LONGEST_REACH * events.segments.rate, apart)), 2)


def fit_shape(
    traces: FloatArray,
    edges: FloatArray,
    detector: Detector,
    events: Events,
    core_gains: FloatArray,
    related: FloatArray,
    ongoing: float,
) -> tuple[EventShape, FloatArray, FloatArray, FloatArray]:
    """The shape of the events in `traces` (J, size); their usual part, the rest, and their gate.

    `ongoing` is the spread of the background at the sensors, in the unit of the first trace.
    """
    frequencies, segments = detector.frequencies, events.segments
    passed = segments.convolve(traces[0], segments.taps(frequencies, core_gains))
    height = median(np.abs(passed[events.peaks(passed)]))
    floor = constants.CORE_HEIGHT * height
    core = events.core_of(passed, floor)
    response = _response(core, traces, segments, longest_lag(events))
    # Below the noise of an average the response says nothing, and far below the EEG it is no loss.
    noise = max(spread_of(passed) / np.sqrt(len(events)), constants.FADED_IN_NOISE * ongoing)
    faded = max(constants.FADED * height, min(noise, floor), 1e-30)
    shape = EventShape(detector, core_gains, floor, response, segments.rate, faded, core_gains)
    expected, gate = shape.expect(core, events)
    gains = Spectra.of(traces - expected, segments, edges, gate, 1 - gate).gains * related
    gains[0] = np.maximum(gains[0], constants.OWN_SHAPE * core_gains)
    rest = segments.convolve(traces - expected, segments.taps(frequencies, gains))
    return replace(shape, rest_gains=gains), expected, rest, gate


def _response(core: FloatArray, traces: FloatArray, segments: Segments, half: int) -> FloatArray:
    """The filters of `half` lags each way that best predict `traces` from `core`."""
    index, outside = segments.mirrored(half)
    size = fft.next_fast_len(index.size, real=True)
    spectra = fft.rfft(np.vstack([core, traces], dtype="f4").take(index, 1) * (outside <= 0), size)
    lags = np.arange(-half, half + 1)
    window = np.sin(np.pi / 2 * np.minimum(4 * (1 - np.abs(lags) / (half + 1)), 1)) ** 2
    products = np.vstack([spectra * spectra[0].conj(), spectra[1:] * spectra[1:].conj()])
    short = np.zeros((len(products), 4 * half))
    short[:, lags] = fft.irfft(products, size)[:, lags] * window
    power, cross, own = np.split(fft.rfft(short), (1, len(spectra)))
    power = np.maximum(power.real, 0)
    gains = cross / (power + constants.RESPONSE_RIDGE * power.max() + 1e-30)
    # Few events leave the background's rhythms in their average, so each frequency is shrunk.
    by_chance = power * np.abs(own.real - (gains * cross.conj()).real) * (window @ window)
    doubt, evidence = uniform_filter1d(
        np.array([by_chance / segments.size, np.abs(cross) ** 2]), _SHRUNK_TOGETHER, mode="mirror"
    )
    gains *= np.clip(1 - constants.RESPONSE_DOUBT * doubt / (evidence + 1e-300), 0, 1)
    return fft.irfft(gains, 4 * half)[:, lags] * window
