"""What the figures of a fitted SFPCA show: the step from the model and a recording to `viz`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from ..adapters.sensors.matrix import Selection, within_limits
from ..adapters.sensors.recording import Recording
from ..artifacts.labels import Verdict, known_labels, verdicts_on
from ..core.arrays import FloatArray, IntArray
from ..core.events.segments import Segments
from ..core.events.significance import SIGNIFICANT
from ..operators import half_gain_frequency
from ..pipelines.sensor.blockwise import read_in_blocks
from ..pipelines.sensor.cleaning import Removal, check_baseline, removal_among, removal_of
from ..pipelines.sensor.events import peaks_of
from ..pipelines.sensor.reading import Sources, read_courses, sources_in
from ..pipelines.sensor.state import SensorFit
from ..viz.canvas import pick_components
from ..viz.panel import Panel
from ..viz.sensors import cleaning, components, events, properties
from ..viz.sensors.topomap import SensorLayout
from ..viz.text import p_value, percent
from ..viz.traces import Timeline
from .event_table import EventTable, event_table

_OVERLAY_SECONDS = 10.0
_MOST_AVERAGED = 500
_HALF_WINDOWS = (0.4, 1.2)  # seconds


@dataclass(frozen=True, eq=False)
class View:
    """A fit with the user's marks, `exclude` and `labels_`, and perhaps a recording."""

    fit: SensorFit
    exclude: list[int]
    marks: dict[str, list[int]]
    inst: Any = None

    @cached_property
    def layout(self) -> SensorLayout:
        return SensorLayout(self.fit.info, self.fit.type_scales)

    @cached_property
    def courses(self) -> Sources:
        """Of all maps. They are read once, for labels, tables, figures and what is removed."""
        recording = self.fit.open(self.inst)
        return read_courses(self.fit, self.fit.unmixing, recording, (0, recording.n_times))

    @cached_property
    def sources(self) -> Sources:
        return sources_in(self.fit, self.courses)

    @cached_property
    def verdicts(self) -> list[Verdict]:
        return verdicts_on(self.fit, self.sources)

    @cached_property
    def labels(self) -> list[str]:
        """The model's own, and for the others what the recording suggests."""
        known = known_labels(self.marks, self.fit.n_components)
        if self.inst is None:
            return known
        return [
            self.verdicts[k].label if own in ("", "eye") else own for k, own in enumerate(known)
        ]

    @cached_property
    def suspects(self) -> dict[int, str]:
        """The components that may be an artefact but are not labelled as one, with its name."""
        verdicts = enumerate(self.verdicts)
        return {k: v.may_be for k, v in verdicts if v.may_be and self.labels[k] == v.label}

    def for_cleaning(self, verdicts: list[Verdict]) -> "View":
        """With the `verdicts` of the fitted data, and courses as removing `exclude` reads them."""
        view = replace(self)
        vars(view)["verdicts"] = verdicts
        vars(view)["courses"] = read_in_blocks(self.fit, self.fit.open(self.inst), self.exclude)
        return view

    @cached_property
    def events(self) -> EventTable:
        return event_table(self.fit, self.sources, self.labels, range(self.fit.n_components))

    def count_events(self, components: Sequence[int]) -> int:
        """How many rows these components have in the list of events."""
        return sum(row["component"] in components for row in self.events)

    def labelled(self, label: str) -> list[int]:
        return [k for k, own in enumerate(self.labels) if own == label]

    def picked(self, picks: Any) -> list[int]:
        return pick_components(picks, self.fit.n_components)

    def is_doubtful(self, index: int) -> bool:
        return bool(self.fit.p_values[index] > SIGNIFICANT)

    def name(self, index: int) -> str:
        """Of a component, marked if it is to be removed."""
        return self.fit.component_names[index] + " (excluded)" * (index in self.exclude)

    def verdict(self, index: int) -> list[str]:
        """Its label and its significance, as far as they are known."""
        chance = p_value(self.fit.p_values[index]) + ", not significant" * self.is_doubtful(index)
        return [part for part in (self.labels[index], chance) if part]

    def heading(self, index: int) -> str:
        """Two or three lines to stand over a map."""
        separator = "\n" if self.is_doubtful(index) else ", "
        return f"{self.name(index)}\n{separator.join(self.verdict(index))}".strip()

    def panel(self, picks: list[int], reject_by_annotation: bool = True) -> tuple[Timeline, Panel]:
        """The picked components on the recording, each with its caption."""
        read = self.sources
        timeline = Timeline.of(self.inst, read.times, read.lengths, read.sfreq)
        # Hours of them are worth not copying.
        sources = read.data if picks == list(range(len(read.data))) else read.data[picks]
        if reject_by_annotation and not read.good.all():
            if not read.good.any():
                raise ValueError("Every sample is marked BAD. Pass reject_by_annotation=False.")
            timeline, sources = timeline.keep(read.good), sources[:, read.good]
        captions = [self._caption(index, row) for index, row in zip(picks, sources, strict=True)]
        doubtful = [place for place, index in enumerate(picks) if self.is_doubtful(index)]
        return timeline, Panel(self.fit.maps[:, picks], sources, captions, doubtful=doubtful)

    def removal(self, removed: list[int], refine: bool = True) -> Removal:
        if refine:
            return removal_among(self.fit, self.courses, removed)
        recording = self.fit.open(self.inst)
        return removal_of(self.fit, recording, (0, recording.n_times), removed, refine)

    def _caption(self, index: int, source: FloatArray) -> str:
        n_maps = self.fit.unmixing.readout.rules[index].n_maps
        parts = [
            self.name(index),
            *self.verdict(index),
            f"{percent(self.fit.explained_variance_ratio[index])} of variance",
            f"active {percent(float(np.mean(source != 0)))} of the time",
        ]
        return "  ·  ".join(parts + [f"first of {n_maps} maps"] * (n_maps > 1))


