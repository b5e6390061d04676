"""Cleaning one recording of a cohort, and measuring what that did."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._names import component_indices
from .._warn import warn
from ..artifacts.labels import EYE_LABELS, known_labels
from ..estimators.loading import read_sfpca
from ..estimators.sensor import SFPCA
from ..io.output.content import REMOVED
from ..views.report import count_events
from ..views.sensor import event_row
from .fitting import fit_sensors
from .prepare import PADDING, load, prepare_sensors
from .settings import Cleaning, Settings

_HIGH_PASS = 1.0  # Hz


def model_for(
    original: Any, settings: Settings, cleaning: Cleaning, *, progress: bool
) -> tuple[SFPCA, Any]:
    """The model with its `exclude` set, and the high-passed copy of `original` to draw it on."""
    if isinstance(original, mne.Evoked):
        raise ValueError("An average cannot be cleaned. Clean the Raw or the Epochs, then average.")
    if cleaning.mark_only and not isinstance(original, mne.io.BaseRaw):
        raise ValueError("mark_only= needs a continuous recording.")
    load(original, 3)
    # Epochs are too short for such a filter.
    if isinstance(original, mne.io.BaseRaw) and settings.high_pass is None:
        settings = replace(
            settings, high_pass=_HIGH_PASS if original.info["highpass"] < _HIGH_PASS else None
        )
    copy = prepare_sensors(original, settings)
    if cleaning.model is None:
        model = fit_sensors(
            copy := copy.copy() if copy is original else copy, settings, progress=progress
        )
    else:
        model = read_sfpca(cleaning.model)
        if not isinstance(model, SFPCA):
            raise ValueError(f"model= names {cleaning.model}, which is a model of fMRI.")
        if not set(EYE_LABELS) <= set(model.labels_):
            model.label_components(copy)
    if cleaning.labels is not None or cleaning.components is not None or not model.exclude:
        model.exclude = _chosen(model, cleaning)
    if not model.exclude and cleaning.labels is None and cleaning.components is None:
        warn("No component is a blink or an eye movement, so nothing is removed.")
    return model, copy


def _chosen(model: SFPCA, cleaning: Cleaning) -> list[int]:
    default = EYE_LABELS if cleaning.components is None else ()
    labels = default if cleaning.labels is None else cleaning.labels
    numbers = component_indices(cleaning.components or [], model.n_components_, "components=")
    return sorted({*numbers, *(k for label in labels for k in model.labels_[label])})


def clean(model: SFPCA, original: Any, cleaning: Cleaning) -> float:
    """Clean and annotate `original`, in place; return the share of its samples concerned."""
    share = _remove(model, original, cleaning) if model.exclude else 0.0
    if isinstance(original, mne.io.BaseRaw):
        original.annotations.delete(np.flatnonzero(original.annotations.description == PADDING))
    return share


def _remove(model: SFPCA, original: Any, cleaning: Cleaning) -> float:
    sources = model.get_sources(original).get_data(model.exclude)
    changed = sources.any(axis=-2)
    if isinstance(original, mne.io.BaseRaw):
        labels = known_labels(model.labels_, model.n_components_)
        prefix = "sfpca_marked" if cleaning.mark_only else REMOVED
        for k in model.exclude:
            text = f"{prefix}_{labels[k].replace(' ', '_')}"
            model.get_annotations(original, k, description=text, min_gap=0, append=True)
    if not cleaning.mark_only:
        before = _baseline_levels(original)
        model.apply(original, on_baseline="ignore")
        if before is not None:
            # An artefact in the baseline had shifted its whole trial; no other trial changes.
            shifts = np.nan_to_num(_baseline_levels(original) - before)
            rows = np.arange(original.info["nchan"])
            original.apply_function(lambda data: data - shifts, picks=rows, channel_wise=False)
            changed[shifts.any(axis=(1, 2))] = True
    return float(changed.mean())


def _baseline_levels(inst: Any) -> Any:
    """The mean of each trial and channel in the baseline, or None if there is none in the data."""
    if getattr(inst, "baseline", None) is None:
        return None
    (start, stop), times, step = inst.baseline, inst.times, 1 / inst.info["sfreq"]
    # FIF rounds the limits to single precision.
    rounding = np.finfo(np.float32).eps * np.abs(times).max()
    inside = (times >= start - rounding) & (times <= stop + rounding)
    if not inside.any() or start <= times[0] - step or stop >= times[-1] + step:
        return None
    return inst.get_data(copy=False)[..., inside].mean(axis=-1, keepdims=True)


def blink_figures(model: SFPCA, inst: Any) -> dict[str, Any]:
    """The number of blinks, and if they are removed, how much of their average is left."""
    view, blinks = model._view(inst), model.labels_.get("blink", [])
    figures: dict[str, Any] = {"blinks": count_events(view, blinks)}
    if figures["blinks"] and blinks[0] in view.exclude:
        before, after = event_row(view, blinks[0], 1, removed=view.exclude).averages
        figures["share of blink left"] = float(
            np.linalg.norm(after) / (np.linalg.norm(before) or 1)
        )
    return figures
