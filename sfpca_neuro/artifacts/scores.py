"""Scores of sources against EOG, ECG or any other signal."""

import inspect
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from .._warn import warn
from ..adapters.sensors.band import band_pass
from ..adapters.sensors.recording import Recording
from ..core.arrays import FloatArray
from ..core.checks import check_choice
from ..core.tuning.noise import robust_spread
from ..pipelines.sensor.reading import Sources

_BEATS_PER_MINUTE = (35, 220)
_FEWEST_BEATS = 8
_BEAT_HALF_WIDTH = 0.1  # seconds
# Unrelated sparse sources all score close to zero, and any score would stand out from that.
_LEAST_SPREAD = 0.1


class Scorer:
    """Sources and targets, on the same samples and in the same band."""

    def __init__(
        self, sources: Sources, l_freq: float | None, h_freq: float | None, by_annotation: bool
    ) -> None:
        self.unfiltered = sources
        self.recording, self.window = sources.recording, sources.window
        spans, kept = self.recording.segments(self.window, by_annotation)
        if not kept.any():
            raise ValueError("Every sample is inside a BAD annotation, so none can be scored.")
        lengths = np.diff(spans).ravel()
        self.good, self.lengths = np.repeat(kept, lengths), lengths[kept]
        self.band = l_freq, h_freq
        self.sources = self._filtered(sources.data[:, self.good])

    def score(self, target: Any, function: str | Callable[..., Any] = "pearsonr") -> FloatArray:
        """One score a source, from a function of the sources and, if given, the target."""
        if target is None:
            if isinstance(function, str):
                raise ValueError(f"score_func={function!r} needs a target.")
            # ICA passes the axis as the second argument; some functions know it only by name.
            by_name = "axis" in inspect.signature(function).parameters
            return np.asarray(
                function(self.sources, axis=1) if by_name else function(self.sources, 1)
            )
        signal = self._filtered(self._target(target)[None])[0]
        if function == "pearsonr":
            return _correlations(self.sources, signal)
        if isinstance(function, str):
            known = mne.preprocessing.get_score_funcs()
            check_choice(function, "score_func", list(known))
            return np.asarray(known[function](self.sources, signal))
        return np.asarray(function(self.sources, signal))

    def prominence(self, target: Any) -> FloatArray:
        """How far the target swings with each source, in deviations of its own background."""
        signal = self._filtered(self._target(target)[None])[0]
        signal = signal - np.median(signal)
        swing = np.abs((self.sources * np.abs(self.sources)) @ signal)
        # The floor serves noise-free signals, whose background is zero.
        background = max(robust_spread(signal), 1e-6 * np.abs(signal).max())
        scale = background * np.sum(self.sources**2, axis=1)
        return np.divide(swing, scale, out=np.zeros_like(scale), where=scale > 0)

    def beat_locking(self, target: Any) -> FloatArray:
        """The root of the share of each source's energy, near heartbeats, that repeats at each.

        A source that the beats only leak into may be all heartbeat in the band, so the share in
        the whole source counts as much.
        """
        sfreq = self.recording.sfreq
        beats = _heartbeats(self._target(target), self.lengths, sfreq)
        rate = 60 * sfreq * beats.size / self.lengths.sum()
        if beats.size < _FEWEST_BEATS or not _BEATS_PER_MINUTE[0] <= rate <= _BEATS_PER_MINUTE[1]:
            warn(
                f"No steady heartbeat was found ({beats.size} beats, {rate:.0f} a minute), so "
                'every score is zero. Name another channel, or use method="correlation".',
            )
            return np.zeros(len(self.sources))
        half = round(_BEAT_HALF_WIDTH * sfreq)
        sources = np.array([self.sources, self.unfiltered.data[:, self.good]])
        trials = sources.take(beats[:, None] + np.arange(-half, half + 1), 2, mode="clip")
        locked, whole = (trials.mean(axis=2) ** 2).sum(axis=2), (trials**2).mean(axis=2).sum(axis=2)
        return np.divide(locked, whole, out=np.zeros_like(whole), where=whole > 0).prod(0) ** 0.25

    def _filtered(self, signals: FloatArray) -> FloatArray:
        return band_pass(signals, self.lengths, self.recording.sfreq, *self.band)

    def _target(self, target: Any) -> FloatArray:
        if isinstance(target, str):
            channel = Recording(self.recording.inst, [target], "channels")
            signal = np.concatenate(
                [channel.read(*span)[0] for span in channel.chunks(self.window)]
            )
        else:
            signal = np.asarray(target, dtype=float).ravel()
        if signal.size == self.recording.n_times:
            signal = signal[slice(*self.window)]
        if signal.size == self.good.size:
            signal = signal[self.good]
        if signal.size != self.lengths.sum():
            raise ValueError(f"target has {signal.size} samples, but the sources {self.good.size}.")
        if not np.isfinite(signal).all():
            name = f"Channel {target}" if isinstance(target, str) else "target"
            raise ValueError(f"{name} holds NaN or Inf outside BAD spans.")
        return signal


def outliers(scores: FloatArray, limit: float) -> list[int]:
    """The highest scores, as long as each is `limit` deviations above the bulk of the others."""
    found = []
    ranking = np.argsort(-scores)
    for rank, index in enumerate(ranking[:-1]):
        others = scores[ranking[rank + 1 :]]
        centre = np.median(others)
        spread = max(robust_spread(others), _LEAST_SPREAD)
        if scores[index] - centre < limit * spread:
            break
        found.append(int(index))
    return found


def _correlations(sources: FloatArray, signal: FloatArray) -> FloatArray:
    sources, signal = sources - sources.mean(axis=1, keepdims=True), signal - signal.mean()
    norms = np.linalg.norm(sources, axis=1) * np.linalg.norm(signal)
    return np.divide(sources @ signal, norms, out=np.zeros_like(norms), where=norms > 0)


def _heartbeats(signal: FloatArray, lengths: np.ndarray, sfreq: float) -> np.ndarray:
    """The samples of the R peaks, by MNE's detector."""
    filtered = band_pass(signal[None], lengths, sfreq, 5, 35)
    if signal.size < 3 * sfreq or not filtered.any():
        return np.empty(0, dtype=int)
    ecg = mne.io.RawArray(filtered, mne.create_info(["ECG"], sfreq, "ecg"), verbose="error")
    events = mne.preprocessing.find_ecg_events(ecg, l_freq=None, h_freq=None, verbose="error")[0]
    return events[:, 0].astype(int)
