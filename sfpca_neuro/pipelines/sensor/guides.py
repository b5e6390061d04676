"""What a fit looks for on purpose, as guides for the core's search."""

from typing import Any

import mne
import numpy as np

from ...adapters.sensors.channels import listing
from ...adapters.sensors.matrix import Matrix, read_alongside
from ...adapters.sensors.scaling import Scaling
from ...core.arrays import FloatArray
from ...core.events.examples import ExamplesGuide
from ...core.events.guided import MapGuide, TimesGuide, TrainGuide
from ...core.events.sources import Guide
from ...core.tuning import event_constants as constants
from ...head.origins import Head
from .examples import Marks, in_matrix
from .settings import Settings


def guides_for(
    settings: Settings,
    matrix: Matrix,
    info: mne.Info,
    scaling: Scaling,
    examples: dict[str, Marks],
    *,
    gated: bool,
) -> list[Guide]:
    """For the scaled `matrix` of the channels in `info`. Only `gated` sources have a detector."""
    if examples:
        _check_for_examples(settings, matrix, list(examples), gated)
    if not settings.seeks_events:
        return []
    guides: list[Guide] = [ExamplesGuide(t, *in_matrix(t, m, matrix)) for t, m in examples.items()]
    if "eyes" in settings.seek:
        guides += _eyes(matrix, Head.of(info, ~scaling.flat), scaling)
    if "heart" in settings.seek and gated:
        guides += _heart(matrix, info, scaling)
    return guides + [TrainGuide()] * gated


def _check_for_examples(
    settings: Settings, matrix: Matrix, descriptions: list[str], gated: bool
) -> None:
    if not (settings.seeks_events and gated):
        raise ValueError(
            "examples= needs the search for events: leave whiten, noise and temporal_penalty at "
            "their defaults, and temporal_sparsity above 0."
        )
    if matrix.data.shape[1] < constants.SHORTEST_BACKGROUND * matrix.sfreq:
        raise ValueError(f"examples= needs {constants.SHORTEST_BACKGROUND:g} s of data or more.")
    if settings.n_components != "auto" and len(descriptions) > settings.n_components:
        raise ValueError(
            f"examples= has {len(descriptions)} descriptions ({listing(descriptions, 8)}), and "
            f"each takes a component, but n_components is {settings.n_components}."
        )


def good_channels(inst: Any, kind: str) -> list[str]:
    channels = zip(inst.ch_names, inst.get_channel_types(), strict=True)
    return [name for name, own in channels if own == kind and name not in inst.info["bads"]]


def _eyes(matrix: Matrix, head: Head, scaling: Scaling) -> list[Guide]:
    eog = read_alongside(matrix, good_channels(matrix.recording.inst, "eog"))
    eog /= np.abs(eog).max(axis=1, keepdims=True) + 1e-300
    if not head.origins:
        nothing = np.empty((len(matrix.data), 0))
        return [MapGuide("eyes", nothing, np.vstack([eog, -eog]), None)] * bool(len(eog))

    def log_odds(maps: FloatArray) -> FloatArray:
        return head.evidence(scaling.colorer @ maps).eyes

    filters = scaling.colorer.T @ head.blink_fields
    filters /= np.abs(filters).max(axis=0) + 1e-300
    return [MapGuide("eyes", filters, np.vstack([eog, -eog]), log_odds)]


def _heart(matrix: Matrix, info: mne.Info, scaling: Scaling) -> list[Guide]:
    names = good_channels(matrix.recording.inst, "ecg")
    traces = read_alongside(matrix, names)
    guides: list[Guide] = [
        TimesGuide("heart", y, name) for name, y in zip(names, traces, strict=True)
    ]
    is_mag = np.array(info.get_channel_types()) == "mag"
    if is_mag.any():  # the heart is far away, so its field is much the same in all of them
        mean = (is_mag @ scaling.colorer).astype(matrix.data.dtype)
        guides.append(TimesGuide("heart", mean @ matrix.data))
    return guides
