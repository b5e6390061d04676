"""Trains of events, which fill so much of a recording that they are their own background.

In: the residual. Out: first traces and times, for `template_source`. A train is skewed and noise
is not, so this is projection pursuit for skewness in the whitened data Z, u ← Z·(uᵀZ)², which is
FastICA with a quadratic contrast (Hyvärinen 1999).

In Gaussian noise the skewness along a fixed direction is normal. Its maximum over the sphere of r
dimensions is that of a random cubic form: 1.657·√r standard errors (Auffinger, Ben Arous and Černý
2013), with tails no heavier than a normal's.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtrc, ndtr

from ..arrays import FloatArray, IntArray, RealArray, between_zeros, median
from ..tuning import event_constants as constants
from .bands import robust_whitening, window_of
from .residual import Residual
from .segments import Segments
from .significance import SIGNIFICANT
from .spectra import spread_of

#: With fewer events, even a perfect pace is not significant.
FEWEST_IN_TRAIN = 6

_CUBIC_MAXIMUM = 1.657
_STEADY_IN_NOISE = 0.45  # for intervals that are a gamma variable of shape 3
_MOST_SAMPLES = 8000
_STEPS = 8
_N_AXES = 3


def train_starts(residual: Residual) -> Iterator[tuple[FloatArray, IntArray, float]]:
    """The filters (n, 1) that may hold a train, the likeliest first; with peaks and a p-value."""
    segments, frequencies = residual.segments, residual.frequencies
    low, high = constants.TRAIN_BAND
    gains = between_zeros(window_of(frequencies[1:-1], low, high)) / residual.density() ** 0.25
    if not gains.any():
        return
    data = residual.filtered(gains / gains.max())
    step = max(int(segments.rate / (2 * high)), 1 + segments.size // _MOST_SAMPLES)
    kept = step * np.flatnonzero(residual.weights[::step])
    sample = data.take(kept, axis=1) * residual.weights[kept]
    independent = kept.size * min(1, step / segments.rate * (high - low))
    whitener, weights = robust_whitening(sample, independent, residual.rank)
    Z = whitener.astype(np.float32) @ sample * weights
    Z -= Z.mean(axis=1, keepdims=True)

    axes = np.eye(min(_N_AXES, len(Z)), len(Z), dtype=np.float32)
    directions = np.vstack([axes, _loud_directions(Z)])
    for _ in range(_STEPS):
        directions = np.square(directions @ Z) @ Z.T
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-30
    scores = _skewness_scores(directions @ Z)
    variances = np.einsum("ij,ij->i", Z, Z)
    dimensions = variances.sum() ** 2 / (variances @ variances)
    p_values = np.exp(-(np.maximum(scores - _CUBIC_MAXIMUM * np.sqrt(dimensions), 0) ** 2) / 2)
    # A train that is loud lies along a principal axis, and was not searched for.
    unsought = 2 * len(axes) * ndtr(-np.abs(_skewness_scores(axes @ Z)))
    p_values[: len(axes)] = np.minimum(p_values[: len(axes)], unsought)

    order = np.lexsort((-scores, np.maximum(p_values, SIGNIFICANT / 2)))
    alike = np.triu(np.abs(directions[order] @ directions[order].T), 1).max(axis=0)
    for k in order[alike < constants.SAME_SOURCE]:
        weights = whitener.T @ directions[k]
        y = weights.astype(np.float32) @ data
        peaks = first_peaks(y, segments, constants.REFRACTORY / 3)
        if is_train(peaks, segments):
            yield weights[:, None], peaks, float(2 * p_values[k])


def first_peaks(y: FloatArray, segments: Segments, spacing: float) -> IntArray:
    """The peaks that reach half the height of the typical one that stands out."""
    peaks = segments.peaks(y, 2 * spread_of(y), 0.0)
    if not peaks.size:
        return peaks
    heights = y[peaks]
    typical = float(np.quantile(heights, 0.9))
    for _ in range(2):
        typical = median(heights[heights > typical / 2])
    return segments.peaks(y, typical / 2, spacing)


def is_train(peaks: IntArray, segments: Segments) -> bool:
    """Whether most events follow another closely, yet not as the cycles of a rhythm do."""
    if peaks.size < FEWEST_IN_TRAIN:
        return False
    interval = median(np.diff(peaks)) / segments.rate
    return constants.REFRACTORY < interval < constants.TRAIN_INTERVAL


def steady_share(times: FloatArray, duration: float) -> float:
    """The share of `duration` that events at these seconds fill at short and steady intervals."""
    if times.size < FEWEST_IN_TRAIN:
        return 0.0
    intervals = np.diff(times)
    short = intervals < constants.TRAIN_INTERVAL
    return float(intervals[_are_steady(intervals) & short].sum() / duration)


def pace_p_value(peaks: IntArray) -> float:
    """That so many intervals are steady, if the peaks are those of broadband noise."""
    if peaks.size < FEWEST_IN_TRAIN:
        return 1.0
    steady = _are_steady(np.diff(peaks))
    # The median interval is steady by definition.
    return float(bdtrc(steady.sum() - 2, steady.size - 1, _STEADY_IN_NOISE))


def _are_steady(intervals: np.ndarray) -> np.ndarray:
    """One that is nearer to twice or half the usual one is from a beat that was missed or added."""
    return np.abs(np.log2(intervals / median(intervals) + 1e-9)) < 1 / 2


def _loud_directions(Z: RealArray) -> RealArray:
    """The third-moment tensor's two contractions lead to skewed directions, whatever their size."""
    energy = np.einsum("ij,ij->j", Z, Z)
    moments = Z[:, np.argsort(-energy, kind="stable")[: Z.shape[1] // 10 : 1 + Z.shape[1] // 80]]
    return np.vstack([Z @ energy, moments.T]) / np.sqrt(energy.max() + 1e-30) ** 3


def _skewness_scores(traces: RealArray) -> FloatArray:
    """Σy³ over its standard error in Gaussian noise with the same autocorrelation ρ: √(6NΣρ³)."""
    traces = traces / (traces.std(axis=1, keepdims=True) + 1e-30)
    count = traces.shape[1]
    lags = [np.einsum("ij,ij->i", traces[:, k:], traces[:, :-k]) / count for k in range(1, 5)]
    overlap = np.maximum(1 + 2 * np.sum(np.array(lags) ** 3, axis=0), 1)
    return np.einsum("ij,ij,ij->i", traces, traces, traces) / np.sqrt(6 * count * overlap)
