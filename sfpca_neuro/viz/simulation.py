"""True and estimated factors of a simulation study."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .canvas import ACCENT, DIVERGING, FAINT, INK, MUTED, tidy
from .text import plain

_COLOURS = (ACCENT, INK, "#009e73")
_COLUMNS = 3


def plot_factors(fits: Mapping[str, Any], grid: tuple[int, int] | None = None) -> Figure:
    """Draw one panel for each fit: its v as curves and, given a `grid`, its u as images.

    Parameters
    ----------
    fits : mapping from labels to objects with `u` (n, K) and `v` (p, K)
        The first is the truth, which is repeated in grey behind the others.
    grid : tuple of int or None
        The shape of the image that a column of `u` is.

    Returns
    -------
    Figure
    """
    truth = next(iter(fits.values()))
    count, n_rows = truth.v.shape[1], -(-len(fits) // _COLUMNS)
    size = 12, n_rows * (3.6 if grid else 2.4)
    figure = plt.figure(figsize=size, layout="constrained")
    panels = figure.add_gridspec(n_rows, _COLUMNS)
    reach = 1.6 * np.abs(truth.v).max()
    for index, (label, fit) in enumerate(fits.items()):
        panel = panels[index]
        if grid is None:
            curves = figure.add_subplot(panel)
        else:
            parts = panel.subgridspec(2, count)
            curves = figure.add_subplot(parts[0, :])
            for k in range(count):
                image = figure.add_subplot(parts[1, k])
                _draw_image(image, fit.u[:, k].reshape(grid), np.abs(truth.u).max(), f"u{k + 1}")
        curves.plot(truth.v, color=FAINT, linewidth=2.5)
        for k in range(count):
            curves.plot(fit.v[:, k], color=_COLOURS[k % 3], linewidth=1, label=f"v{k + 1}")
        curves.set(xlim=(0, len(truth.v) - 1), ylim=(-reach, reach))
        curves.set_title(plain(label), fontsize=11, loc="left")
        curves.set_xlabel("Sample", fontsize=8, labelpad=1)
        tidy(curves)
        if index == 0:
            curves.legend(ncols=count, fontsize=8, frameon=False, loc="upper right", borderpad=0)
    return figure


def _draw_image(ax: Axes, image: np.ndarray, limit: float, label: str) -> None:
    colours = plt.get_cmap(DIVERGING).with_extremes(bad="white")
    ax.imshow(np.ma.masked_equal(image, 0), cmap=colours, vmin=-limit, vmax=limit)
    ax.set(xticks=[], yticks=[])
    ax.set_xlabel(label, fontsize=8, color=MUTED, labelpad=2)
    ax.spines[:].set_color(FAINT)
