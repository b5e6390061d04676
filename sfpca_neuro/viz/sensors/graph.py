"""Which sensors a spatial operator smooths together."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import sparse

from ...core.arrays import FloatArray
from ..canvas import ACCENT, INK, axes_grid, finish
from ..text import plain
from .topomap import SensorLayout
from .units import unit_of


def plot_operator(
    omega: Any,
    info: Any,
    *,
    ch_type: str | None = None,
    show_names: bool = False,
    sphere: Any = None,
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Draw the neighbour graph of a sensor operator.

    A line joins two sensors that Ω pulls towards each other (a negative entry), and is broader
    the harder it pulls. Sensors with no link are ringed; those with no position are left off.

    Parameters
    ----------
    omega : array or sparse matrix, shape (n_channels, n_channels)
        The operator, such as :func:`sfpca_neuro.operators.sensor_operator` builds,
        or a neighbour Laplacian.
    info : mne.Info
        Its channels, in the same order.
    ch_type : str or None
        The channel type to draw; None draws each.
    show_names : bool
        Whether to write the channel names.
    sphere : float, array, str or None
        As in :func:`mne.viz.plot_sensors`.
    axes : Axes, sequence of Axes or None
        One for each channel type; None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
    """
    layout = SensorLayout(info)
    matrix = omega.toarray() if sparse.issparse(omega) else np.asarray(omega, dtype=float)
    size = len(info["ch_names"])
    if matrix.shape != (size, size):
        raise ValueError(f"omega must have shape ({size}, {size}) like info, not {matrix.shape}.")
    types = [kind for kind in layout.pick_types(ch_type) if layout.sites[kind].members]
    if not types:
        raise ValueError("No channel has a position, so there are no neighbours to draw.")
    figure, grid = axes_grid(axes, (1, len(types)), (5 * len(types), 5))
    for ax, kind in zip(grid[0], types, strict=True):
        members = layout.sites[kind].members
        places = layout.draw_sites(ax, kind, sphere)
        belongs = np.zeros((len(members), size))
        for site, group in enumerate(members):
            belongs[site, group] = 1
        n_links = _draw_links(ax, places, belongs @ np.maximum(-matrix, 0) @ belongs.T)
        ax.set_title(f"{unit_of(kind).label}: {len(members)} sites, {n_links} links", fontsize=10)
        for place, group in zip(places, members if show_names else [], strict=False):
            name = plain(info["ch_names"][group[0]])
            ax.annotate(name, place, (3, 3), textcoords="offset points", fontsize=7)
    return finish(figure, show)


def _draw_links(ax: Axes, places: FloatArray, pull: FloatArray) -> int:
    first, second = np.nonzero(np.triu(pull, 1))
    strength = pull[first, second]
    # Relative to a high quantile, so that one close pair does not fade all other links.
    typical = np.quantile(strength, 0.9) if strength.size else 1.0
    ax.add_collection(
        LineCollection(
            list(np.stack([places[first], places[second]], axis=1)),
            linewidths=0.3 + 1.3 * np.minimum(strength / typical, 1),
            colors=INK,
            alpha=0.7,
            zorder=1,
            gid="links",
        )
    )
    alone = np.setdiff1d(np.arange(len(places)), np.r_[first, second])
    ax.plot(*places[alone].T, "o", ms=8, mfc="none", mec=ACCENT, gid="unlinked")
    return len(first)