def plot_rows(view: View, picks: Any, reject_by_annotation: bool, **options: Any) -> Figure:
    """Draw each component's time course, and by default its maps."""
    timeline, panel = view.panel(view.picked(picks), reject_by_annotation)
    return components.plot_panels(view.layout, timeline, [panel], **options)


def plot_properties(
    view: View, picks: Any, reject_by_annotation: bool, axes: Any, **options: Any
) -> list[Figure]:
    """Draw a figure for each component."""
    chosen = view.picked(slice(5) if picks is None else picks)
    if axes is not None and len(chosen) > 1:
        raise ValueError("axes can take one component only; choose it with picks.")
    timeline, panel = view.panel(chosen, reject_by_annotation)
    return [
        properties.plot_properties(
            view.layout,
            timeline,
            panel,
            place,
            half_gain=half_gain_frequency(float(view.fit.result.alpha_v[index]), view.fit.sfreq),
            axes=axes,
            **options,
        )
        for place, index in enumerate(chosen)
    ]


def plot_events(
    view: View, picks: Any, n_events: int, window: float | None, title: str | None, axes: Any
) -> Figure:
    """Draw close-ups and the average of each component's events."""
    rows = [event_row(view, index, n_events, window) for index in view.picked(picks)]
    return events.plot_events(view.layout, rows, n_events, title, axes)


def event_row(
    view: View,
    index: int,
    n_events: int,
    window: float | None = None,
    removed: Sequence[int] | None = None,
) -> events.EventRow:
    """The events of one component, and what removing it, or all of `removed`, takes there."""
    fit, read = view.fit, view.sources
    source, channel = read.data[index] * read.good, fit.peak_channels[index]
    every = peaks_of(read, index)
    peaks = np.sort(every[np.argsort(-np.abs(source[every]))[:_MOST_AVERAGED]])
    if window is None:
        window = 2 * float(
            np.clip(np.count_nonzero(source) / max(every.size, 1) / read.sfreq, *_HALF_WINDOWS)
        )
    lags = np.arange(-(half := max(round(window / 2 * read.sfreq), 1)), half + 1)
    places = peaks[:, None] + lags
    low, high = Segments(read.lengths, read.sfreq).bounds(peaks)
    inside = (places >= low[:, None]) & (places < high[:, None])
    places = places.clip(low[:, None], high[:, None] - 1)

    one = Recording(read.recording.inst, [fit.info["ch_names"][channel]])
    removal = view.removal([index] if removed is None else list(removed))
    taken = np.tensordot(removal.maps[channel], removal.courses.data[:, places], 1)
    data, taken = (np.where(inside, values, np.nan) for values in (_samples(one, places), taken))
    if peaks.size:  # an amplifier's offset would push the event off its zero
        data -= np.nanmedian(data - taken, axis=1, keepdims=True)
    # From the largest to the smallest, so that the figure does not flatter.
    ranks = np.unique(np.linspace(0, peaks.size - 1, min(n_events, peaks.size)).round().astype(int))
    shown = np.argsort(-np.abs(source[peaks]))[ranks]
    return events.EventRow(
        view.heading(index),
        fit.maps[:, index] * float(source[np.abs(source).argmax()] or fit.signed_peaks[index]),
        one.names[0],
        fit.ch_types[channel],
        lags / read.sfreq,
        data,
        taken,
        {int(event): read.recording.place_of(int(peaks[event]), 1) for event in shown},
        view.is_doubtful(index),
        every.size,
    )


