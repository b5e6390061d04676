"""Components of several recordings, side by side in the groups they were matched into."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .canvas import MUTED, axes_grid
from .text import plain

_LABEL_LENGTH = 22


class Cell(NamedTuple):
    """One map: a function that draws it, and the line above it."""

    draw: Callable[[Axes], object]
    caption: str


def plot_matched(
    names: Sequence[str],
    groups: Sequence[int],
    cells: Sequence[Sequence[Cell | None]],
    *,
    width: float,
) -> Figure:
    """Draw a row for each recording and a column, `width` inches wide, for each group."""
    shape = (len(names), len(groups))
    figure, axes = axes_grid(None, shape, (1.7 + width * shape[1], 0.4 + 1.85 * shape[0]))
    for name, row, row_axes in zip(names, cells, axes, strict=True):
        for cell, ax in zip(row, row_axes, strict=True):
            if cell is None:
                ax.set_axis_off()
            else:
                cell.draw(ax)
                ax.set_title(cell.caption, fontsize=8, color=MUTED, pad=2)
        lines = (name[at : at + _LABEL_LENGTH] for at in range(0, len(name), _LABEL_LENGTH))
        _label(row_axes[0], plain("\n".join(lines)), (0, 0.5), (-8, 0), "right")
    for group, ax in zip(groups, axes[0], strict=True):
        _label(ax, f"Group {group}", (0.5, 1), (0, 32), "center")
    return figure


def _label(
    ax: Axes, text: str, at: tuple[float, float], offset: tuple[float, float], align: str
) -> None:
    ax.annotate(
        text,
        at,
        xycoords="axes fraction",
        xytext=offset,
        textcoords="offset points",
        ha=align,
        va="center",
        fontsize=9,
        fontweight="bold",
    )
