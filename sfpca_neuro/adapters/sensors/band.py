"""Bringing signals into the frequency band that a model was fitted on."""

from collections.abc import Sequence

import mne
import numpy as np

from ...core.arrays import FloatArray

_TAPS_PER_SIDE = 12  # in samples after decimation
_CUTOFF = 0.8  # of the new Nyquist frequency, so that the stop band begins at it


def antialias_taps(decim: int) -> FloatArray:
    """The zero-phase low-pass filter applied before keeping one sample in `decim`."""
    from scipy.signal import firwin

    return firwin(2 * _TAPS_PER_SIDE * decim + 1, _CUTOFF / decim, window=("kaiser", 7.0))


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
