"""What all figures share: colours, their axes, and the choice of components."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import ScaledTranslation

# Told apart with any colour vision, and in grey.
INK = "#0b5394"
ACCENT = "#d55e00"
FAINT = "#b8b8b8"
MUTED = "#555555"
DIVERGING = "RdBu_r"


_OFFSCREEN = ContextVar("offscreen", default=False)


@contextmanager
def offscreen() -> Iterator[None]:
    """Make figures that pyplot never hears of, so that any thread can, whatever the backend."""
    token = _OFFSCREEN.set(True)
    try:
        yield
    finally:
        _OFFSCREEN.reset(token)


def is_offscreen() -> bool:
    return _OFFSCREEN.get()


def new_figure(figsize: tuple[float, float], layout: Any) -> Figure:
    if not _OFFSCREEN.get():
        return plt.figure(figsize=figsize, layout=layout)
    figure = Figure(figsize, layout=layout)
    FigureCanvasAgg(figure)
    return figure


def axes_grid(
    axes: Any, shape: tuple[int, int], figsize: tuple[float, float], **subplots: Any
) -> tuple[Figure, Any]:
    """Return a figure and an array of its axes of `shape`: the caller's, or new ones."""
    if axes is None:
        layout = ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.05)
        figure = new_figure(figsize, layout)
        return figure, figure.subplots(*shape, squeeze=False, **subplots)
    given = np.array(axes, dtype=object).ravel()
    if not all(isinstance(ax, Axes) for ax in given):
        raise TypeError("axes must be Matplotlib Axes, or a list or array of them.")
    if given.size != shape[0] * shape[1]:
        raise ValueError(
            f"axes must hold {shape[0] * shape[1]} Axes ({shape[0]} × {shape[1]}), "
            f"not {given.size}."
        )
    # The figure of a subfigure is the one that can be shown and saved.
    return given[0].figure.figure, given.reshape(shape)


def ruled_grid(
    axes: Any,
    columns: Sequence[tuple[float, float]],
    rows: Sequence[tuple[float, float]],
    margins: tuple[float, float],
) -> tuple[Figure, Any]:
    """As `axes_grid`, but new axes are placed by rule: a layout engine takes longer than drawing.

    Each column and row is the gap before it and its size, in inches. `margins` are the gaps to the
    right of the last column and below the last row.
    """
    if axes is not None:
        return axes_grid(axes, (len(rows), len(columns)), (0, 0))
    rights, bottoms = (np.cumsum(np.sum(each, axis=1)) for each in (columns, rows))
    # Report.add_figure of MNE 1.13 shears a figure whose width in pixels is not quite whole.
    width, height = np.ceil(4 * (rights[-1] + margins[0])) / 4, bottoms[-1] + margins[1]
    figure, grid = new_figure((width, height), "none"), np.empty((len(rows), len(columns)), object)
    for row, column in np.ndindex(grid.shape):
        breadth, depth = columns[column][1], rows[row][1]
        corner = (rights[column] - breadth) / width, 1 - bottoms[row] / height
        grid[row, column] = figure.add_axes((*corner, breadth / width, depth / height))
    return figure, grid


def pin_labels(ax: Axes, left: float, below: float) -> None:
    """Put the labels of the axes these inches away, which spares Matplotlib measuring the ticks."""
    inches: Any = ax.figure.dpi_scale_trans
    ax.yaxis.set_label_coords(0, 0.5, ax.transAxes + ScaledTranslation(-left, 0, inches))
    ax.xaxis.set_label_coords(0.5, 0, ax.transAxes + ScaledTranslation(0, -below, inches))


def finish(figure: Figure, show: bool, *, block: bool | None = None) -> Figure:
    """Show the figure if asked and if there is a screen or a notebook to show it on."""
    if show and plt.get_backend().lower() not in ("agg", "cairo", "pdf", "pgf", "ps", "svg"):
        plt.show(block=block)
    return figure


def tidy(ax: Axes) -> None:
    """Leave only the left and bottom spines, with small tick labels."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8, length=2.5)


def pick_components(picks: Any, n_components: int) -> list[int]:
    """Return the components that `picks` (None, an index, a slice or indices) stands for."""
    if n_components == 0:
        raise ValueError("The fit has no components, so there is nothing to draw.")
    if picks is None or isinstance(picks, slice):
        picks = range(n_components)[picks or slice(None)]
    chosen = np.atleast_1d(np.asarray(picks))
    if chosen.size == 0:
        raise ValueError("picks selects no component.")
    if chosen.ndim != 1 or chosen.dtype.kind not in "iu":
        raise TypeError(f"picks must be component indices, not {picks!r}.")
    if chosen.min() < -n_components or chosen.max() >= n_components:
        raise ValueError(f"picks must be from 0 to {n_components - 1}, not {chosen.tolist()}.")
    return [int(index) % n_components for index in chosen]
