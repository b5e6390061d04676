"""The figures and the report of a fitted NiftiSFPCA."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._names import component_name
from ..adapters.nifti.clusters import find_clusters
from ..adapters.nifti.events import Design
from ..core.arrays import FloatArray
from ..pipelines.nifti import NiftiFit
from ..viz import volumes
from ..viz.canvas import INK, axes_grid, pick_components
from ..viz.panel import Panel
from ..viz.report import ROWS_A_FIGURE, add_figure, add_table
from ..viz.slices import SliceView
from ..viz.text import percent
from .nifti_tables import cluster_table, condition_table
from .tables import voxel_table

_CLUSTERS_A_CAPTION, _CLUSTERS_A_REPORT = 3, 5
_LONGEST_LABEL = 24
_SPECK = 0.01  # of a map's energy: a smaller cluster cannot be seen, and is named only in tables


def slice_view(fit: NiftiFit) -> SliceView:
    return SliceView(fit.grid.mask, fit.grid.affine_mm, fit.mean)


def plot_summary(fit: NiftiFit, picks: Any, axes: Any, design: Design | None) -> Figure:
    chosen = pick_components(picks, len(fit.sources))
    captions = [
        f"{caption}\n{_peaks(fit, k)}"
        for k, caption in zip(chosen, _captions(fit, chosen), strict=True)
    ]
    panel = Panel(fit.result.u[:, chosen], fit.sources[chosen], captions)
    responses = _best_followed(design, panel.sources) if design else []
    return volumes.plot_panels(slice_view(fit), fit.run_lengths, fit.t_r, [panel], axes, responses)


def plot_global_signal(fit: NiftiFit, axes: Any, design: Design | None) -> Figure:
    if (shared := fit.global_signal) is None:
        raise ValueError("This model has no global signal. Fit it with global_signal=True.")
    figure, grid = axes_grid(axes, (1, 1), (9.0, 2.2))
    ax, timing = grid[0, 0], (fit.run_lengths, fit.t_r)
    caption = f"Global signal · {percent(shared.explained_variance_ratio)} of variance"
    volumes.draw_course(ax, shared.course, *timing, caption, INK)
    if design:
        (response,) = _best_followed(design, shared.course[np.newaxis])
        volumes.draw_response(ax, shared.course, *timing, response)
    ax.set_xlabel("Time (s)", fontsize=9)
    ax.set_ylabel("In every voxel", fontsize=8)
    return figure


def plot_components(fit: NiftiFit, picks: Any, axes: Any) -> Figure:
    chosen = pick_components(picks, len(fit.sources))
    return volumes.plot_maps(slice_view(fit), fit.result.u[:, chosen], _captions(fit, chosen), axes)


def add_to_report(report: Any, fit: NiftiFit, title: str, design: Design | None) -> None:
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")
    count = len(fit.sources)
    caption = (
        "Maps lie over the mean image, and are exactly zero wherever it shows. Time courses "
        "are at the peak voxel, in the units of the cleaned data; dotted lines separate runs. "
        "▼ marks a negative cluster."
    )
    if design:
        caption += " In orange is the expected response that each follows best."
    for first in range(0, count, ROWS_A_FIGURE):
        picks = range(first, min(first + ROWS_A_FIGURE, count))
        part = f" {first} to {picks[-1]}" if count > ROWS_A_FIGURE else ""
        figure = plot_summary(fit, picks, None, design)
        add_figure(report, figure, f"Components{part}", caption=caption, section=title)
        if not slice_view(fit).is_flat:
            figure = plot_components(fit, picks, None)
            add_figure(report, figure, f"Axial slices{part}", section=title)
    if fit.global_signal:
        caption = "What all voxels share. A component is what its voxels do beyond this."
        figure = plot_global_signal(fit, None, design)
        add_figure(report, figure, "Global signal", caption=caption, section=title)
    if design:
        caption = (
            "Correlations with the events, convolved with SPM's haemodynamic response. The fit was "
            "not told of the events. These are no tests: slow signals correlate by chance."
        )
        add_table(
            report, condition_table(fit, design), "Conditions", caption=caption, section=title
        )
    caption = (
        f"Up to {_CLUSTERS_A_REPORT} clusters of each map. Peaks are in mm in the space of the "
        "data, and their height is a share of the map's."
    )
    clusters = cluster_table(fit, _CLUSTERS_A_REPORT)
    add_table(report, clusters, "Clusters", caption=caption, section=title)
    add_table(report, voxel_table(fit), "Parameters", caption=_about(fit), section=title)


def _captions(fit: NiftiFit, chosen: list[int]) -> list[str]:
    return [
        f"{component_name(k)} · {percent(fit.explained_variance_ratio[k])} of variance · "
        f"{percent(np.mean(fit.result.u[:, k] != 0))} of voxels"
        for k in chosen
    ]


def _peaks(fit: NiftiFit, k: int) -> str:
    clusters = find_clusters(fit.result.u[:, k], fit.grid)
    shown = [
        "{}({}, {}, {})".format("▼" * (cluster.height < 0), *map(round, cluster.peak))
        for cluster in clusters[:_CLUSTERS_A_CAPTION]
        if cluster is clusters[0] or cluster.share >= _SPECK
    ]
    count = f"{len(shown)} of {len(clusters)}" if len(clusters) > len(shown) else len(clusters)
    return f"{count} cluster{'s' * (len(clusters) > 1)}: {', '.join(shown)} mm".replace("-", "−")


def _best_followed(design: Design, courses: FloatArray) -> list[volumes.Response]:
    responses = []
    for row in design.correlations(courses):
        best = int(np.abs(row).argmax())
        name = design.conditions[best]
        name = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        label = f"{name}: r = " + f"{row[best]:.2f}".replace("-", "−")
        responses.append(volumes.Response(design.responses[:, best], label))
    return responses


def _about(fit: NiftiFit) -> str:
    cleaning = fit.cleaning
    has_drifts = any(cleaning.drifts(length, fit.t_r).size for length in fit.run_lengths)
    n_confounds = max((table.shape[1] for table in fit.confounds if table is not None), default=0)
    steps = {
        "detrended" if cleaning.detrend else "centred": True,
        f"cleaned of drift slower than {1 / (cleaning.drift_cutoff or 1):g} s": has_drifts,
        f"high-passed at {cleaning.high_pass} Hz": cleaning.high_pass,
        f"low-passed at {cleaning.low_pass} Hz": cleaning.low_pass,
        f"cleaned of confounds (up to {n_confounds})": n_confounds,
        "standardised": cleaning.standardize,
    }
    return (
        f"Fitted on {fit.mean.size} voxels × {' + '.join(map(str, fit.run_lengths))} volumes "
        f"(TR {fit.t_r:g} s) in {fit.fit_time:.1f} s. Each run was "
        f"{', '.join(step for step, done in steps.items() if done)}."
    )
