"""The methods of SFPCA that recognise artefacts among the components."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import mne
import numpy as np

from ..adapters.sensors.recording import Recording
from ..artifacts.scores import Scorer, outliers
from ..core.arrays import FloatArray
from ..core.checks import check_choice
from .sensor_base import SensorBase

_DEFAULT_SCORE = 0.5
# Brain activity also correlates with a channel near the eyes, but never towers over the rest of it.
_EOG_CORRELATION = 0.3
_EOG_PROMINENCE = 4.0
_DEFAULT_Z = 3.0


class SensorArtifacts(SensorBase):
    """Scores of the components of a fitted :class:`SFPCA`."""

    @mne.verbose
    def score_sources(
        self,
        inst: Any,
        target: Any = None,
        score_func: str | Callable[..., Any] = "pearsonr",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = None,
        h_freq: float | None = None,
        reject_by_annotation: bool = True,
        *,
        verbose: bool | str | int | None = None,
    ) -> FloatArray:
        """Score each source, alone or against a target.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        target : str or array-like, optional
            A channel of `inst`, or a signal with one value a sample.
        score_func : str or callable
            A name from :func:`mne.preprocessing.get_score_funcs`, or a function of the sources,
            shape (n_components, n_times), and of the target if there is one.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float, optional
            Filter the sources and the target to this band first, in Hz.
        reject_by_annotation : bool
            Leave out BAD spans.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        scores : ndarray of shape (n_components,)
            A source that is zero throughout has a correlation of 0.
        """
        scorer = Scorer(self._read_sources(inst, start, stop), l_freq, h_freq, reject_by_annotation)
        return scorer.score(target, score_func)

    @mne.verbose
    def find_bads_eog(
        self,
        inst: Any,
        ch_name: str | Sequence[str] | None = None,
        threshold: float | str = "auto",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = 1,
        h_freq: float | None = 10,
        reject_by_annotation: bool = True,
        measure: str = "auto",
        *,
        verbose: bool | str | int | None = None,
    ) -> tuple[list[int], Any]:
        """Find the components that follow blinks and eye movements.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        ch_name : str or list of str, optional
            The channels to compare with, such as a frontal EEG channel. By default, all of
            type EOG.
        threshold : float or "auto"
            The least absolute correlation, or z-score. ``"auto"`` asks for a correlation of 0.3,
            and that the channel swings with the source by four times its usual deviation; with
            ``measure="zscore"`` it is 3.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float or None
            The band in which to compare, in Hz.
        reject_by_annotation : bool
            Leave out BAD spans.
        measure : {"auto", "correlation", "zscore"}
            What `threshold` applies to. ``"auto"`` reads a threshold above 1 as a z-score.
            A z-score measures a component against the others, without itself.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        indices : list of int
            The components found, best first. They are also kept in ``labels_["eog"]``.
        scores : ndarray of shape (n_components,), or a list with one for each channel
            The correlations.
        """
        scorer = Scorer(self._read_sources(inst, start, stop), l_freq, h_freq, reject_by_annotation)
        names = _channels_for(inst, ch_name, "eog")
        if not names:
            raise ValueError(
                "The recording has no EOG channel. Name a channel near the eyes, as in "
                'ch_name="Fp1".'
            )
        scores = [scorer.score(name, "pearsonr") for name in names]
        if threshold == "auto" and measure in ("auto", "correlation"):
            scores_if_prominent = [
                each * (scorer.prominence(name) >= _EOG_PROMINENCE)
                for name, each in zip(names, scores, strict=True)
            ]
            found = [_passing(each, _EOG_CORRELATION, measure) for each in scores_if_prominent]
        else:
            found = [_passing(each, threshold, measure) for each in scores]
        return self._label("eog", names, found, scores), scores[0] if len(names) == 1 else scores

    @mne.verbose
    def find_bads_ecg(
        self,
        inst: Any,
        ch_name: str | None = None,
        threshold: float | str = "auto",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = 8,
        h_freq: float | None = 16,
        method: str = "ctps",
        reject_by_annotation: bool = True,
        measure: str = "auto",
        *,
        verbose: bool | str | int | None = None,
    ) -> tuple[list[int], FloatArray]:
        """Find the components that follow the heartbeat.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        ch_name : str, optional
            The channel to compare with. By default the ECG channel or, if there is none, the
            mean of the magnetometers (or else of the gradiometers).
        threshold : float or "auto"
            The least absolute score (0.5 by default) or z-score (3 by default).
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float or None
            The band in which to compare, in Hz.
        method : {"ctps", "correlation"}
            ``"ctps"`` scores from 0 to 1 how closely a source repeats its phase and amplitude
            from beat to beat, whatever its lag. ``"correlation"`` compares it with the channel.
        reject_by_annotation : bool
            Leave out BAD spans.
        measure : {"auto", "correlation", "zscore"}
            As in `find_bads_eog`.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        indices : list of int
            The components found, best first. They are also kept in ``labels_["ecg"]``.
        scores : ndarray of shape (n_components,)
            The score of each component.
        """
        check_choice(method, "method", ("ctps", "correlation"))
        sources = self._read_sources(inst, start, stop)
        scorer = Scorer(sources, l_freq, h_freq, reject_by_annotation)
        names = _channels_for(inst, ch_name, "ecg")[:1]
        target = names[0] if names else _mean_meg(inst, sources.window)
        scores = scorer.beat_locking(target) if method == "ctps" else scorer.score(target)
        found = _passing(scores, threshold, measure)
        return self._label("ecg", names or ["ECG-MAG"], [found], [scores]), scores

    def _label(
        self, kind: str, names: list[str], found: list[list[int]], scores: list[FloatArray]
    ) -> list[int]:
        self.labels_ = {key: old for key, old in self.labels_.items() if key.split("/")[0] != kind}
        for number, (name, indices) in enumerate(zip(names, found, strict=True)):
            self.labels_[f"{kind}/{number}/{name}"] = indices
        best = np.abs(scores).max(axis=0)
        self.labels_[kind] = sorted({k for each in found for k in each}, key=lambda k: -best[k])
        return list(self.labels_[kind])


def _channels_for(inst: Any, ch_name: str | Sequence[str] | None, kind: str) -> list[str]:
    if ch_name is not None:
        return np.ravel(ch_name).tolist()
    channels = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    return [name for name, own in channels if own == kind and name not in inst.info["bads"]]


def _mean_meg(inst: Any, window: tuple[int, int]) -> FloatArray:
    names = _channels_for(inst, None, "mag") or _channels_for(inst, None, "grad")
    if not names:
        raise ValueError(
            "The recording has neither an ECG channel nor MEG. Name a channel that shows the "
            "heartbeat with ch_name=."
        )
    meg = Recording(inst, names)
    return np.concatenate([meg.read(*chunk).mean(axis=0) for chunk in meg.chunks(window)])


def _passing(scores: FloatArray, threshold: Any, measure: str) -> list[int]:
    check_choice(measure, "measure", ("auto", "correlation", "zscore"))
    if isinstance(threshold, str) and threshold == "auto":
        threshold = _DEFAULT_Z if measure == "zscore" else _DEFAULT_SCORE
    if not isinstance(threshold, Real) or not float(threshold) > 0:
        raise ValueError(f'threshold must be a positive number or "auto", got {threshold!r}.')
    limit = float(threshold)
    if measure == "zscore" or (measure == "auto" and limit > 1):
        return outliers(np.abs(scores), limit)
    return np.flatnonzero(np.abs(scores) >= limit).tolist()
