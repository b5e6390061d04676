"""What removing components takes from a recording, and where."""

from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..._warn import warn
from ...adapters.sensors.band import LEVELLING, steady_hum
from ...adapters.sensors.channels import listing
from ...adapters.sensors.containers import subtract
from ...adapters.sensors.matrix import Selection, read_matrix
from ...adapters.sensors.preprocessing import project_maps
from ...adapters.sensors.recording import Recording, Span, runs
from ...adapters.sensors.scaling import centre_of
from ...core.arrays import FloatArray
from ...core.events.significance import SIGNIFICANT
from .changes import warn_of_unmarked_changes
from .reading import Sources, read_courses
from .state import SensorFit

# Events this many times the ongoing activity are worth removing, even if too few to be significant.
_TOWERING = 4.0
_LOUD_HUM = 0.25  # of some channel's variance
_ALWAYS_ACTIVE = 0.95


@dataclass(frozen=True)
class Removal:
    """`maps` (n_channels, M) in physical units times `courses.data` (M, n_times) is subtracted."""

    maps: FloatArray
    courses: Sources


def removal_of(
    fit: SensorFit, recording: Recording, window: Span, components: list[int], refine: bool
) -> Removal:
    """With `refine`, every map of the components; without, the first of each."""
    unmixing, firsts = fit.unmixing, fit.unmixing.readout.firsts
    columns = unmixing.readout.columns(components) if refine else firsts[components].tolist()
    if refine and fit.removal is not None:
        unmixing, columns = fit.removal.select(components), list(range(len(components)))
    elif fit.has_shapes and components:  # a source depends only on those before it
        unmixing = unmixing.select(list(range(max(components) + 1)))
    courses = read_courses(fit, unmixing, recording, window)
    maps = project_maps(fit.physical(unmixing)[:, columns], fit.info, recording.inst.info)
    return Removal(maps, replace(courses, data=courses.data[columns]))


def removal_among(fit: SensorFit, courses: Sources, components: list[int]) -> Removal:
    """The same with `refine`, from the `courses` of all maps, which were read before."""
    if fit.removal is not None:
        return removal_of(fit, courses.recording, courses.window, components, True)
    columns = fit.unmixing.readout.columns(components)
    maps = project_maps(
        fit.physical(fit.unmixing)[:, columns], fit.info, courses.recording.inst.info
    )
    # Neighbouring rows, as those of one component are, need no copy.
    is_run = len(columns) and np.all(np.diff(columns) == 1)
    data = courses.data[columns[0] : columns[-1] + 1] if is_run else courses.data[columns]
    return Removal(maps, replace(courses, data=data))


def remove(
    fit: SensorFit,
    inst: Any,
    components: list[int],
    span: tuple[float | None, float | None],
    on_baseline: str,
    refine: bool,
) -> None:
    """Subtract the components from `inst`, in place."""
    window = fit.open(inst).window(*span)
    if not components:
        return
    baseline = getattr(inst, "baseline", None)
    if baseline is not None:
        check_baseline(on_baseline)
    if not inst.preload:
        inst.load_data()
    recording = fit.open(inst)
    removal = removal_of(fit, recording, window, components, refine)
    warn_of_removing(fit, recording, components)
    subtract(recording, window, removal.maps, removal.courses.data)
    if baseline is not None and on_baseline == "reapply":
        inst.apply_baseline(baseline)


def warn_of_removing(fit: SensorFit, recording: Recording, components: list[int]) -> None:
    """Of all that makes removing these components from this recording doubtful."""
    _warn_of_repaired(fit, recording.inst)
    _warn_unless_events(fit, recording, components)
    warn_of_unmarked_changes(fit, recording)


def check_baseline(action: str) -> None:
    message = (
        "The data are baseline-corrected, and removing components can shift the baseline. "
        'Pass on_baseline="reapply" to correct it again, or "ignore".'
    )
    if action == "raise":
        raise ValueError(message)
    if action == "warn":
        warn(message)


