"""Close-ups of a component's events over the data, and their average."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...adapters.sensors.recording import runs
from ...core.arrays import FloatArray
from ..canvas import ACCENT, INK, MUTED, pin_labels, ruled_grid, tidy
from ..text import plain
from .components import fade, set_title
from .topomap import SensorLayout
from .units import unit_of

_ACTIVE = "#e3edf7"


@dataclass(frozen=True)
class EventRow:
    """One component at its strongest `channel`: the `data` and what is `removed`, (events, lags).

    Both are in SI units, and NaN beyond a join. `shown` are the events to draw on their own, with
    a title each. Times count from an event's peak. Of many `n_events`, the largest are given.
    """

    caption: str
    map_at_peak: FloatArray
    channel: str
    ch_type: str
    lags: FloatArray
    data: FloatArray
    removed: FloatArray
    shown: dict[int, str]
    doubtful: bool
    n_events: int

    @property
    def averages(self) -> tuple[FloatArray, FloatArray]:
        """Before and after removal, with each event turned to the sign that most have."""
        signs = np.sign(self.removed[:, [np.abs(self.lags).argmin()]])
        signs *= np.sign(signs.sum()) or 1
        count = np.maximum(np.isfinite(self.data).sum(axis=0), 1)
        before, after = (
            np.nansum(signs * x, 0) / count for x in (self.data, self.data - self.removed)
        )
        return before, after


def plot_events(
    layout: SensorLayout, rows: Sequence[EventRow], n_events: int, title: str | None, axes: Any
) -> Figure:
    """Draw a row for each component: its map, `n_events` close-ups, and the average."""
    columns = [(0.4, 1.3), (1.35, 1.7), *[(0.12, 1.7)] * (n_events - 1), (0.6, 2.1)]
    heights = [(0.6 + 0.25 * bool(title), 1.4), *[(0.7, 1.4)] * (len(rows) - 1)]
    figure, grid = ruled_grid(axes, columns, heights, (0.15, 0.8))
    for (head, *singles, average), row in zip(grid, rows, strict=True):
        layout.draw(head, row.map_at_peak, row.ch_type, colorbar=True)
        head.set_title(
            plain(row.caption), fontsize=9, color=MUTED if row.doubtful else "black", y=1.0
        )
        if row.doubtful:
            fade(head)
        _draw_events(singles, average, row)
    for ax in grid[-1, 1:]:
        ax.set_xlabel("Time from the peak (s)", fontsize=8)
    if axes is None:
        handles = [Line2D([], [], color=color) for color in (ACCENT, INK, "black")]
        names = ["data", "component", "data after removal", "where the component is not zero"]
        marks = [*handles, Patch(color=_ACTIVE)]
        figure.legend(marks, names, loc="lower center", ncols=4, fontsize=8, frameon=False)
    set_title(figure, title)
    return figure


def _draw_events(singles: Sequence[Axes], average: Axes, row: EventRow) -> None:
    unit = unit_of(row.ch_type)
    for ax in singles[len(row.shown) :]:
        ax.set_axis_off()
    if not row.shown:
        average.set_axis_off()
        average.text(0.5, 0.5, "no event", ha="center", color=MUTED, transform=average.transAxes)
        return
    for ax, (event, name) in zip(singles, row.shown.items(), strict=False):
        data, removed = unit.factor * row.data[event], unit.factor * row.removed[event]
        active = np.nan_to_num(removed) != 0
        shaded = [
            [(row.lags[a], 0), (row.lags[a], 1), (row.lags[b - 1], 1), (row.lags[b - 1], 0)]
            for a, b in runs(active)
        ]
        shade = PolyCollection(shaded, color=_ACTIVE, lw=0, transform=ax.get_xaxis_transform())
        ax.add_collection(shade, autolim=False)
        ax.plot(row.lags, data, color=ACCENT, lw=0.7)
        ax.plot(row.lags, data - removed, color="black", lw=0.7)
        ax.plot(row.lags, np.where(active, removed, np.nan), color=INK, lw=1.0)
        ax.set_title(name, fontsize=8, color=MUTED, y=1.0)
        if ax is not singles[0]:  # whose scales hold for the row
            ax.sharey(singles[0])
            ax.xaxis.set_visible(False)
            ax.yaxis.set_visible(False)
    singles[0].set_ylabel(f"{plain(row.channel)} ({unit.symbol})", fontsize=8)
    for values, color in zip(row.averages, (ACCENT, "black"), strict=True):
        average.plot(row.lags, unit.factor * values, color=color, lw=1.1)
    which = "the largest " * (len(row.data) < row.n_events)
    average.set_title(f"Average of {which}{len(row.data)}", fontsize=9, y=1.0)
    for ax in (*singles[: len(row.shown)], average):
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_xlim(row.lags[0], row.lags[-1])
    for ax in singles[0], average:
        tidy(ax)
        pin_labels(ax, 0.45, 0.25)
        reach = float(f"{0.6 * row.lags[-1]:.1g}")
        ax.set_xticks([-reach, 0, reach], [f"−{reach:g}", "0", f"{reach:g}"])
        ax.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
