"""Maps and time courses of sensor components, alone and side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.arrays import FloatArray
from ..canvas import MUTED, axes_grid, pin_labels, ruled_grid, tidy
from ..panel import Panel
from ..text import plain
from ..traces import Timeline, draw_trace
from .topomap import SensorLayout

_DOUBTFUL, _SHADE = "#8c8c8c", "#f0f0f0"
# Inches. The gaps hold colour bars, tick labels, captions and headings.
_ROW, _ROW_GAP, _AXIS_LABEL, _HEADING = 1.0, 0.36, 0.5, 0.28
_MAP, _MAP_GAP, _COURSE_GAP, _EDGE = 1.2, 0.5, 0.65, 0.18


def plot_maps(
    layout: SensorLayout,
    maps: FloatArray,
    names: Sequence[str],
    *,
    ch_type: str | None = None,
    nrows: int | str = "auto",
    ncols: int | str = "auto",
    size: float = 1,
    title: str | None = None,
    axes: Any = None,
    **draw_args: Any,
) -> tuple[Figure, list[Axes]]:
    """Draw (n_channels, K) maps; return the figure and the Axes, component by component."""
    types = layout.pick_types(ch_type)
    rows, columns = _grid_shape(len(names), nrows, ncols)
    if axes is None:
        figsize = (max(3, 2.0 * size * columns), 0.3 + 1.9 * size * rows * len(types))
        figure, grid = axes_grid(None, (rows * len(types), columns), figsize)
        # The maps of one component stand one above another.
        cells = grid.reshape(rows, len(types), columns).transpose(0, 2, 1).reshape(-1, len(types))
        for unused in cells[len(names) :].ravel():
            unused.remove()
    else:
        figure, cells = axes_grid(axes, (len(names), len(types)), (0, 0))
    for index, name in enumerate(names):
        for ax, kind in zip(cells[index], types, strict=True):
            layout.draw(ax, maps[:, index], kind, **draw_args)
        cells[index, 0].set_title(plain(name), fontsize=10)
    set_title(figure, title)
    return figure, list(cells[: len(names)].ravel())


def plot_panels(
    layout: SensorLayout,
    timeline: Timeline,
    panels: Sequence[Panel],
    *,
    with_maps: bool = True,
    ch_type: str | None = None,
    start: float | None = None,
    stop: float | None = None,
    title: str | None = None,
    axes: Any = None,
    **draw_args: Any,
) -> Figure:
    """Draw panels two abreast, with a row of maps and a time course for each component."""
    types = layout.pick_types(ch_type)
    limits = timeline.limits(start, stop)
    n_maps = len(types) if with_maps else 0
    abreast = min(len(panels), 2)
    bands, depth = -(-len(panels) // abreast), max(len(panel.sources) for panel in panels)
    if axes is None:
        headed = any(panel.heading for panel in panels)
        figure, grid = _new_grid(bands, depth, abreast, n_maps, headed=headed, titled=bool(title))
    else:
        figure, grid = axes_grid(axes, (bands * depth, abreast * (n_maps + 1)), (0, 0))
    blocks = grid.reshape(bands, depth, abreast, n_maps + 1).transpose(0, 2, 1, 3)
    blocks = blocks.reshape(-1, depth, n_maps + 1)
    for block, panel in zip(blocks, panels, strict=False):
        for index, row in enumerate(block[: len(panel.sources)]):
            for ax, kind in zip(row[:-1], types, strict=False):
                layout.draw(ax, panel.map_at_peak(index), kind, colorbar=True, **draw_args)
                if index in panel.doubtful:
                    fade(ax)
            if row[-1] is not block[0, -1] and axes is None:
                row[-1].sharex(block[0, -1])
            _draw_course(row[-1], layout, timeline, panel, index, types)
            row[-1].set_xlim(limits)
        _label_block(block[:, -1], panel, timeline)
    for ax in grid.ravel():
        if not ax.has_data():
            ax.set_axis_off()
    set_title(figure, title)
    return figure


def fade(ax: Axes) -> None:
    """Draw the map in `ax` faintly."""
    for image in ax.images:
        image.set_alpha(0.3)


def set_title(figure: Figure, title: str | None) -> None:
    """Give the figure the user's title, if there is one."""
    if title:
        place: dict[str, Any] = {}
        if figure.get_layout_engine() is None:
            place["y"] = 1 - 0.1 / figure.get_figheight()
        figure.suptitle(plain(title), fontsize=12, **place)


def _new_grid(
    bands: int, depth: int, abreast: int, n_maps: int, *, headed: bool, titled: bool
) -> tuple[Figure, Any]:
    course, before = 7.6 if abreast == 1 else 4.6, _EDGE
    columns = []
    for _ in range(abreast):
        for _ in range(n_maps):
            columns.append((before, _MAP))
            before = _MAP_GAP
        columns.append((before + _COURSE_GAP, course))
        before = 1.5 * _EDGE
    rows = []
    for band in range(bands):
        above = (_AXIS_LABEL if band else _HEADING * titled) + _HEADING * headed
        rows += [(above + _ROW_GAP, _ROW), *[(_ROW_GAP, _ROW)] * (depth - 1)]
    return ruled_grid(None, columns, rows, (before, _AXIS_LABEL))


def _draw_course(
    ax: Axes, layout: SensorLayout, timeline: Timeline, panel: Panel, index: int, types: list[str]
) -> None:
    doubtful = index in panel.doubtful
    course, unit = layout.at_strongest(panel.maps[:, index], panel.sources[index], types)
    draw_trace(
        ax,
        timeline.times,
        course,
        starts=timeline.starts,
        color=_DOUBTFUL if doubtful else panel.color,
    )
    if doubtful:
        ax.set_facecolor(_SHADE)
    tidy(ax)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.set_ylabel(unit, fontsize=8)
    if np.abs(course).max() < 1e3:  # Short tick labels, so the units of all rows can line up.
        pin_labels(ax, 0.42, 0.24)
    # A fixed height spares Matplotlib from measuring the axes to place the title.
    ax.set_title(
        plain(panel.captions[index]),
        loc="left",
        fontsize=9,
        y=1.0,
        pad=3,
        color=MUTED if doubtful else "black",
    )
    ax.tick_params(labelbottom=index == len(panel.sources) - 1)


def _label_block(courses: Any, panel: Panel, timeline: Timeline) -> None:
    courses[max(len(panel.sources) - 1, 0)].set_xlabel(timeline.label, fontsize=9)
    if panel.heading:
        courses[0].annotate(
            plain(panel.heading),
            (0, 1),
            (0, 20),
            xycoords="axes fraction",
            textcoords="offset points",
            fontsize=12,
            fontweight="bold",
            color=panel.color,
        )


def _grid_shape(count: int, nrows: Any, ncols: Any) -> tuple[int, int]:
    for name, value in (("nrows", nrows), ("ncols", ncols)):
        if value != "auto" and not (isinstance(value, int | np.integer) and value > 0):
            raise ValueError(f"{name} must be 'auto' or a positive integer, not {value!r}.")
    if ncols == "auto":
        ncols = min(count, 5) if nrows == "auto" else -(-count // nrows)
    if nrows == "auto":
        nrows = -(-count // ncols)
    if nrows * ncols < count:
        raise ValueError(f"nrows={nrows} and ncols={ncols} leave no room for {count} components.")
    return nrows, ncols
