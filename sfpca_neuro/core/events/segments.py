"""Time that is broken into segments, such as epochs: nothing here reaches across a join."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from ..arrays import BoolArray, FloatArray, IntArray, RealArray
from ..linear.chain import Chain
from ..linear.smoothing import Roughness

# The events of slower recordings, such as fNIRS, are sought as if they were played at this rate.
_SLOWEST_RATE = 40.0
_FILTER_SECONDS = 1.0  # on either side
_BLOCK_PADS = 8


@dataclass(frozen=True, eq=False)
class Segments:
    """Segments of these `lengths`, end to end, with `sfreq` samples a second."""

    lengths: IntArray
    sfreq: float

    @property
    def rate(self) -> float:
        """The samples in one of the seconds in which all constants are given."""
        return max(self.sfreq, _SLOWEST_RATE)

    @cached_property
    def starts(self) -> IntArray:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    @cached_property
    def roughness(self) -> Roughness:
        return Roughness(Chain(self.lengths))

    def bounds(self, samples: IntArray) -> tuple[IntArray, IntArray]:
        """The first sample, and the one after the last, of the segment of each of `samples`."""
        segment = np.searchsorted(self.starts, samples, "right") - 1
        return self.starts[segment], self.starts[segment] + self.lengths[segment]

    def runs(self, mask: BoolArray) -> tuple[IntArray, IntArray]:
        """The first sample, and the one after the last, of each run of True in a segment."""
        changes = np.append(True, mask[1:] != mask[:-1])
        changes[self.starts] = True
        edges = np.flatnonzero(changes)
        ends = np.append(edges[1:], self.size)
        return edges[mask[edges]], ends[mask[edges]]

    def mirrored(self, pad: int) -> tuple[IntArray, IntArray]:
        """A longer timeline in which each segment is mirrored outwards by `pad` samples.

        Returns the sample that each place repeats, and how far the place is outside its segment.
        """
        if pad not in self._mirrors:
            spans = self.lengths + 2 * pad
            offset = np.arange(spans.sum()) - np.repeat(np.cumsum(spans) - spans + pad, spans)
            length = np.repeat(self.lengths, spans)
            outside = np.maximum(-offset, offset - length + 1)
            folded = offset % (2 * length)
            folded = np.minimum(folded, 2 * length - 1 - folded)
            self._mirrors[pad] = np.repeat(self.starts, spans) + folded, outside
        return self._mirrors[pad]

    def convolve(self, signals: RealArray, taps: FloatArray, *, mirror: bool = True) -> RealArray:
        """Convolve along the last axis, with an odd number of centred `taps`.

        Beyond its ends a segment is its own mirror image, or else zero.
        """
        pad = taps.shape[-1] // 2
        index, outside = self.mirrored(pad)
        # In overlapping blocks: many short transforms run side by side, and the taps need only one.
        size = min(1 << (_BLOCK_PADS * pad).bit_length(), fft.next_fast_len(index.size, real=True))
        step = size - 2 * pad
        count = -(-(index.size - 2 * pad) // step)
        padded = np.zeros((*signals.shape[:-1], count * step + 2 * pad), signals.dtype)
        padded[..., : index.size] = signals.take(index, axis=-1)
        if not mirror:
            padded[..., : index.size] *= outside <= 0
        strides = (*padded.strides[:-1], step * padded.itemsize, padded.itemsize)
        windows = np.ndarray((*signals.shape[:-1], count, size), padded.dtype, padded, 0, strides)
        spectra = fft.rfft(windows) * fft.rfft(taps.astype(padded.dtype), size)[..., None, :]
        full = fft.irfft(spectra, size)[..., 2 * pad :].reshape(*spectra.shape[:-2], -1)
        if self.lengths.size == 1:
            return full[..., : self.size]
        return full.take(np.flatnonzero(outside <= 0) - pad, axis=-1)

    def hann(self, seconds: float) -> FloatArray:
        """The taps of a running mean that is `seconds` wide at half its height."""
        window = np.hanning(2 * round(seconds * self.rate) + 3)[1:-1]
        return window / window.sum()

    def local_mean(self, energy: FloatArray, seconds: float) -> FloatArray:
        return np.maximum(self.convolve(energy, self.hann(seconds)), 0)

    def taps(self, frequencies: FloatArray, gains: FloatArray) -> FloatArray:
        """Zero-phase filters with these `gains` (..., n_frequencies), and the first's at 0 Hz."""
        pad = round(_FILTER_SECONDS * self.rate)
        grid = fft.rfftfreq(4 * pad, 1 / self.rate)
        curves = np.array([np.interp(grid, frequencies, row) for row in np.atleast_2d(gains)])
        window = np.hanning(2 * pad + 1)
        taps = fft.irfft(curves, 4 * pad)[:, np.arange(-pad, pad + 1)] * window
        taps += np.outer(curves[:, 0] - taps.sum(axis=1), window / window.sum())
        return taps.reshape(*gains.shape[:-1], -1)

    def baseline(self, signals: FloatArray, weights: FloatArray, frequency: float) -> FloatArray:
        """What is slower than `frequency` in (n, size), going straight where `weights` are zero."""
        from scipy.linalg import solveh_banded

        if self.size < 2:
            return signals
        links = np.full(self.size + 1, (self.rate / (2 * np.pi * frequency)) ** 2)
        links[self.starts] = links[-1] = 0
        bands = np.array([-links[:-1], weights + links[:-1] + links[1:]])
        return solveh_banded(bands, (signals * weights).T, check_finite=False).T

    @cached_property
    def _mirrors(self) -> dict[int, tuple[IntArray, IntArray]]:
        return {}
