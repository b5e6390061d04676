"""The report of a fitted SFPCA: what was found and done, in words and then in figures."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from ..viz.report import ROWS_A_FIGURE, add_figure, add_image, add_table, add_text, save_figure
from ..viz.sensors import components, events
from ..viz.sensors.units import unit_of
from ..viz.text import format_cell, p_value, percent
from .findings import Done, advice, in_words
from .sensor import View, event_row, plot_overlay
from .tables import describe_data, parameter_table

_CLOSE_UPS = 4
TERMS = {
    "Component": "A map over the sensors together with a time course, which is exactly zero "
    "between its events. Components are numbered from the clearest repeated events down.",
    "Label": "A guess at what a component is, from its map and its time course. 'events' are "
    "transients of no known artefact, and may be the brain's. 'ongoing' is activity that waxes and "
    "wanes without distinct events.",
    "p value": "The chance that noise with this recording's spectra, but no events, gives any "
    "component as clear. Above 0.05 a component is drawn in grey: do not read it as events. A "
    "small value does not say that the source is in the brain.",
    "Active": "The share of the samples at which the time course is not zero. Removing the "
    "component changes these samples, and no others.",
    "Maps": "An event such as a blink may have up to three maps. The first is drawn; all are "
    "removed, and the close-ups show their sum.",
    "Variance explained": "The share of the data's variance that the first map and its time "
    "course add to those before them. Clear events can be small.",
    "Smoothness, half gain": "How strongly a map or a time course is smoothed. Half gain is the "
    "frequency whose amplitude that smoothing halves.",
    "Sparsity": "The threshold below which a map or a time course is zero, as a share of the one "
    "that would leave nothing.",
}


def add_to_report(
    report: Any, view: View, title: str, *, folder: Path | None = None, done: Done | None = None
) -> None:
    """Add a section to `report`; `done` is what became of `view.exclude`.

    The main figures are also written into `folder`, if there is one.
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")
    fit, count = view.fit, view.fit.n_components
    if count == 0:
        lines = [f"No component was found. {describe_data(fit)}", *advice(view, done or Done())]
        add_text(report, "\n\n".join(lines), "Result", section=title)
        return

    def add(figure: Figure, file: str, name: str, caption: str) -> None:
        if folder is None:
            add_figure(report, figure, name, caption=caption, section=title)
            return
        save_figure(figure, folder / f"{file}.png", overwrite=False)
        plt.close(figure)
        add_image(report, folder / f"{file}.png", name, caption=caption, section=title)

    add_text(report, "\n\n".join(in_words(view, done or Done())), "What was found", section=title)
    if view.exclude:
        rows = [event_row(view, k, _CLOSE_UPS, removed=view.exclude) for k in view.exclude]
        rows = rows[:ROWS_A_FIGURE]
        caption = " ".join(
            _before_and_after(view, k, r) for k, r in zip(view.exclude, rows, strict=False)
        )
        figure = events.plot_events(view.layout, rows, _CLOSE_UPS, None, None)
        add(figure, "removed", "Before and after", caption)
        figure = plot_overlay(
            view, None, (None, None), None, None, on_baseline="ignore", refine=True
        )
        add(
            figure,
            "cleaning",
            "All channels",
            "Around the largest change, or averaged over epochs.",
        )

    timeline, panel = view.panel(list(range(count)))
    add_table(report, _overview(view), "Overview", section=title)
    for first in range(0, count, ROWS_A_FIGURE):
        picks = range(first, min(first + ROWS_A_FIGURE, count))
        part = f" {first} to {picks[-1]}" if count > ROWS_A_FIGURE else ""
        suffix = f"-{first // ROWS_A_FIGURE + 1}" if first else ""
        add(
            components.plot_panels(view.layout, timeline, [panel.take(picks)]),
            f"components{suffix}",
            f"Components{part}",
            "Each map shows the component at its peak, and each time course at its strongest "
            "channel. Grey stretches are exactly zero; dotted lines are joins.",
        )
        rows = [event_row(view, k, _CLOSE_UPS) for k in picks]
        add(
            events.plot_events(view.layout, rows, _CLOSE_UPS, None, None),
            f"events{suffix}",
            f"Close-ups{part}",
            "Events of each component, from its largest to its smallest, at its strongest channel.",
        )
    terms = [{"term": term, "meaning": meaning} for term, meaning in TERMS.items()]
    add_table(report, terms, "Terms", section=title)
    table = parameter_table(fit, view.labels)
    add_table(report, table, "Parameters", caption=describe_data(fit), section=title)


def _before_and_after(view: View, index: int, row: events.EventRow) -> str:
    if not row.shown:
        return f"{view.fit.component_names[index]} has no event in this recording."
    unit = unit_of(row.ch_type)
    before, after = (format_cell(float(np.ptp(each)) * unit.factor) for each in row.averages)
    return (
        f"The average event of {view.fit.component_names[index]} spans {before} {unit.symbol} at "
        f"{row.channel} before removal, and {after} {unit.symbol} after."
    )


def _overview(view: View) -> list[dict[str, Any]]:
    fit = view.fit
    return [
        {
            "component": view.name(k),
            "label": view.labels[k],
            "significance": p_value(fit.p_values[k]) + " (not significant)" * view.is_doubtful(k),
            "events": view.count_events([k]),
            "strongest channel": fit.info["ch_names"][fit.peak_channels[k]],
            "active": percent(float(np.mean(view.sources.data[k] != 0))),
        }
        for k in range(fit.n_components)
    ]
