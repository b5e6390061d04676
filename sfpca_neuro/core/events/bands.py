"""A recording in a few frequency bands, and whitening.

In: the data X (n, size). Out: for each band its analytic signal, shifted to 0 Hz and sampled at the
band's own low rate; and whiteners W with WᵀW = (C + δI)⁻¹ for a covariance C.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.special import gammainccinv

from ..arrays import FloatArray, IntArray, RealArray, blocks, median
from ..threads import Mapper
from ..tuning import event_constants as constants
from .segments import Segments

Single = NDArray[np.float32]

_PAD_SECONDS = 0.5
_FEWEST_SAMPLES = 3
_ROWS_TOGETHER = 8
# Single precision cannot resolve a direction whose variance is less, against the largest.
_FAINTEST = 1e-6
# A band with less of the median band's power density is the stop band of some filter.
_STOPPED = 1e-4


@dataclass(frozen=True, eq=False)
class Band:
    """`signals` (n, 2T) are the real parts and then the imaginary parts, at `samples` (T,).

    If they `keep_phase`, they are not shifted, so the real parts are the filtered data.
    """

    low: float
    high: float
    signals: Single
    samples: IntArray
    keep_phase: bool = False

    @cached_property
    def gram(self) -> Single:
        return self.signals @ self.signals.T

    @cached_property
    def power(self) -> Single:
        return power_of(self.signals)

    def weighted_gram(self, weights: Single) -> Single:
        """With each moment scaled by its weight, (T,), of which most are 1."""
        changed = np.flatnonzero(weights < 1)
        part = self.signals.take(np.append(changed, changed + weights.size), axis=1)
        part.reshape(2 * len(part), -1)[:] *= np.sqrt(1 - weights[changed] ** 2)
        return self.gram - part @ part.T

    def weighted(self, weights: RealArray) -> "Band | None":
        """With a weight for each sample of the recording; without the moments of weight 0."""
        own = weights[self.samples]
        if (kept := np.flatnonzero(own)).size < _FEWEST_SAMPLES:
            return None
        signals = self.signals.reshape(2 * len(self.signals), -1) * own
        signals = signals if kept.size == own.size else signals.take(kept, axis=1)
        signals = signals.reshape(len(self.signals), -1)
        return replace(self, signals=signals, samples=self.samples[kept])

    def window(self, frequencies: FloatArray) -> FloatArray:
        return window_of(frequencies, self.low, self.high)


def power_of(signals: Single) -> Single:
    """Of each moment of a band's `signals`, over all rows."""
    return np.einsum("ij,ij->j", signals, signals).reshape(2, -1).sum(axis=0)


def faded(signals: FloatArray, segments: Segments) -> tuple[Single, IntArray, IntArray]:
    """`signals` with each segment centred, mirrored and faded out, so that no join is a step.

    Also returns the timeline of `Segments.mirrored`.
    """
    pad = round(_PAD_SECONDS * segments.rate)
    index, outside = segments.mirrored(pad)
    means = np.add.reduceat(signals, segments.starts, axis=-1) / segments.lengths
    padded = signals.take(index, axis=-1)
    padded -= (
        means.astype(padded.dtype)
        if means.shape[-1] == 1
        else np.repeat(means, segments.lengths + 2 * pad, -1)
    )
    beyond = np.flatnonzero(outside > 0)
    padded[..., beyond] *= np.cos(np.pi / 2 * outside[beyond] / pad) ** 2
    return padded.astype(np.float32, copy=False), index, outside


