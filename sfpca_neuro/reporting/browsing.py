"""Figures in which a click marks a component for removal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from matplotlib.backend_bases import PickEvent
from matplotlib.figure import Figure

from ..adapters.sensors.containers import as_container
from ..viz.canvas import ACCENT
from ..viz.sensors import components
from ..viz.text import plain
from ..viz.traces import Timeline
from .sensor import View

#: Is told a component, and whether it is now to be removed.
Toggle = Callable[[int, bool], None]


def plot_components(
    view: View,
    picks: Any,
    toggle: Toggle,
    open_properties: Callable[[int], object] | None,
    **options: Any,
) -> Figure:
    """Draw the maps. A click on a title toggles the component; one on a map opens it, if it can."""
    chosen, excluded = view.picked(picks), set(view.exclude)
    maps = (view.fit.maps * view.fit.signed_peaks)[:, chosen]
    figure, drawn = components.plot_maps(view.layout, maps, [""] * len(chosen), **options)
    cells = np.array(drawn, object).reshape(len(chosen), -1)
    labels = dict(enumerate(view.labels))

    def name(place: int) -> None:
        index = chosen[place]
        now = replace(view, exclude=sorted(excluded), inst=None, marks={})
        vars(now)["labels"] = labels
        color = ACCENT if index in excluded else "black"
        cells[place, 0].set_title(plain(now.heading(index)), fontsize=9, color=color)

    def on_click(event: Any) -> None:
        for place, (index, own) in enumerate(zip(chosen, cells, strict=True)):
            on_map = event.inaxes in list(own)
            if on_map and open_properties is not None:
                open_properties(index)
            elif on_map or own[0].title.contains(event)[0]:
                excluded.symmetric_difference_update({index})
                toggle(index, index in excluded)
                name(place)
                figure.canvas.draw_idle()

    for place, index in enumerate(chosen):
        name(place)
        for ax in cells[place] if view.is_doubtful(index) else ():
            components.fade(ax)
    figure.canvas.mpl_connect("button_press_event", on_click)
    return figure


def browse_sources(
    view: View,
    picks: Any,
    span: tuple[float | None, float | None],
    toggle: Toggle,
    *,
    n_rows: int,
    title: str | None,
    **options: Any,
) -> Figure:
    """Open MNE's browser on the sources, each as tall as its row, above any EOG and ECG."""
    chosen, read, inst = view.picked(picks), view.sources, view.inst
    names = {f"{view.fit.component_names[k]} {view.labels[k]}".strip(): k for k in chosen}
    sources = read.data[chosen]
    peaks = np.abs(sources).max(axis=1, keepdims=True)
    rows = mne.pick_types(inst.info, meg=False, eog=True, ecg=True)
    witnesses = [inst.ch_names[row] for row in rows]
    scaled = sources / np.where(peaks > 0, peaks, 1)
    shown = as_container(scaled, list(names), read.recording, read.window, witnesses)
    shown.info["bads"] = [name for name, index in names.items() if index in view.exclude]
    options |= {
        "scalings": {"misc": 1.0},
        "n_channels": n_rows,
        "title": title or "SFPCA sources: click one to exclude it",
        "order": np.arange(len(shown.ch_names)),
        "show_scalebars": False,
        "show": False,
    }
    if read.recording.is_raw:
        if span != (None, None):
            low, high = Timeline(read.times, np.array([0]), read.sfreq).limits(*span)
            options |= {"start": low, "duration": high - low if span[1] is not None else 20.0}
        options = {"duration": 20.0, "group_by": "original", "clipping": None} | options
    else:
        for raw_only in ("show_first_samp", "time_format", "annotation_regex"):
            options.pop(raw_only, None)
        if span[1] is not None:
            options["n_epochs"] = max(
                round((span[1] - (span[0] or 0)) * read.sfreq / len(inst.times)), 1
            )
        options["group_by"] = "original"
    # The Qt browser has no public way to learn of a click.
    with mne.use_log_level("error"), mne.viz.use_browser_backend("matplotlib"):
        figure = shown.plot(**options)
    _make_room_for_names(figure, shown.ch_names)
    if not read.recording.is_raw:
        _let_clicks_mark_rows(figure)
    marked = set(shown.info["bads"])

    def follow(event: Any) -> None:
        now = set(figure.mne.info["bads"]) & names.keys()
        for name in now ^ marked:
            toggle(names[name], name in now)
        marked.symmetric_difference_update(now ^ marked)

    # After MNE's own handlers, which were connected first.
    for kind in ("button_press_event", "pick_event", "button_release_event", "close_event"):
        figure.canvas.mpl_connect(kind, follow)
    return figure


def _make_room_for_names(figure: Any, names: list[str]) -> None:
    """MNE's margin is fixed. The longest name counts, even if it is scrolled out of sight."""
    label = figure.mne.ax_main.get_yticklabels()[0]
    longest = figure.text(0, 0, "", fontproperties=label.get_fontproperties())
    widths = []
    for name in names:
        longest.set_text(plain(f"  {name}"))
        widths.append(longest.get_window_extent().width)
    longest.remove()
    lacking = max(max(widths) - label.get_window_extent().x1, 0) / figure.bbox.width
    margins = figure.subplotpars
    figure.subplots_adjust(left=min(margins.left + lacking, margins.right / 2))


def _let_clicks_mark_rows(figure: Any) -> None:
    """In epochs, MNE takes a click on a trace to mark the epoch. Pass it on to the trace's name."""
    browser, events, seen = figure.mne, figure.canvas.callbacks, [None]

    def redirect(click: Any) -> None:
        if not browser.bad_epochs or click is seen[0]:
            return
        seen[0] = click
        events.process(click.name, click)  # the same click again takes the mark away
        hit = [row for row, trace in enumerate(browser.traces) if trace.contains(click)[0]]
        if hit and not browser.butterfly:
            name = browser.ax_main.get_yticklabels()[hit[0]]
            events.process("pick_event", PickEvent("pick_event", figure.canvas, click, name))

    figure.canvas.mpl_connect("button_press_event", redirect)
