"""Brain maps beside their time courses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import FloatArray
from .canvas import axes_grid, tidy
from .panel import Panel
from .slices import SliceView
from .text import plain
from .traces import draw_trace

_STACKED_SLICES = 7
_FLAT_COLUMNS = 3


def plot_panels(
    view: SliceView, run_lengths: Sequence[int], t_r: float, panels: Sequence[Panel], axes: Any
) -> Figure:
    """Draw a row for each component: for each panel, slices and then the time course."""
    count = len(panels[0].sources)
    widths = [2.6 if view.is_flat else 3.9, 7.0 if len(panels) == 1 else 4.2] * len(panels)
    size = (sum(widths) + 0.7, 0.6 + 1.5 * count)
    figure, grid = axes_grid(axes, (count, len(widths)), size, width_ratios=widths)
    times = t_r * np.arange(sum(run_lengths), dtype=np.float64)
    starts = np.cumsum(run_lengths) - run_lengths
    for k, row in enumerate(grid):
        # All methods are cut at the same place, so that their maps can be compared.
        cuts = view.through_peak(panels[0].maps[:, k])
        for panel, (map_ax, time_ax) in zip(panels, row.reshape(-1, 2), strict=True):
            values = panel.maps[:, k]
            image = view.draw(map_ax, values, cuts)
            at_peak = panel.sources[k] * np.abs(values).max()
            draw_trace(time_ax, times, at_peak, starts=starts, color=panel.color)
            time_ax.set_title(plain(panel.captions[k]), loc="left", fontsize=9)
            time_ax.set_xlim(times[0], times[-1])
            time_ax.set_ylabel("At peak", fontsize=8)
            tidy(time_ax)
    runs = f", {len(run_lengths)} runs end to end" if len(run_lengths) > 1 else ""
    for time_ax in grid[-1, 1::2]:
        time_ax.set_xlabel(f"Time (s){runs}", fontsize=9)
    if axes is None:
        _add_scale(figure, image, grid[:, 0])
    return figure


def plot_maps(view: SliceView, maps: FloatArray, captions: Sequence[str], axes: Any) -> Figure:
    """Draw each column of `maps` (n_voxels, K) as a row of axial slices, or as its one slice."""
    count = len(captions)
    columns = min(count, _FLAT_COLUMNS) if view.is_flat and axes is None else 1
    rows = -(-count // columns)
    size = (0.8 + 3.4 * columns, 0.3 + 2.3 * rows) if view.is_flat else (10.5, 0.3 + 1.9 * rows)
    figure, grid = axes_grid(axes, (rows, columns), size)
    for ax in grid.flat[count:]:
        ax.set_axis_off()
    for ax, values, caption in zip(grid.flat[:count], maps.T, captions, strict=True):
        image = view.draw(ax, values, view.stack(values, _STACKED_SLICES))
        ax.set_title(plain(caption), loc="left", fontsize=9)
        ax.set_anchor("W")
    if axes is None:
        _add_scale(figure, image, grid)
    return figure


def _add_scale(figure: Figure, image: Any, axes: Any) -> None:
    shrink = min(0.9, 1.6 / figure.get_figheight())
    bar = figure.colorbar(
        image, ax=axes, location="left", shrink=shrink, aspect=14, ticks=[-1, 0, 1]
    )
    bar.set_label("Weight / peak", fontsize=8)
    bar.ax.tick_params(labelsize=8)
