"""Weights under which a recording is like the stationary noise that its p-values assume.

In: the data and their bands. Out: a weight for each sample. It is zero where a sample repeats an
earlier one, as in overlapping epochs; elsewhere it undoes slow changes of the background's level.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from ..arrays import BoolArray, FloatArray, RealArray, median
from .bands import Band, Single
from .segments import Segments

_FEWEST_REPEATED = 16  # samples in a row
_ROUNDING = 1e-6
_N_MIXTURES = 4
_LEVEL_BLOCKS = 11  # of a second each; longer than any event


def sample_weights(X: RealArray, segments: Segments, bands: list[Band]) -> Single:
    return (~repeated(X, segments) / _level(bands, segments)).astype(np.float32)


def repeated(X: RealArray, segments: Segments) -> BoolArray:
    """The samples that are copies of earlier ones, up to a baseline or a trend."""
    if segments.size <= 4 * _FEWEST_REPEATED:
        return np.zeros(segments.size, bool)
    mixing = np.random.default_rng(0).standard_normal((_N_MIXTURES, len(X))).astype(X.dtype)
    mixtures = mixing @ X
    copies = _copies(np.diff(mixtures, 2, prepend=mixtures[:, :2]))
    if segments.lengths.size > 1 and np.ptp(segments.lengths) == 0:
        copies |= _overlaps(mixtures.reshape(_N_MIXTURES, segments.lengths.size, -1))
    # A signal that is exactly periodic is no copy of anything.
    return copies & (np.count_nonzero(~copies) > 3 * segments.rate)


def _copies(bends: RealArray) -> BoolArray:
    """Sorted by one mixture, equal samples are neighbours, and the others confirm them."""
    tolerance = _ROUNDING * float(np.abs(bends[0]).mean())
    order = np.argsort(bends[0])
    close = np.flatnonzero(np.diff(bends[0, order]) <= 10 * tolerance)
    one, other = order[close], order[close + 1]
    # With a single channel, only the next sample can confirm.
    ahead = bends[0].take(one + 1, mode="clip") - bends[0].take(other + 1, mode="clip")
    same = (
        np.maximum(np.abs(bends[:, one] - bends[:, other]).max(axis=0), np.abs(ahead))
        <= 100 * tolerance
    )
    same &= np.abs(bends[0, one]) > 1000 * tolerance
    flags = np.zeros(order.size, np.float32)
    if np.count_nonzero(same) < _FEWEST_REPEATED:
        return flags > 0
    joined = np.zeros(order.size, bool)
    joined[close[same] + 1] = True
    firsts = np.flatnonzero(~joined)
    earliest = np.repeat(np.minimum.reduceat(order, firsts), np.diff(firsts, append=order.size))
    flags[order] = order != earliest
    return uniform_filter1d(flags, _FEWEST_REPEATED) > 0.5


def _overlaps(epochs: RealArray) -> BoolArray:
    """Where each epoch (m, E, T) begins with the end of the last, though filtered or resampled."""
    steps = np.diff(epochs, axis=-1)
    length = steps.shape[-1]
    earlier, later = steps[:, :-1], steps[:, 1:]
    size = fft.next_fast_len(2 * length, real=True)
    shared = fft.irfft((fft.rfft(earlier, size) * fft.rfft(later, size).conj()).sum(axis=0), size)
    tails = np.cumsum(np.sum(earlier**2, axis=0)[:, ::-1], axis=1)
    heads = np.cumsum(np.sum(later**2, axis=0), axis=1)
    # Column k is for an overlap of k + 1 samples.
    match = shared[:, :length][:, ::-1] / (np.sqrt(tails * heads) + 1e-30)
    counts = np.arange(1, length + 1)
    evidence = np.arctanh(match.clip(0, 0.999)) * np.sqrt(counts) * (match > 0.85)
    evidence[:, :_FEWEST_REPEATED] = 0
    overlap = np.where(evidence.any(axis=1), counts[evidence.argmax(axis=1)], 0)
    return (np.arange(length + 1) < np.append(0, overlap)[:, None]).ravel()


def _level(bands: list[Band], segments: Segments) -> FloatArray:
    """The running median of the amplitude, over all bands, against that of the whole."""
    count = int(segments.size / segments.rate)
    if count < 2 * _LEVEL_BLOCKS or not bands:
        return np.ones(segments.size)
    logs = []
    for band in bands:
        block = band.samples * count // segments.size
        sizes = np.bincount(block, minlength=count)
        means = np.bincount(block, np.log(band.power + 1e-30), count)[sizes > 0] / sizes[sizes > 0]
        logs.append(np.interp(np.arange(count), np.flatnonzero(sizes), means - median(means)))
    level = median_filter(np.median(logs, axis=0), _LEVEL_BLOCKS, mode="mirror") / 2
    # A gap that was filled with zeros must not be magnified.
    level = np.exp(level).clip(min=0.25)
    return np.interp(
        np.arange(segments.size), (np.arange(count) + 0.5) * segments.size / count, level
    )