def _samples(channel: Recording, places: IntArray) -> FloatArray:
    """At `places` (n_events, lags). Of a long file, only those are read."""
    if channel.is_raw and channel.n_times > channel.chunk:
        rows = [channel.read(row[0], row[-1] + 1)[0, row - row[0]] for row in places]
        return np.reshape(rows, places.shape)
    spans = channel.chunks((0, channel.n_times))
    return np.concatenate([channel.read(*span)[0] for span in spans])[places]


def plot_overlay(
    view: View,
    picks: Any,
    span: tuple[float | None, float | None],
    title: str | None,
    axes: Any,
    *,
    on_baseline: str,
    refine: bool,
) -> Figure:
    """Draw the recording over what `apply` would leave of it without `view.exclude`."""
    inst, removal = view.inst, view.removal(view.exclude, refine)
    recording, info = removal.courses.recording, view.fit.info
    baseline = getattr(inst, "baseline", None) if view.exclude else None
    if baseline is not None:
        check_baseline(on_baseline)
    if recording.is_raw and span == (None, None):
        span = _around_largest(removal, view.fit.type_scales)
    low, high = Timeline(inst.times, np.array([0]), recording.sfreq).limits(*span)
    shown = np.flatnonzero((inst.times >= low) & (inst.times <= high))
    if recording.is_raw:
        before = recording.read(shown[0], shown[-1] + 1)
        after = before - removal.maps @ removal.courses.data[:, shown]
    else:
        firsts = range(0, recording.n_times, recording.epoch_length)
        total = sum(recording.read(at, at + recording.epoch_length) for at in firsts)
        before = np.asarray(total) / len(firsts)
        courses = removal.courses.data.reshape(-1, len(firsts), recording.epoch_length)
        after = before - removal.maps @ courses.mean(axis=1)
        if baseline is not None and on_baseline == "reapply":
            after = mne.baseline.rescale(after, inst.times, baseline, verbose="error")
        before, after = before[:, shown], after[:, shown]
    rows = _picked_rows(inst, info, picks)
    if title is None:
        removed = ", ".join(view.fit.component_names[index] for index in view.exclude)
        title = f"Before and after removing {removed or 'nothing'}"
    layout = SensorLayout(mne.pick_info(info, rows, verbose="error"))
    signals = before[rows], after[rows]
    return cleaning.plot_overlay(layout, inst.times[shown], *signals, title=title, axes=axes)


def without_rejected(view: View, reject: Any) -> View:
    """The view in which the windows of a Raw that break `reject` are left out, as ICA does."""
    limits = view.fit.selection.reject if isinstance(reject, str) else reject
    if not limits or not isinstance(view.inst, mne.io.BaseRaw):
        return view
    read = view.sources
    selection = Selection(reject=limits, tstep=view.fit.selection.tstep)
    good = np.zeros_like(read.good)
    for first, last in within_limits(read.recording, [read.window], selection):
        good[first:last] = True
    narrowed = replace(view)
    vars(narrowed)["courses"] = view.courses
    vars(narrowed)["sources"] = replace(read, good=read.good & good)
    return narrowed


def _picked_rows(inst: Any, info: mne.Info, picks: Any) -> list[int]:
    if picks is None:
        return list(range(info["nchan"]))
    wanted = mne.EvokedArray(np.zeros((len(inst.ch_names), 1)), inst.info, verbose="error")
    names = set(wanted.pick(picks).ch_names)
    if rows := [row for row, name in enumerate(info["ch_names"]) if name in names]:
        return rows
    raise ValueError("picks selects none of the channels that the model was fitted on.")


def _around_largest(removal: Removal, scales: FloatArray) -> tuple[float, float]:
    read = removal.courses
    weights = np.linalg.norm(removal.maps / scales[:, None], axis=0).astype(read.data.dtype)
    size = weights @ np.abs(read.data)
    centre, last = np.array([np.where(read.good, size, 0).argmax(), size.size - 1]) / read.sfreq
    start = max(0.0, min(centre - _OVERLAY_SECONDS / 2, last - _OVERLAY_SECONDS))
    return start, start + _OVERLAY_SECONDS
