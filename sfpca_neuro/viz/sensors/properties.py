"""One component in depth: its map, its epochs as an image, their average and its spectrum."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne.time_frequency import psd_array_multitaper
from scipy.ndimage import gaussian_filter1d

from ...core.arrays import FloatArray
from ..canvas import ACCENT, DIVERGING, INK, MUTED, axes_grid, tidy
from ..panel import Panel
from ..traces import Timeline, draw_trace
from .components import set_title
from .topomap import SensorLayout

_SEGMENT_SECONDS = 2.0
_MOST_ROWS = 400
_ZERO = "#d4d4d4"


def plot_properties(
    layout: SensorLayout,
    timeline: Timeline,
    panel: Panel,
    index: int,
    *,
    half_gain: float,
    decibels: bool,
    plot_std: bool,
    log_scale: bool,
    topomap_args: dict[str, Any],
    psd_args: dict[str, Any],
    image_args: dict[str, Any],
    amplitude: bool,
    figsize: tuple[float, float] | None,
    axes: Any,
) -> Figure:
    """Draw component `index` of a panel. `axes`: each map, then image, average and spectrum."""
    types = layout.ch_types
    course, unit = layout.at_strongest(panel.maps[:, index], panel.sources[index], types)
    epochs, times = cut_into_epochs(course, timeline)
    options = {"verbose": "error", "normalization": "full"} | psd_args
    power, frequencies = psd_array_multitaper(epochs, timeline.sfreq, **options)
    figure, (*maps, image, average, spectrum) = _arrange(axes, len(types), figsize)
    style: dict[str, Any] = {"colorbar": True} | topomap_args
    for ax, kind in zip(maps, types, strict=True):
        layout.draw(ax, panel.map_at_peak(index), kind, **style)
    row_name = "Segment" if timeline.epoch_times is None else "Epoch"
    _draw_image(image, epochs, times, timeline.sfreq, unit, **image_args)
    image.set_ylabel(row_name, fontsize=9)
    image.set_title(f"{row_name}s (grey: exactly zero)", fontsize=10)
    _draw_average(average, epochs, times, unit, plot_std)
    average.set_xlim(image.get_xlim())
    _draw_spectrum(spectrum, power, frequencies, unit, decibels, plot_std, amplitude)
    if log_scale:
        spectrum.set_xscale("log")
    if frequencies[0] < half_gain < frequencies[-1]:
        spectrum.axvline(half_gain, color=ACCENT, linewidth=0.8, ls="--", label="half gain")
        spectrum.legend(fontsize=8, frameon=False, loc="upper right")
    if axes is None:
        set_title(figure, panel.captions[index])
    return figure


def cut_into_epochs(course: FloatArray, timeline: Timeline) -> tuple[FloatArray, FloatArray]:
    """Return (n_epochs, n_times) and the times: the epochs, or pieces that cross no join."""
    if timeline.epoch_times is not None:
        return course.reshape(len(timeline.starts), -1), timeline.epoch_times
    segments = np.split(course, timeline.starts[1:])
    length = min(round(_SEGMENT_SECONDS * timeline.sfreq), max(map(len, segments)))
    pieces = [part[: len(part) // length * length].reshape(-1, length) for part in segments]
    return np.concatenate(pieces), np.arange(length) / timeline.sfreq


def _arrange(axes: Any, n_maps: int, figsize: Any) -> tuple[Figure, list[Axes]]:
    if axes is not None:
        figure, grid = axes_grid(axes, (1, n_maps + 3), (0, 0))
        return figure, list(grid[0])
    figure = plt.figure(figsize=figsize or (7.5 + 1.5 * n_maps, 5.6), layout="constrained")
    ((left, right),) = figure.subfigures(1, 2, squeeze=False, width_ratios=[2 + n_maps, 3.5])
    cells = left.add_gridspec(2, n_maps, height_ratios=[3, 2])
    maps = [left.add_subplot(cells[0, column]) for column in range(n_maps)]
    image, average = right.subplots(2, 1, height_ratios=[3, 2])
    return figure, [*maps, image, average, left.add_subplot(cells[1, :])]


def _draw_image(
    ax: Axes,
    epochs: FloatArray,
    times: FloatArray,
    sfreq: float,
    unit: str,
    *,
    sigma: float = 0,
    vmin: float | None = None,
    vmax: float | None = None,
    cmap: Any = DIVERGING,
    colorbar: bool = True,
) -> None:
    rows = epochs = gaussian_filter1d(epochs, sigma, axis=0) if sigma else epochs
    if len(epochs) > _MOST_ROWS:
        # More rows than pixels: keep the extremes of each group, or rare events would vanish.
        firsts = np.linspace(0, len(epochs), _MOST_ROWS, endpoint=False).astype(int)
        low, high = np.minimum.reduceat(epochs, firsts), np.maximum.reduceat(epochs, firsts)
        rows = np.where(high >= -low, high, low)
    limit = float(np.abs(rows).max()) or 1.0
    image = ax.imshow(
        np.ma.masked_equal(rows, 0.0),
        cmap=plt.get_cmap(cmap).with_extremes(bad=_ZERO),
        vmin=-limit if vmin is None else vmin,
        vmax=limit if vmax is None else vmax,
        aspect="auto",
        origin="lower",
        interpolation="nearest",
        extent=(times[0] - 0.5 / sfreq, times[-1] + 0.5 / sfreq, -0.5, len(epochs) - 0.5),
    )
    ax.locator_params(axis="y", integer=True, min_n_ticks=1)
    ax.tick_params(labelsize=8, length=2.5)
    if not colorbar:
        return
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
    bar.set_label(unit, fontsize=8, labelpad=0)
    bar.ax.tick_params(labelsize=8, length=2.5)


def _draw_average(
    ax: Axes, epochs: FloatArray, times: FloatArray, unit: str, plot_std: bool
) -> None:
    mean, spread = epochs.mean(axis=0), epochs.std(axis=0)
    draw_trace(ax, times, mean)
    banded = plot_std and len(epochs) > 1
    if banded:
        ax.fill_between(times, mean - spread, mean + spread, color=INK, alpha=0.15, linewidth=0)
    tidy(ax)
    ax.set_title("Average ± SD" if banded else "Average", fontsize=10)
    ax.set_xlabel("Time (s)", fontsize=9)
    ax.set_ylabel(unit, fontsize=9)


def _draw_spectrum(
    ax: Axes,
    power: FloatArray,
    frequencies: FloatArray,
    unit: str,
    decibels: bool,
    plot_std: bool,
    amplitude: bool,
) -> None:
    tidy(ax)
    ax.set_title("Spectrum", fontsize=10)
    ax.set_xlabel("Frequency (Hz)", fontsize=9)
    squared = f"({unit})²" if "/" in unit else f"{unit}²"
    ax.set_ylabel(
        (f"{unit}/√Hz" if amplitude else f"{squared}/Hz") + (" (dB)" if decibels else ""),
        fontsize=9,
    )
    if not power.any():
        ax.text(0.5, 0.5, "zero throughout", ha="center", color=MUTED, transform=ax.transAxes)
        return
    power, frequencies = power[:, frequencies > 0], frequencies[frequencies > 0]
    # Power is averaged before the logarithm, because many epochs have none.
    mean = power.mean(axis=0)
    curves = np.array([mean, mean + power.std(axis=0)])
    if decibels:
        curves = 10 * np.log10(np.maximum(curves, 1e-20 * mean.max()))
    elif amplitude:
        curves = np.sqrt(curves)
    ax.plot(frequencies, curves[0], color=INK, linewidth=1)
    if plot_std:
        ax.fill_between(frequencies, *curves, color=INK, alpha=0.15, linewidth=0)
    ax.margins(x=0)
