"""What the figures of a fitted SFPCA show: the step from the model and a recording to `viz`."""

import math
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import FloatArray
from ..operators import half_gain_frequency
from ..viz.report import add_figure, add_table, add_text
from ..viz.sensors import cleaning, components
from ..viz.sensors.components import Panel
from ..viz.sensors.topomap import SensorLayout
from ..viz.text import format_cell, percent
from ..viz.traces import Timeline

_OVERLAY_SECONDS = 10.0
_OVERLAY_MARGIN = 2.0
_ROWS_A_FIGURE = 10


def layout_of(model: Any) -> SensorLayout:
    """Return the model's sensors, ready to draw on."""
    fit = model._require_fit()
    return SensorLayout(fit.info, fit.type_scales)


def name_of(model: Any, index: int) -> str:
    """Return the name of a component, marked if it is to be removed."""
    name = model._require_fit().component_names[index]
    return f"{name} (excluded)" if index in list(model.exclude) else name


def half_gain_of(model: Any, index: int) -> float:
    """Return the frequency that a component's smoothing halves; infinite if there is none."""
    return half_gain_frequency(float(model.temporal_smoothness_[index]), model.sfreq_)


def read_panel(
    model: Any, inst: Any, picks: list[int], reject_by_annotation: bool
) -> tuple[Timeline, Panel]:
    """Return the picked components on a recording, each with its caption."""
    read = model._read_sources(inst)
    timeline = Timeline.of(inst, read.times, read.lengths, read.sfreq)
    sources = read.data[picks]
    if reject_by_annotation and not read.good.all():
        if not read.good.any():
            raise ValueError("Every sample is marked BAD. Pass reject_by_annotation=False.")
        timeline, sources = timeline.keep(read.good), sources[:, read.good]
    captions = [_caption(model, index, row) for index, row in zip(picks, sources, strict=True)]
    return timeline, Panel(model.get_components()[:, picks], sources, captions)


def _caption(model: Any, index: int, source: FloatArray) -> str:
    half_gain = half_gain_of(model, index)
    parts = [
        name_of(model, index),
        f"{percent(model.explained_variance_ratio_[index])} of variance",
        f"active {percent(float(np.mean(source != 0)))} of the time",
    ]
    if math.isfinite(half_gain):
        parts.append(f"half gain at {format_cell(half_gain)} Hz")
    return "  ·  ".join(parts)


def plot_overlay(
    model: Any,
    inst: Any,
    exclude: Any,
    picks: Any,
    span: tuple[float | None, float | None],
    title: str | None,
    axes: Any,
    **apply_args: Any,
) -> Figure:
    """Clean a copy of the recording, and draw it over the original."""
    cleaner = model.copy()
    if exclude is not None:  # In place of the model's own, which apply() would add.
        cleaner.exclude = np.atleast_1d(exclude).tolist()
    if isinstance(inst, mne.io.BaseRaw):
        whole = Timeline(inst.times, np.array([0]), inst.info["sfreq"])
        low, high = whole.limits(*_overlay_span(cleaner, inst, *span))
        # The margin lets the smoother see past the edges of what is drawn.
        first = max(0.0, low - _OVERLAY_MARGIN)
        before = inst.copy().crop(first, min(inst.times[-1], high + _OVERLAY_MARGIN))
        before.load_data(verbose="error")
        times = before.times + (before.first_samp - inst.first_samp) / whole.sfreq
    elif isinstance(inst, mne.BaseEpochs | mne.Evoked):
        before, times = inst, inst.times
        low, high = Timeline(times, np.array([0]), inst.info["sfreq"]).limits(*span)
    else:
        raise TypeError(f"inst must be Raw, Epochs or Evoked, not {type(inst).__name__}.")
    after = cleaner.apply(before.copy(), **apply_args)
    info = model._require_fit().info
    if picks is not None:
        wanted = mne.EvokedArray(np.zeros((len(inst.ch_names), 1)), inst.info, verbose="error")
        names = set(wanted.pick(picks).ch_names).intersection(info["ch_names"])
        if not names:
            raise ValueError("picks selects none of the channels that the model was fitted on.")
        info = mne.pick_info(info, mne.pick_channels(info["ch_names"], names, ordered=False))
    shown = (times >= low) & (times <= high)
    signals = [_signals(data, info["ch_names"])[:, shown] for data in (before, after)]
    if title is None:
        component_names = model._require_fit().component_names
        removed = ", ".join(component_names[index] for index in cleaner.exclude)
        title = f"Before and after removing {removed or 'nothing'}"
    return cleaning.plot_overlay(SensorLayout(info), times[shown], *signals, title=title, axes=axes)


def _overlay_span(
    cleaner: Any, raw: Any, start: float | None, stop: float | None
) -> tuple[float | None, float | None]:
    if start is not None or stop is not None:
        return start, stop
    removed = [k for k in range(cleaner.n_components_) if k in list(cleaner.exclude)]
    centre = 0.0
    if removed:
        read = cleaner._read_sources(raw)
        peaks = cleaner._require_fit().peak_amplitudes[removed, np.newaxis]
        size = np.abs(read.data[removed] / np.where(peaks > 0, peaks, 1)).sum(axis=0)
        centre = read.times[np.where(read.good, size, 0).argmax()]
    start = max(0.0, min(centre - _OVERLAY_SECONDS / 2, raw.times[-1] - _OVERLAY_SECONDS))
    return start, start + _OVERLAY_SECONDS


def _signals(inst: Any, names: list[str]) -> FloatArray:
    data = inst.get_data(picks=[inst.ch_names.index(name) for name in names])
    return data.mean(axis=0) if data.ndim == 3 else data


def add_to_report(model: Any, report: Any, inst: Any, title: str) -> None:
    """Add the summary, the parameters and the effect of cleaning to a section of a report."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")
    layout, count = layout_of(model), model.n_components_
    if count == 0:
        add_text(
            report, f"No component was found. {model._describe_data()}", "Result", section=title
        )
        return
    timeline, panel = read_panel(model, inst, list(range(count)), reject_by_annotation=True)
    caption = (
        "Each map shows the component at its peak, and each time course at its strongest "
        "channel. Grey stretches are exactly zero; dotted lines are joins."
    )
    for first in range(0, count, _ROWS_A_FIGURE):
        rows = slice(first, min(first + _ROWS_A_FIGURE, count))
        part = Panel(panel.maps[:, rows], panel.sources[rows], panel.captions[rows])
        name = "Components" + (f" {first} to {rows.stop - 1}" if count > _ROWS_A_FIGURE else "")
        figure = components.plot_panels(layout, timeline, [part])
        add_figure(report, figure, name, caption=caption, section=title)
    add_table(
        report, model.parameter_table(), "Parameters", caption=model._describe_data(), section=title
    )
    if len(model.exclude):
        figure = model.plot_overlay(inst, on_baseline="ignore", show=False)
        add_figure(report, figure, "Cleaning", section=title)
