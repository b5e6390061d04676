"""Brain maps beside their time courses."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.arrays import FloatArray
from .canvas import ACCENT, axes_grid, tidy
from .panel import Panel
from .slices import SliceView
from .text import plain
from .traces import draw_trace

_STACKED_SLICES = 7
_FLAT_COLUMNS = 3


class Response(NamedTuple):
    """The expected response to a condition, and the line that names it."""

    values: FloatArray
    label: str


def plot_panels(
    view: SliceView,
    run_lengths: Sequence[int],
    t_r: float,
    panels: Sequence[Panel],
    axes: Any,
    responses: Sequence[Response] = (),
) -> Figure:
    """Draw a row for each component: for each panel, slices and then the time course.

    `responses` holds one for each row, or none.
    """
    count = len(panels[0].sources)
    widths = [2.6 if view.is_flat else 3.9, 7.0 if len(panels) == 1 else 4.2] * len(panels)
    size = (sum(widths) + 0.7, 0.6 + (1.5 + 0.15 * panels[0].captions[0].count("\n")) * count)
    figure, grid = axes_grid(axes, (count, len(widths)), size, width_ratios=widths)
    for k, row in enumerate(grid):
        # All methods are cut at the same place, so that their maps can be compared.
        cuts = view.through_peak(panels[0].maps[:, k])
        for panel, (map_ax, time_ax) in zip(panels, row.reshape(-1, 2), strict=True):
            values = panel.maps[:, k]
            image = view.draw(map_ax, values, cuts)
            at_peak = panel.sources[k] * np.abs(values).max()
            draw_course(time_ax, at_peak, run_lengths, t_r, panel.captions[k], panel.color)
            time_ax.set_ylabel("At peak", fontsize=8)
            if responses:
                draw_response(time_ax, at_peak, run_lengths, t_r, responses[k])
    runs = f", {len(run_lengths)} runs end to end" if len(run_lengths) > 1 else ""
    for time_ax in grid[-1, 1::2]:
        time_ax.set_xlabel(f"Time (s){runs}", fontsize=9)
    if axes is None:
        _add_scale(figure, image, grid[:, 0])
    return figure


def draw_course(
    ax: Axes, values: FloatArray, run_lengths: Sequence[int], t_r: float, caption: str, color: str
) -> None:
    """Draw a time course with the runs end to end."""
    times = t_r * np.arange(len(values), dtype=np.float64)
    draw_trace(ax, times, values, starts=np.cumsum(run_lengths) - run_lengths, color=color)
    ax.set_title("\n".join(map(plain, caption.split("\n"))), loc="left", fontsize=9)
    ax.set_xlim(times[0], times[-1])
    tidy(ax)


def draw_response(
    ax: Axes, course: FloatArray, run_lengths: Sequence[int], t_r: float, response: Response
) -> None:
    """Draw an expected response behind a time course, at the same size."""
    joins = np.cumsum(run_lengths)[:-1]
    scaled = course.mean() + response.values * course.std() / (response.values.std() or 1)
    times = np.insert(t_r * np.arange(len(course), dtype=np.float64), joins, np.nan)
    ax.plot(times, np.insert(scaled, joins, np.nan), color=ACCENT, lw=0.8, alpha=0.7, zorder=1)
    # The blank line keeps it level with the first line of a caption of two.
    ax.set_title(
        plain(response.label) + "\n" * ax.get_title("left").count("\n"),
        loc="right",
        fontsize=9,
        color=ACCENT,
    )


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
