"""The frequency band of a recording: what it is, and bringing signals into another."""

from collections.abc import Sequence

import mne
import numpy as np

from ...core.arrays import FloatArray, IntArray

#: In Hz. With a high-pass from here on, the signal between events rests at zero.
LEVELLING = 0.45

_WINDOW_SECONDS = 8.0
_COARSE_RATE = 12.0
_MOST_WINDOWS, _MOST_ROWS = 30, 16
# The power density below 0.2 Hz, over the highest from 0.5 to 3 Hz. Unfiltered EEG is above 1.
_FILTERED, _UNFILTERED = 0.03, 0.5
#: How far the filter of `decimated` reaches to either side, in samples after decimation.
DECIMATION_MARGIN = 12
_CUTOFF = 0.8  # of the new Nyquist frequency, so that the stop band begins at it


def antialias_taps(decim: int) -> FloatArray:
    """The zero-phase low-pass filter applied before keeping one sample in `decim`."""
    lags = np.arange(-DECIMATION_MARGIN * decim, DECIMATION_MARGIN * decim + 1)
    taps = np.sinc(_CUTOFF / decim * lags) * np.kaiser(lags.size, 7.0)
    return taps / taps.sum()


def decimated(signals: FloatArray, decim: int) -> FloatArray:
    """One sample in `decim` of (n, n_times), low-passed; beyond its ends a signal is constant.

    As products with a banded matrix, which BLAS does several times faster than `resample_poly`.
    """
    taps, width = antialias_taps(decim), 2 * DECIMATION_MARGIN
    count = -(-signals.shape[1] // decim)
    band = np.zeros((2 * width * decim, width))
    for column in range(width):
        band[column * decim : column * decim + taps.size, column] = taps
    n_blocks, before = -(-count // width), DECIMATION_MARGIN * decim
    after = (n_blocks + 1) * width * decim - before - signals.shape[1]
    blocks = np.pad(signals, [(0, 0), (before, after)], "edge").reshape(-1, width * decim)
    own, following = ((blocks @ half).reshape(len(signals), -1) for half in np.split(band, 2))
    return own[:, :count] + following[:, width : width + count]


def band_after(info: mne.Info, decim: int) -> tuple[float, float]:
    """The high-pass and low-pass edges of a recording once it is decimated, in Hz."""
    nyquist = info["sfreq"] / 2 / decim
    limit = nyquist if decim == 1 else 0.9 * _CUTOFF * nyquist
    return float(info["highpass"] or 0), float(min(info["lowpass"] or limit, limit))


def band_pass(
    signals: FloatArray,
    lengths: Sequence[int] | np.ndarray,
    sfreq: float,
    l_freq: float | None,
    h_freq: float | None,
) -> FloatArray:
    """Filter each segment of (n_signals, n_times) on its own, with MNE's default filter."""
    if h_freq is not None and h_freq >= sfreq / 2:
        h_freq = None
    if not signals.size or (not l_freq and h_freq is None):
        return signals
    from scipy.signal import detrend, oaconvolve

    taps = mne.filter.create_filter(None, sfreq, l_freq or None, h_freq, verbose="error")
    filtered = np.empty_like(signals)
    ends, sizes = np.cumsum(lengths), np.asarray(lengths)
    for size in np.unique(sizes):
        columns = (ends[sizes == size] - size)[:, None] + np.arange(size)
        # Mirroring suits segments shorter than the filter, but would put a kink in a trend.
        parts = signals[:, columns]
        rest = detrend(parts)
        padded = np.pad(rest, [(0, 0), (0, 0), (len(taps) // 2,) * 2], "reflect")
        passed = oaconvolve(padded, taps[None, None], mode="valid", axes=-1)
        filtered[:, columns] = passed + taps.sum() * (parts - rest)
    return filtered


def with_band(info: mne.Info, high_pass: float, low_pass: float) -> mne.Info:
    """A copy of `info` that states this band."""
    return mne.Info({**info, "highpass": float(high_pass), "lowpass": float(low_pass)}).copy()


def true_high_pass(signals: FloatArray, lengths: IntArray, sfreq: float, stated: float) -> float:
    """The high-pass of the data in Hz: the `stated` one, unless their spectrum says otherwise.

    MNE states none after filtering only some channels, and files often forget or invent one.
    """
    spectrum = _slow_spectrum(signals, lengths, sfreq)
    if spectrum is None:
        return stated
    frequencies, density = spectrum
    slowest = density[frequencies < 0.2].mean()
    if stated >= LEVELLING:
        return 0.0 if slowest > 4 * _UNFILTERED else stated
    if slowest > _FILTERED:
        return stated
    # MNE's filters halve the amplitude at half of a low edge.
    return max(round(2 * float(frequencies[np.argmax(density > 0.25)]), 1), stated)


def drift_share(signals: FloatArray, lengths: IntArray, sfreq: float) -> float:
    """In the median row, the share of the variance that is slower than about 0.25 Hz."""
    step, first = round(2 * sfreq), int((np.cumsum(lengths) - lengths)[lengths.argmax()])
    count = int(lengths.max()) // max(step, 1)
    if count < 4 or step < 8:
        return 0.0
    rows = signals[:: 1 + len(signals) // _MOST_ROWS, first : first + count * step]
    slow = rows.reshape(len(rows), count, step).mean(axis=2).var(axis=1)
    return float(np.median(slow / np.maximum(rows.var(axis=1), 1e-300)))


def steady_hum(signals: FloatArray, sfreq: float) -> tuple[float, float]:
    """The frequency of the sharpest line above 15 Hz, and its share of a row's fast variance."""
    length = min(round(sfreq), signals.shape[1])
    pieces = signals[:, : signals.shape[1] // length * length].reshape(len(signals), -1, length)
    pieces = (pieces - pieces.mean(axis=2, keepdims=True)) * np.hanning(length)
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    power = np.median(np.abs(np.fft.rfft(pieces)) ** 2, axis=1)[:, frequencies > 1.5]
    frequencies = frequencies[frequencies > 1.5]
    if np.count_nonzero(frequencies > 15) < 8:
        return 0.0, 0.0
    near = np.lib.stride_tricks.sliding_window_view(np.pad(power, ((0, 0), (4, 4)), "edge"), 9, 1)
    line = near[..., 3:6].sum(axis=2) - 3 * near[..., [0, 1, 7, 8]].mean(axis=2)
    shares = (line / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)).max(axis=0)
    best = int(np.argmax(shares * (frequencies > 15) * (power.mean(axis=0) >= near.mean(0).max(1))))
    return float(frequencies[best]), float(shares[best])


def _slow_spectrum(
    signals: FloatArray, lengths: IntArray, sfreq: float
) -> tuple[FloatArray, FloatArray] | None:
    """The typical density up to 3 Hz, as a share of its peak; None if the segments are short."""
    step = max(int(sfreq / _COARSE_RATE), 1)
    count = round(_WINDOW_SECONDS * sfreq / step)
    ends = np.cumsum(lengths)
    firsts = [
        first
        for start, end in zip(ends - lengths, ends, strict=True)
        for first in range(start, end - count * step + 1, max(count * step // 2, 1))
    ]
    if len(firsts) < 3 or sfreq < _COARSE_RATE:
        return None
    rows = signals[:: 1 + len(signals) // _MOST_ROWS]
    firsts = firsts[:: 1 + len(firsts) // _MOST_WINDOWS]
    pieces = np.array([rows[:, first : first + count * step] for first in firsts], float)
    pieces = pieces.reshape(len(firsts), len(rows), count, step).mean(axis=3)
    pieces -= np.median(pieces.mean(axis=2), axis=0)[:, None]
    power = np.median(np.abs(np.fft.rfft(pieces * np.hanning(count))) ** 2, axis=0)
    frequencies = np.asarray(np.fft.rfftfreq(count, step / sfreq), float)
    peaks = power[:, (frequencies >= 0.5) & (frequencies <= 3)].max(axis=1, keepdims=True)
    if not peaks.any():
        return None
    shares = np.median(power[peaks[:, 0] > 0] / peaks[peaks[:, 0] > 0], axis=0)
    return frequencies, shares / shares[(frequencies >= 0.5) & (frequencies <= 3)].max()
