"""The tuning criterion over the candidates that were tried."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .._names import component_name
from .canvas import ACCENT, MUTED, axes_grid, finish, pick_components, tidy
from .text import format_cell, plain


def plot_search(
    result: Any,
    picks: Any = None,
    *,
    sides: tuple[str, str] = ("u", "v"),
    axes: Any = None,
    show: bool = True,
) -> Figure:
    """Plot the criterion at every candidate that tuning tried, and ring the one it chose.

    Where both smoothness and sparsity were searched, they are the axes and colour is the
    criterion. Where one was, the criterion is drawn against it.

    Parameters
    ----------
    result : SFPCAResult
        What :func:`sfpca_neuro.sfpca` returned.
    picks : int, sequence of int or None
        The components to draw; None draws all.
    sides : (str, str)
        What to call the u side and the v side in the titles.
    axes : array of Axes, shape (n_picks, 2), or None
        Where to draw; None makes a new figure.
    show : bool
        Whether to show the figure.

    Returns
    -------
    Figure
    """
    if not hasattr(result, "search_u"):
        raise TypeError(
            f"result must be what sfpca() returns, not {type(result).__name__}. "
            "For a fitted model, call its plot_search method."
        )
    chosen = pick_components(picks, len(result.search_u))
    figure, grid = axes_grid(axes, (len(chosen), 2), (9, 0.3 + 2.3 * len(chosen)))
    for row, index in zip(grid, chosen, strict=True):
        searches = (result.search_u[index], result.search_v[index])
        for ax, side, search in zip(row, sides, searches, strict=True):
            ax.set_title(f"{component_name(index)}: {plain(side)}", fontsize=10)
            _draw_search(ax, search)
    return finish(figure, show)


def _draw_search(ax: Axes, search: Any) -> None:
    usable = np.isfinite(search.criterion)
    if usable.sum() < 2:
        ax.text(0.5, 0.5, "not searched", ha="center", color=MUTED, transform=ax.transAxes)
        ax.set_axis_off()
        return
    tidy(ax)
    alpha, sparsity = search.alpha, search.sparsity
    excess = search.criterion - search.criterion[usable].min()
    alpha_varies, sparsity_varies = np.ptp(alpha[usable]) > 0, np.ptp(sparsity[usable]) > 0
    x = alpha if alpha_varies else sparsity
    ax.set_xlabel("Smoothness α" if alpha_varies else "Sparsity", fontsize=9)
    if alpha_varies and sparsity_varies:
        y = sparsity
        # Ranks, because the criterion spans many decades and only its order decides.
        rank = np.argsort(np.argsort(excess[usable]))
        dots = ax.scatter(
            x[usable], y[usable], c=rank, s=18, cmap="viridis", norm=Normalize(0, rank.max())
        )
        bar = ax.figure.colorbar(dots, ax=ax, ticks=np.unique([0, rank.max() // 2, rank.max()]))
        ordered = np.sort(excess[usable])
        bar.set_ticklabels(
            [format_cell(ordered[int(tick)]) for tick in bar.get_ticks()], fontsize=8
        )
        bar.set_label("Criterion − minimum", fontsize=9)
        ax.set_ylabel("Sparsity", fontsize=9)
    else:
        y = excess
        held = f"sparsity {format_cell(sparsity[search.best])}"
        held = held if alpha_varies else f"α = {format_cell(alpha[search.best])}"
        ax.set_xlabel(f"{ax.get_xlabel()} (at {held})", fontsize=9)
        order = np.flatnonzero(usable)[np.argsort(x[usable])]
        ax.plot(x[order], y[order], ".-", color=MUTED, linewidth=1)
        ax.set_ylabel("Criterion − minimum", fontsize=9)
    ax.plot(x[search.best], y[search.best], "o", ms=11, mfc="none", mec=ACCENT, mew=1.8)
    ax.set_xscale(**_log_scale_with_zero(x[usable]))
    ax.set_yscale(**_log_scale_with_zero(y[usable]))
    ax.margins(0.08)
    ax.autoscale_view()


def _log_scale_with_zero(values: Any) -> dict[str, Any]:
    positive = values[values > 0]
    if positive.size == 0 or positive.max() < 30 * positive.min():
        return {"value": "linear"}
    if positive.size == values.size:
        return {"value": "log"}
    smallest = max(positive.min(), 1e-5 * positive.max())
    return {"value": "symlog", "linthresh": 10.0 ** np.floor(np.log10(smallest))}