def split_into_bands(
    X: FloatArray,
    segments: Segments,
    edges: tuple[tuple[float, float], ...],
    top: float,
    each: Mapper = map,
    *,
    keep_phase: bool = False,
) -> list[Band]:
    """Those of the bands with these `edges` in Hz that hold data below `top`."""
    index, outside = segments.mirrored(round(_PAD_SECONDS * segments.rate))
    size = fft.next_fast_len(index.size, real=True)
    frequencies = fft.rfftfreq(size, 1 / segments.rate)
    n_kept = int(np.searchsorted(frequencies, min(top, max(high for _, high in edges))))
    spectrum = np.empty((len(X), n_kept), np.complex64)

    def transform(rows: slice) -> None:
        spectrum[rows] = fft.rfft(faded(X[rows], segments)[0], size)[:, :n_kept]

    list(each(transform, blocks(len(X), min(1 + 2**21 // size, _ROWS_TOGETHER))))

    bands: list[Band] = []
    densities = []
    for low, stated in edges:
        high = min(stated, top)
        if high - low < 0.3 * (stated - low) and bands:
            continue
        first, end = np.searchsorted(frequencies[:n_kept], (low, high))
        needed = end - first
        if keep_phase:  # with three samples to the fastest cycle, one of them is near each peak
            first, needed = 0, min(3 * end, size)
        count = fft.next_fast_len(int(max(needed, 1)))
        places = np.round(np.arange(count) * size / count).astype(np.intp)
        places = places[places < index.size]
        # Next to a join the mirror doubles some directions, and cancels others.
        margin = min(segments.rate / max(high - low, 1), 0.1 * np.median(segments.lengths))
        kept = np.flatnonzero(outside[places] <= -int(margin))
        if kept.size < _FEWEST_SAMPLES or end - first < _FEWEST_SAMPLES:
            continue
        window = window_of(frequencies[first:end], low, high) / np.sqrt(size)
        signals = fft.ifft(spectrum[:, first:end] * window.astype(np.float32), count, norm="ortho")
        signals = signals.take(kept, axis=1)
        parts = np.hstack([signals.real, signals.imag])
        bands.append(Band(low, high, parts, index[places[kept]], keep_phase))
        densities.append(np.vdot(signals, signals).real / kept.size)
    return [b for b, d in zip(bands, densities, strict=True) if d > _STOPPED * np.median(densities)]


def shrunk_whitener(
    covariance: RealArray, n_samples: float, rank: int
) -> tuple[FloatArray, FloatArray]:
    """W (rank, n) with WᵀW = (C + δI)⁻¹, loudest direction first; and each row's variance."""
    variances, directions = np.linalg.eigh(covariance.astype(np.float64))
    variances, directions = np.maximum(variances[::-1][:rank], 0), directions[:, ::-1][:, :rank]
    trusted = n_samples / constants.SAMPLES_PER_DIRECTION
    untrusted = np.interp(trusted, np.arange(rank + 1), np.append(variances, 0))
    added = max(untrusted, constants.SHRINKAGE * variances[rank // 2], _FAINTEST * variances[0])
    total = variances + (added or 1.0)
    return (directions / np.sqrt(total)).T, variances / total


def robust_whitening(data: RealArray, independent: float, rank: int) -> tuple[FloatArray, Single]:
    """The whitener of real `data`, and the Huber weights of the samples under which it holds."""
    weights = np.ones(data.shape[1], np.float32)
    gram = data @ data.T
    covariance = gram
    for last in False, True:
        whitener, variances = shrunk_whitener(covariance / data.shape[1], independent, rank)
        whitened = whitener.astype(np.float32) @ data
        weights = huber_weights(np.einsum("ij,ij->j", whitened, whitened), variances.sum() / 2)[0]
        if not last:
            part = data[:, weights < 1] * np.sqrt(1 - weights[weights < 1] ** 2)
            covariance = gram - part @ part.T
    return whitener, weights


def huber_weights(energy: Single, freedom: float) -> tuple[Single, float, float]:
    """Weights that scale each moment down to what Gaussian noise seldom exceeds.

    The noise's `energy` is a gamma variable of shape `freedom`. Also returns the factor that
    gives it unit scale, and the cap in that unit.
    """
    freedom = max(float(freedom), 1)
    cap = float(gammainccinv(freedom, constants.LOUD_SHARE))
    scale = freedom / max(median(energy), 1e-6 * float(energy.max()), 1e-20)
    return np.sqrt(cap / np.maximum(scale * energy, cap)), scale, cap


def unwhitened(whitener: FloatArray, directions: RealArray) -> FloatArray:
    """The maps (n, S) that `whitener` turns into the columns of `directions`."""
    return whitener.T / np.sum(whitener**2, axis=1) @ directions


def window_of(frequencies: FloatArray, low: float, high: float) -> FloatArray:
    """The gains of a band: flat over its middle third, and zero outside."""
    place = np.clip((frequencies - low) / (high - low), 0, 1)
    return np.sin(np.pi * np.minimum(1.5 * np.minimum(place, 1 - place), 0.5))
