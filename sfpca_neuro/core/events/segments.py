"""Time that is broken into segments, such as epochs: nothing here reaches across a join.

In: signals (..., size) whose segments lie end to end. Out: their convolutions, runs and peaks.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from ..arrays import BoolArray, FloatArray, IntArray, RealArray, blocks
from ..linear.chain import Chain
from ..linear.smoothing import Roughness
from .kernels import correlate

# The events of slower recordings, such as fNIRS, are sought as if they were played at this rate.
_SLOWEST_RATE = 40.0
_FILTER_SECONDS = 1.0  # on either side
_BLOCK_PADS = 8
_LONGEST_DIRECT = 160  # taps, beyond which transforms are faster

_hann = lru_cache(64)(np.hanning)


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

    def peaks(self, trace: RealArray, height: float, spacing: float) -> IntArray:
        """The local maxima above `height`; of two within `spacing` seconds, only the higher."""
        at = 1 + np.flatnonzero(trace[1:-1] > height)
        at = at[(trace[at] > trace[at - 1]) & (trace[at] >= trace[at + 1])]
        low, high = self.bounds(at)
        inner = (at > low) & (at < high - 1)
        at, low, kept = at[inner], low[inner], np.ones(inner.sum(), bool)
        for lag in range(1, at.size):
            close = (at[lag:] - at[:-lag] < spacing * self.rate) & (low[lag:] == low[:-lag])
            if not close.any():
                break
            rises = trace[at[lag:]] > trace[at[:-lag]]
            kept[:-lag] &= ~(close & rises)
            kept[lag:] &= ~(close & ~rises)
        return at[kept]

    def around(self, peaks: IntArray, half: int) -> IntArray:
        """The samples (E, lags) within `half` of each peak; at a join, the last one repeats."""
        low, high = self.bounds(peaks)
        return (peaks[:, None] + np.arange(-half, half + 1)).clip(low[:, None], high[:, None] - 1)

    def resampled(self, taps: FloatArray, rate: float) -> FloatArray:
        """Centred `taps` (..., lags) of another `rate`, as the same filters at this one."""
        if rate == self.rate:
            return taps
        half, slower = taps.shape[-1] // 2, min(rate, self.rate)
        new_half = round(half * self.rate / rate)
        old, new = np.arange(-half, half + 1) / rate, np.arange(-new_half, new_half + 1) / self.rate
        parts = (np.sinc(slower * (new[part] - old[:, None])) for part in blocks(new.size, 512))
        return np.concatenate([taps @ part for part in parts], axis=-1) * (slower / self.rate)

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

    def local_mean(self, values: RealArray, seconds: float) -> RealArray:
        """Along the last axis, under a Hann window that is `seconds` wide at half its height."""
        pad = round(seconds * self.rate)
        window = _hann(2 * pad + 3)[1:-1] / (pad + 1)
        if window.size > _LONGEST_DIRECT or values.dtype != np.float32:
            return self.convolve(values, window)
        index, outside = self.mirrored(pad)
        taps = np.zeros(-(-window.size // 4) * 4, np.float32)
        taps[: window.size] = window
        rows = np.atleast_2d(values)
        padded = np.zeros(index.size + 3, np.float32)
        means = np.zeros((len(rows), index.size - 2 * pad), np.float32)
        for row, out in zip(rows, means, strict=True):
            row.take(index, out=padded[: index.size], mode="clip")
            correlate(padded, taps, out)
        if self.lengths.size > 1:
            means = means.take(np.flatnonzero(outside <= 0) - pad, axis=-1)
        return means.reshape(values.shape)

    def local_energy(self, energy: RealArray, seconds: float) -> RealArray:
        """The `local_mean` of what cannot be negative, even by rounding."""
        return np.maximum(self.local_mean(energy, seconds), 0)

    def taps(self, frequencies: FloatArray, gains: FloatArray) -> FloatArray:
        """Zero-phase filters with these `gains` (..., n_frequencies), and the first's at 0 Hz."""
        pad = round(_FILTER_SECONDS * self.rate)
        grid = np.arange(2 * pad + 1) * (self.rate / (4 * pad))
        curves = np.array([np.interp(grid, frequencies, row) for row in np.atleast_2d(gains)])
        window = _hann(2 * pad + 1)
        taps = fft.irfft(curves, 4 * pad)[:, np.arange(-pad, pad + 1)] * window
        taps += (curves[:, :1] - taps.sum(axis=1, keepdims=True)) / pad * window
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
