"""Components of an evoked response: maps, waves over the data, and amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.arrays import FloatArray
from .canvas import ACCENT, FAINT, INK, MUTED, axes_grid, tidy
from .sensors.components import fade, set_title
from .sensors.topomap import SensorLayout
from .sensors.units import unit_of
from .text import plain

MOST_GROUPS = 8
_GOLDEN = (5**0.5 - 1) / 2  # its multiples scatter points evenly, and alike in every drawing


@dataclass(frozen=True)
class Wave:
    """One component in SI units. `course`, `fitted` and `measured` are at its peak `channel`."""

    caption: str
    map_at_peak: FloatArray
    channel: str
    ch_type: str
    course: FloatArray
    fitted: FloatArray
    measured: FloatArray
    amplitudes: FloatArray
    doubtful: bool


@dataclass(frozen=True)
class Abscissa:
    """What amplitudes are drawn against: the `groups` that rows belong to, or else `values`."""

    heading: str
    label: str = ""
    groups: Sequence[str] = ()
    values: FloatArray | None = None


def plot_waves(
    layout: SensorLayout,
    times: FloatArray,
    waves: Sequence[Wave],
    abscissa: Abscissa,
    *,
    ch_type: str | None,
    sphere: Any,
    title: str | None,
    axes: Any,
) -> Figure:
    """Draw a row for each wave: its maps, its time course and its amplitudes."""
    types = layout.pick_types(ch_type)
    widths = [1.7] * len(types) + [5.6, 2.7]
    size = sum(widths), 0.5 + 0.3 * bool(title) + 1.55 * len(waves)
    figure, grid = axes_grid(axes, (len(waves), len(widths)), size, width_ratios=widths)
    for row, wave in zip(grid, waves, strict=True):
        for ax, kind in zip(row, types, strict=False):
            layout.draw(ax, wave.map_at_peak, kind, colorbar=True, sphere=sphere)
            if wave.doubtful:
                fade(ax)
        _draw_course(row[-2], times, wave)
        _draw_amplitudes(row[-1], wave, abscissa)
    grid[-1, -2].set_xlabel("Time (ms)", fontsize=9)
    grid[-1, -1].set_xlabel(plain(abscissa.label), fontsize=9)
    grid[0, -1].set_title(abscissa.heading, loc="left", fontsize=9, pad=3)
    grid[0, -2].legend(fontsize=7, frameon=False, handlelength=1.2, labelspacing=0.2)
    set_title(figure, title)
    return figure


def plot_butterflies(
    layout: SensorLayout,
    times: FloatArray,
    responses: dict[str, FloatArray],
    title: str | None,
    axes: Any,
) -> Figure:
    """Draw all channels of each response (n_channels, n_times), on one scale for each type."""
    shape = len(layout.ch_types), len(responses)
    figure, grid = axes_grid(axes, shape, (10, 0.6 + 2.2 * shape[0]), sharey="row")
    for row, kind in zip(grid, layout.ch_types, strict=True):
        unit = unit_of(kind)
        for ax, response in zip(row, responses.values(), strict=True):
            shown = unit.factor * response[layout.channels[kind]]
            ax.plot(1e3 * times, shown.T, color=INK, linewidth=0.5, alpha=0.5)
            ax.margins(x=0)
            tidy(ax)
        row[0].set_ylabel(f"{unit.label} ({unit.symbol})", fontsize=9)
    for top, bottom, name in zip(grid[0], grid[-1], responses, strict=True):
        top.set_title(plain(name), loc="left", fontsize=10)
        bottom.set_xlabel("Time (ms)", fontsize=9)
    set_title(figure, title)
    return figure


def _draw_course(ax: Axes, times: FloatArray, wave: Wave) -> None:
    unit, color, ms = unit_of(wave.ch_type), MUTED if wave.doubtful else INK, 1e3 * times
    ax.plot(ms, unit.factor * wave.measured, color=FAINT, linewidth=1.2, label="measured")
    ax.plot(ms, unit.factor * wave.fitted, color=ACCENT, linewidth=0.7, label="all components")
    ax.plot(ms, unit.factor * wave.course, color=color, linewidth=1.4, label="this one")
    ax.fill_between(ms, unit.factor * wave.course, color=color, alpha=0.15, linewidth=0)
    if times[0] < 0 < times[-1]:
        ax.axvline(0, color=FAINT, linewidth=0.6, linestyle=":", zorder=0)
    ax.margins(x=0)
    ax.set_ylabel(f"{plain(wave.channel)} ({unit.symbol})", fontsize=8)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ink = MUTED if wave.doubtful else "black"
    ax.set_title(plain(wave.caption), loc="left", fontsize=9, y=1.0, pad=3, color=ink)
    tidy(ax)


def _draw_amplitudes(ax: Axes, wave: Wave, abscissa: Abscissa) -> None:
    unit, color = unit_of(wave.ch_type), MUTED if wave.doubtful else INK
    heights, names = unit.factor * wave.amplitudes, list(dict.fromkeys(abscissa.groups))
    if names:
        group = np.array([names.index(name) for name in abscissa.groups])
        places = group + 0.4 * (_GOLDEN * np.arange(group.size) % 1 - 0.5)
        for number in range(len(names)):
            own = heights[(group == number) & np.isfinite(heights)]
            if own.size > 1:
                error = own.std(ddof=1) / np.sqrt(own.size)
                ax.errorbar(number + 0.33, own.mean(), error, color=ACCENT, marker="_", zorder=3)
        slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(names)) > 30 else {}
        ax.set_xticks(range(len(names)), [plain(name) for name in names], **slant)
        ax.set_xlim(-0.5, len(names) - 0.4)
    elif abscissa.values is None:
        places = np.arange(heights.size)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    else:
        places = abscissa.values
    area = np.clip(600 / heights.size, 2, 14)
    ax.scatter(places, heights, s=area, color=color, alpha=0.6, linewidths=0)
    ax.axhline(0, color=FAINT, linewidth=0.6, zorder=0)
    ax.set_ylabel(unit.symbol, fontsize=8)
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    tidy(ax)
