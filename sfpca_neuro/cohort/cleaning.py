"""Cleaning one recording of a cohort, and measuring what that did."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._names import component_indices
from .._warn import warn
from ..adapters.sensors.band import band_pass
from ..adapters.sensors.containers import subtract
from ..adapters.sensors.excerpt import is_large
from ..adapters.sensors.lazy import in_single_precision, subtracted
from ..adapters.sensors.recording import Recording
from ..artifacts.labels import EYE_LABELS, Verdict
from ..artifacts.leftovers import count_blinks
from ..estimators.loading import read_sfpca
from ..estimators.sensor import SFPCA
from ..io.output.content import REMOVED
from ..pipelines.sensor.cleaning import active_stretches, warn_of_removing
from ..reporting.findings import Done
from ..reporting.sensor import View, event_row
from .excerpt import excerpt_for
from .fitting import fit_sensors, labelled
from .prepare import PADDING, filtered, is_compressed, load, mark_and_reference, picked_channels
from .settings import Cleaning, Settings

_HIGH_PASS = 1.0  # Hz


def model_for(
    original: Any, settings: Settings, cleaning: Cleaning, *, progress: bool
) -> tuple[SFPCA, View]:
    """The model with its `exclude` set, and its view of `original`, which is left unfiltered."""
    if isinstance(original, mne.Evoked):
        raise ValueError("An average cannot be cleaned. Clean the Raw or the Epochs, then average.")
    if cleaning.mark_only and not isinstance(original, mne.io.BaseRaw):
        raise ValueError("mark_only= needs a continuous recording.")
    model, verdicts = _judged(original, settings, cleaning, progress)
    if cleaning.labels is not None or cleaning.components is not None or not model.exclude:
        model.exclude = _chosen(model, cleaning)
    view = model._view(original, sorted(set(model.exclude))).for_cleaning(verdicts)
    if not model.exclude and cleaning.labels is None and cleaning.components is None:
        warn(_why_nothing_is_removed(view))
    return model, view


def _judged(
    original: Any, settings: Settings, cleaning: Cleaning, progress: bool
) -> tuple[SFPCA, list[Verdict]]:
    """The labelled model, and the verdicts on its components. Its copy of the data is let go."""
    model = None if cleaning.model is None else _read_model(cleaning.model)
    copy, settings = _copy_to_fit(original, settings)
    if model is None:
        copy = copy.copy() if copy is original and not isinstance(copy, mne.io.BaseRaw) else copy
        model = fit_sensors(copy, settings, progress=progress)
    has_labels = set(EYE_LABELS) <= set(model.labels_)
    return model, (model._view(copy) if has_labels else labelled(model, copy)).verdicts


def _read_model(path: Path) -> SFPCA:
    model = read_sfpca(path)
    if not isinstance(model, SFPCA):
        kind = "fMRI" if hasattr(model, "mask_img_") else "evoked responses"
        raise ValueError(f"model= names {path}, which is a model of {kind}.")
    return model


def _copy_to_fit(original: Any, settings: Settings) -> tuple[Any, Settings]:
    """High-passed, with the settings for it. A large Raw stays on disk, and gives an excerpt."""
    is_raw = isinstance(original, mne.io.BaseRaw)
    # Epochs are too short for such a filter.
    if is_raw and settings.high_pass is None and original.info["highpass"] < _HIGH_PASS:
        settings = replace(settings, high_pass=_HIGH_PASS)
    large = is_raw and is_large(
        Recording(original, picked_channels(original, settings).ch_names), (0, original.n_times)
    )
    if not large or is_compressed(original):
        load(original, 1 if large else 3)
    mark_and_reference(original, settings)
    if not large:
        return filtered(original, settings), settings
    copy, settings = excerpt_for(original, settings)
    copy = filtered(copy, settings)
    return in_single_precision(copy), settings


def _chosen(model: SFPCA, cleaning: Cleaning) -> list[int]:
    labels = cleaning.labels_among(filter(None, model._require_fit().descriptions))
    if cleaning.labels is None and cleaning.components is None:
        # In MEG the heart is as large as the brain. In EEG it is seldom worth changing every beat.
        has_meg = not {"mag", "grad"}.isdisjoint(model.get_channel_types())
        labels = [*EYE_LABELS, *["heartbeat"] * has_meg]
    numbers = component_indices(cleaning.components or [], model.n_components_, "components=")
    return sorted({*numbers, *(k for label in labels for k in model.labels_.get(label, ()))})


def _why_nothing_is_removed(view: View) -> str:
    if not (suspects := [view.fit.component_names[k] for k in view.suspects]):
        return "No component is a blink or an eye movement, so nothing is removed."
    return (
        f"These {view.fit.info['nchan']} channels do not tell for sure whether "
        f"{' or '.join(suspects)} is an artefact, so nothing is removed."
    )


def clean(view: View, cleaning: Cleaning) -> tuple[Any, Done]:
    """The cleaned and annotated recording, and what was done. A Raw is cleaned as it is read."""
    recording, removal = view.courses.recording, view.removal(view.exclude)
    if view.exclude and not cleaning.mark_only:
        warn_of_removing(view.fit, recording, view.exclude)
    changed = np.asarray(view.sources.data[view.exclude].any(axis=0))
    taken = slice(0 if cleaning.mark_only else None)
    maps, courses = removal.maps[:, taken], removal.courses.data[taken]
    if recording.is_raw:
        cleaned = subtracted(recording, maps, courses)
        _annotate(cleaned, view, "sfpca_marked" if cleaning.mark_only else REMOVED)
    else:
        cleaned = view.inst.copy()
        before = _baseline_levels(cleaned)
        if view.exclude:
            subtract(view.fit.open(cleaned), (0, recording.n_times), maps, courses)
        if before is not None:
            # An artefact in the baseline had shifted its whole trial; no other trial changes.
            shifts = np.nan_to_num(_baseline_levels(cleaned) - before)
            rows = np.arange(cleaned.info["nchan"])
            cleaned.apply_function(lambda data: data - shifts, picks=rows, channel_wise=False)
            changed.reshape(len(shifts), -1)[shifts.any(axis=(1, 2))] = True
    blinks = count_blinks(view.fit, recording, removal)
    verb = "marked" if cleaning.mark_only else "removed"
    return cleaned, Done(verb, float(changed.mean()), blinks, by_command=True)


def _annotate(raw: Any, view: View, prefix: str) -> None:
    notes = raw.annotations
    notes.delete(np.flatnonzero(notes.description == PADDING))
    for k in view.exclude:
        if spans := active_stretches(view.sources, k, min_gap=0):
            firsts, ends = np.transpose(spans) / raw.info["sfreq"]
            text = f"{prefix}_{view.labels[k].replace(' ', '_')}"
            notes.append(raw.first_time + firsts, ends - firsts, text)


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


def cleaning_figures(view: View, done: Done) -> dict[str, Any]:
    """The columns of the summary that tell how the cleaning went."""
    blinks = view.labelled("blink")
    figures: dict[str, Any] = {
        "share cleaned": done.share,
        "blinks left": done.blinks and len(done.blinks.left),
        "doubtful components": len(view.suspects.keys() - view.exclude),
        "heartbeat removed": not set(view.exclude).isdisjoint(view.labelled("heartbeat")),
    }
    if view.count_events(blinks) and blinks[0] in view.exclude:
        averages = np.array(event_row(view, blinks[0], 1, removed=view.exclude).averages)
        # Drift is no part of a blink.
        before, after = band_pass(
            averages, averages.shape[1:], view.sources.sfreq, _HIGH_PASS, None
        )
        figures["share of blink left"] = float(
            np.linalg.norm(after) / (np.linalg.norm(before) or 1)
        )
    return figures