def _warn_of_repaired(fit: SensorFit, inst: Any) -> None:
    types, fitted = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True)), {*fit.ch_types}
    good_again = [name for name in fit.bads if name not in inst.info["bads"]]
    if names := [name for name in good_again if types.get(name) in fitted]:
        warn(
            f"These channels were bad at the fit, so they are not cleaned: {listing(names)}. "
            "Interpolate them after apply, not before."
        )


def _warn_unless_events(fit: SensorFit, recording: Recording, components: list[int]) -> None:
    # The beats of a heart or a train are events, however faint they are and however closely they
    # follow each other.
    beating = np.isin(fit.guides, ("heart", "train")) & (fit.p_values <= SIGNIFICANT)
    components = [k for k in components if not beating[k]]
    steady = (fit.p_values > SIGNIFICANT) & (fit.prominence < _TOWERING)
    if fit.has_shapes:
        steady |= (fit.active_fraction > _ALWAYS_ACTIVE) & (fit.prominence < _TOWERING)
    if names := [fit.component_names[k] for k in components if steady[k]]:
        warn(
            f"{listing(names)} cannot be told from ongoing activity. Removing it cuts pieces out "
            "of a continuous signal, which can be worse than doing nothing. For line noise, drift "
            "or steady muscle tone, use a filter or ICA."
        )
    elif np.any(fit.prominence[components] < _TOWERING) or fit.removal is not None:
        frequency, share = steady_hum(recording.probe(), recording.sfreq)
        if share > _LOUD_HUM:
            warn(
                f"The recording has steady line noise at {frequency:.0f} Hz, which removing "
                "components cannot cure, since it never pauses. Use a notch filter or ICA for it."
            )


def active_stretches(sources: Sources, row: int, min_gap: float) -> list[Span]:
    """Where a source is not zero, across gaps shorter than `min_gap` seconds but never a join."""
    spans = []
    for first, last in sources.recording.stretches(sources.window):
        active = sources.data[row, first:last] != 0
        for begin, end in runs(~active):
            inner = begin > 0 and end < active.size
            active[begin:end] = inner and end - begin < min_gap * sources.sfreq
        spans += [(first + begin, first + end) for begin, end in runs(active)]
    return spans


def as_annotations(raw: Any, spans: list[Span], texts: list[str]) -> mne.Annotations:
    """In the frame that `raw.set_annotations` expects."""
    firsts, ends = np.reshape(spans, (-1, 2)).T / raw.info["sfreq"]
    date = raw.info["meas_date"]
    return mne.Annotations(firsts + (raw.first_time if date else 0), ends - firsts, texts, date)


def append_annotations(raw: Any, marks: mne.Annotations) -> None:
    """Add `as_annotations` to those of `raw`, which stay where they are."""
    onsets = marks.onset + (raw.first_time if marks.orig_time is None else 0)
    raw.annotations.append(onsets, marks.duration, marks.description)


def variance_by_type(fit: SensorFit, sources: Sources, components: list[int]) -> dict[str, float]:
    """1 − ‖X − maps · sources‖² / ‖X‖², with X centred as in the fit and outside BAD spans."""
    selection = Selection(reject_by_annotation=fit.selection.reject_by_annotation)
    data = read_matrix(sources.recording, selection).data
    levelled = fit.has_shapes and sources.recording.inst.info["highpass"] >= LEVELLING
    data -= centre_of(data, levelled=levelled)[:, None]
    courses = sources.data[components][:, sources.good]
    total, left = np.empty((2, len(data)))
    for row, weights in enumerate(fit.maps[:, components]):
        total[row], left[row] = np.sum(data[row] ** 2), np.sum((data[row] - weights @ courses) ** 2)
    types = np.array(fit.ch_types)
    sums = {kind: (total[types == kind].sum(), left[types == kind].sum()) for kind in fit.ch_types}
    return {kind: float(1 - rest / whole) if whole else 0.0 for kind, (whole, rest) in sums.items()}
