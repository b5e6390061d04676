"""The spectra of a component's events and of the background between them.

In: traces, and where the events are. Out: in each of a few bins, the noise N and the share
P / (P + N) of the events' power that is signal, which is the gain of the Wiener filter.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import FloatArray, between_zeros, median
from ..tuning.noise import robust_spread
from .bands import faded
from .segments import Segments

_MOST_STATISTICS = 4000  # samples, beyond which a median gains nothing


def spread_of(trace: FloatArray) -> float:
    """Its robust deviation, from as many samples as that needs."""
    return robust_spread(_thinned(trace))


def median_of(trace: FloatArray) -> float:
    return median(_thinned(trace))


def _thinned(trace: FloatArray) -> FloatArray:
    return trace[:: 1 + trace.size // _MOST_STATISTICS]


def frequency_edges(top: float) -> FloatArray:
    """Bins up to `top` Hz that widen from about 1 Hz to a third of their frequency."""
    count = max(round(np.log((top + 3) / 3.3) / np.log(1.28)), 2)
    return np.geomspace(3.3, top + 3, count + 1) - 3


def nodes_of(edges: FloatArray) -> FloatArray:
    """The frequencies at which a gain is given: 0 Hz, the middle of each bin, and beyond."""
    return np.concatenate([[0], (edges[1:] + edges[:-1]) / 2, [1.1 * edges[-1]]])


def density_of(y: FloatArray, segments: Segments, edges: FloatArray) -> FloatArray:
    """The mean power of one trace in each bin."""
    padded = faded(y, segments)[0]
    size = fft.next_fast_len(padded.size, real=True)
    return _binned(fft.rfft(padded, size), fft.rfftfreq(size, 1 / segments.rate), edges)


def _binned(spectrum: np.ndarray, frequencies: FloatArray, edges: FloatArray) -> FloatArray:
    bins = np.searchsorted(frequencies, edges).clip(max=frequencies.size - 1)
    power = np.add.reduceat(spectrum.real**2 + spectrum.imag**2, bins, axis=-1)[..., :-1]
    return power / np.maximum(np.diff(bins), 1)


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
        # Flattened first, or the loudest frequencies would leak through the short gates into all.
        spectrum = fft.rfft(padded, size)
        total = _binned(spectrum, frequencies, edges).astype(np.float64)
        total = np.maximum(total, 1e-6 * total.max(axis=1, keepdims=True)) + 1e-30
        for row, power in zip(spectrum, total, strict=True):
            row *= np.interp(frequencies, nodes_of(edges), between_zeros(power**-0.5)).astype("f4")
        flat = fft.irfft(spectrum, size)[:, : index.size]
        weights = np.array([gate, quiet + 1e-3], np.float32).take(index, 1) * (outside <= 0)
        lengths = np.einsum("ij,ij->i", weights, weights) + 1e-12
        gated = fft.rfft(weights[:, None] * flat, size)
        during, between = _binned(gated, frequencies, edges) / lengths[:, None, None]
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


def coherence_time(frequencies: FloatArray, power: FloatArray) -> float:
    """Seconds over which to average a trace with this spectrum: a cycle, or its coherence time."""
    spans = np.gradient(frequencies)
    total = float(power @ spans) or 1.0
    bandwidth = total**2 / (float(power**2 @ spans) or 1.0)
    centre = float(power * frequencies @ spans) / total
    return min(1 / max(min(bandwidth, 1.5 * centre), 1e-3), 0.4)
