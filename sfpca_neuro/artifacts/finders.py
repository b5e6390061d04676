"""Finding the components that follow the eyes, the heart or muscle."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..adapters.sensors.band import band_pass
from ..adapters.sensors.channels import listing
from ..adapters.sensors.recording import Recording
from ..adapters.sensors.spelling import own_spelling
from ..core.arrays import FloatArray
from ..core.checks import check_choice
from ..core.tuning import event_constants as constants
from ..pipelines.sensor.reading import Sources
from ..pipelines.sensor.state import SensorFit
from .labels import EYE_LABELS, muscle_score, verdict_on
from .scores import Scorer, outliers
from .traits import traits_of

_DEFAULT_SCORE = 0.5
_DEFAULT_Z = 3.0


class Finding(NamedTuple):
    """The components found, best first, their scores, and the entries for `labels_`."""

    indices: list[int]
    scores: Any
    marks: dict[str, list[int]]


def find_eyes(
    fit: SensorFit, scorer: Scorer, ch_name: Any, threshold: Any, measure: str
) -> Finding:
    names = _channels_for(scorer.recording.inst, ch_name, "eog")
    if not names:
        raise ValueError(
            'The recording has no EOG channel. Name a channel near the eyes, as in ch_name="Fp1", '
            "or use label_components, which needs none."
        )
    scores = [scorer.score(name, "pearsonr") for name in names]
    if threshold == "auto" and measure in ("auto", "correlation"):
        traits = traits_of(fit, scorer.unfiltered)
        by_map = np.array([verdict_on(each).label in EYE_LABELS for each in traits], bool)
        unknown = np.array([np.isnan(each.eyes) for each in traits], bool)
        if unknown.any():
            unknown &= _map_agreement(fit, scorer.unfiltered) >= 0.8
        found = []
        for name in names:
            # A blink leaks into other components, so a correlation alone would flag the brain.
            swing = scorer.prominence(name)
            eyes = (by_map & (swing > 1)) | (unknown & (swing >= constants.EYE_PROMINENCE))
            found.append(np.flatnonzero(eyes).tolist())
    else:
        found = [_passing(each, threshold, measure) for each in scores]
    best = np.abs(scores).max(axis=0)
    indices = sorted({k for each in found for k in each}, key=lambda k: -best[k])
    marks = {
        f"eog/{n}/{name}": each for n, (name, each) in enumerate(zip(names, found, strict=True))
    }
    return Finding(indices, scores[0] if len(names) == 1 else scores, marks | {"eog": indices[:]})


def find_heart(scorer: Scorer, ch_name: Any, threshold: Any, method: str, measure: str) -> Finding:
    inst = scorer.recording.inst
    names = _channels_for(inst, ch_name, "ecg")[:1]
    target = names[0] if names else _mean_meg(inst, scorer.window)
    scores = scorer.beat_locking(target) if method == "ctps" else scorer.score(target)
    indices = sorted(_passing(scores, threshold, measure), key=lambda k: -abs(scores[k]))
    name = names[0] if names else "ECG-MAG"
    # ICA has the first key for one method and the second for the other.
    keys = [f"ecg/{ch_name or 'ECG-MAG'}"] * (method == "ctps") + [f"ecg/0/{name}", "ecg"]
    return Finding(indices, scores, dict.fromkeys(keys, indices[:]))


def find_muscle(fit: SensorFit, sources: Sources, threshold: Any, band: tuple[Any, Any]) -> Finding:
    if not isinstance(threshold, Real) or not 0 < float(threshold) <= 1:
        raise ValueError(f"threshold must be above 0 and at most 1, got {threshold!r}.")
    sources = replace(sources, data=band_pass(sources.data, sources.lengths, sources.sfreq, *band))
    scores = np.array([muscle_score(each) * each.significant for each in traits_of(fit, sources)])
    indices = sorted(np.flatnonzero(scores >= threshold).tolist(), key=lambda k: -scores[k])
    return Finding(indices, scores, {"muscle": indices[:]})


def _map_agreement(fit: SensorFit, sources: Sources) -> FloatArray:
    """The cosine between each map and what really goes with its source in this recording."""
    recording, first = sources.recording, sources.window[0]
    seen = np.zeros(fit.maps.shape)
    for span in recording.chunks(sources.window):
        steps = np.diff(sources.data[:, span[0] - first : span[1] - first])  # blind to drift
        seen += np.nan_to_num(np.diff(recording.read(*span)), posinf=0, neginf=0) @ steps.T
    seen, maps = seen / fit.type_scales[:, None], fit.maps / fit.type_scales[:, None]
    lengths = np.linalg.norm(seen, axis=0) * np.linalg.norm(maps, axis=0)
    return np.sum(seen * maps, axis=0) / np.where(lengths > 0, lengths, 1)


def _channels_for(inst: Any, ch_name: str | Sequence[str] | None, kind: str) -> list[str]:
    if ch_name is not None:
        return own_spelling(np.ravel(ch_name).tolist(), inst.ch_names)
    channels = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    names = [name for name, own in channels if own == kind]
    good = [name for name in names if name not in inst.info["bads"]]
    if names and not good and (kind == "eog" or (kind == "ecg" and "meg" not in inst)):
        raise ValueError(
            f"Every {kind.upper()} channel is marked bad: {listing(names)}. To use one all the "
            "same, or another channel, name it with ch_name=."
        )
    return good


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
