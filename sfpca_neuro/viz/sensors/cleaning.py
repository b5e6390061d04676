"""Figures for choosing components to remove, and for checking the result."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...core.arrays import FloatArray
from ..canvas import ACCENT, FAINT, INK, axes_grid, is_offscreen, pin_labels, ruled_grid, tidy
from ..text import plain
from ..traces import envelope
from .components import set_title
from .topomap import SensorLayout
from .units import unit_of

_BINS = 350  # of two points each


def plot_overlay(
    layout: SensorLayout,
    times: FloatArray,
    before: FloatArray,
    after: FloatArray,
    *,
    title: str | None,
    axes: Any,
) -> Figure:
    """Draw (n_channels, n_samples) signals before and after cleaning.

    Each channel type has a row: all channels on the left, the most changed on the right.
    """
    # Large offsets would spread the channels far wider than any artefact.
    offset = np.median(np.nan_to_num(before), axis=1)
    offset[np.abs(offset) < np.ptp(np.nan_to_num(before), axis=1)] = 0
    n_types = len(layout.ch_types)
    rows = [(0.35 + 0.35 * bool(title), 2.0), *[(0.65, 2.0)] * (n_types - 1)]
    figure, grid = ruled_grid(axes, [(0.8, 4.6)] * 2, rows, (0.2, 0.55))
    for ax in grid.ravel()[1:] if axes is None else ():
        ax.sharex(grid[0, 0])
    for (every, single), kind in zip(grid, layout.ch_types, strict=True):
        unit, channels = unit_of(kind), layout.channels[kind]
        change = np.nansum((before[channels] - after[channels]) ** 2, axis=1)
        most = channels[change.argmax()]
        for ax, shown, width in ((every, channels, 0.4), (single, [most], 0.9)):
            for data, color in ((before, ACCENT), (after, "black")):
                values = (data[shown] - offset[shown, None]) * unit.factor
                _draw_channels(ax, times, values, color, width)
            pin_labels(ax, 0.5, 0.25)
            tidy(ax)
            ax.margins(x=0)
            ax.set_ylabel(unit.symbol, fontsize=9)
        every.set_title(f"{unit.label} ({len(channels)} channels)", fontsize=10, y=1.0)
        remark = "changed most" if change.any() else "nothing changed"
        single.set_title(f"{plain(layout.info['ch_names'][most])} ({remark})", fontsize=10, y=1.0)
    for ax in grid[-1]:
        ax.set_xlabel("Time (s)", fontsize=9)
    handles = [Line2D([], [], color=ACCENT), Line2D([], [], color="black")]
    grid[0, 1].legend(handles, ["before", "after"], fontsize=8, loc="upper right")
    set_title(figure, title)
    return figure


def _draw_channels(
    ax: Axes, times: FloatArray, values: FloatArray, color: str, width: float
) -> None:
    """In a file, which nobody can zoom into, many channels get one point for each pixel."""
    if not is_offscreen() or len(values) == 1:
        for row in values:
            ax.plot(*envelope(times, row, times[0], times[-1]), c=color, lw=width)
        return
    lines = [np.column_stack(envelope(times, row, times[0], times[-1], _BINS)) for row in values]
    ax.add_collection(LineCollection(lines, colors=color, linewidths=width))
    ax.autoscale_view()


def plot_scores(
    scores: Any,
    n_components: int,
    exclude: Any,
    *,
    labels: Any,
    axhline: Any,
    title: str | None,
    figsize: tuple[float, float] | None,
    n_cols: int | None,
    axes: Any,
) -> Figure:
    """Draw one bar a component for each row of scores, with the excluded ones marked."""
    rows = np.atleast_2d(np.asarray(scores, dtype=float))
    if rows.ndim != 2 or rows.shape[1] != n_components:
        raise ValueError(
            f"scores must hold one value for each of the {n_components} components, "
            f"but has shape {np.shape(scores)}."
        )
    names = [labels] * len(rows) if labels is None or isinstance(labels, str) else list(labels)
    if len(names) != len(rows):
        raise ValueError(f"labels must name each of the {len(rows)} sets of scores.")
    across = min(n_cols or 1, len(rows))
    down = -(-len(rows) // across)
    figure, grid = axes_grid(axes, (down, across), figsize or (6.4 * across, 0.6 + 2.2 * down))
    for unused in grid.flat[len(rows) :]:
        unused.set_axis_off()
    exclude = np.atleast_1d(exclude).tolist()
    components = np.arange(n_components)
    for ax, row, name in zip(grid.flat[: len(rows)], rows, names, strict=True):
        ax.bar(components, row, color=[ACCENT if k in exclude else INK for k in components])
        ax.axhline(0, color=FAINT, linewidth=0.8)
        for level in np.atleast_1d([] if axhline is None else axhline):
            ax.axhline(level, color=ACCENT, linewidth=0.8, linestyle="--")
        tidy(ax)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=20)
        ax.set_xlim(-0.6, n_components - 0.4)
        ax.set_ylabel("Score", fontsize=9)
        ax.set_title(plain(name or ""), fontsize=10)
    grid[-1, 0].set_xlabel("Component" + (" (orange: excluded)" if exclude else ""), fontsize=9)
    set_title(figure, title)
    return figure
