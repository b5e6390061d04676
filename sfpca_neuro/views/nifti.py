"""The figures and the report of a fitted NiftiSFPCA."""

from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._names import component_name
from ..models.nifti import NiftiFit
from ..viz import volumes
from ..viz.canvas import pick_components
from ..viz.panel import Panel
from ..viz.report import ROWS_A_FIGURE, add_figure, add_table
from ..viz.slices import SliceView
from ..viz.text import percent
from .tables import voxel_table


def slice_view(fit: NiftiFit) -> SliceView:
    return SliceView(fit.grid.mask, fit.grid.affine_mm, fit.mean)


def plot_summary(fit: NiftiFit, picks: Any, axes: Any) -> Figure:
    chosen = pick_components(picks, len(fit.sources))
    panel = Panel(fit.result.u[:, chosen], fit.sources[chosen], _captions(fit, chosen))
    return volumes.plot_panels(slice_view(fit), fit.run_lengths, fit.t_r, [panel], axes)


def plot_components(fit: NiftiFit, picks: Any, axes: Any) -> Figure:
    chosen = pick_components(picks, len(fit.sources))
    return volumes.plot_maps(slice_view(fit), fit.result.u[:, chosen], _captions(fit, chosen), axes)


def add_to_report(report: Any, fit: NiftiFit, title: str) -> None:
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")
    count = len(fit.sources)
    caption = (
        "Maps lie over the mean image, and are exactly zero wherever it shows. Time courses "
        "are at the peak voxel, in the units of the cleaned data; dotted lines separate runs."
    )
    for first in range(0, count, ROWS_A_FIGURE):
        picks = range(first, min(first + ROWS_A_FIGURE, count))
        part = f" {first} to {picks[-1]}" if count > ROWS_A_FIGURE else ""
        figure = plot_summary(fit, picks, None)
        add_figure(report, figure, f"Components{part}", caption=caption, section=title)
        if not slice_view(fit).is_flat:
            figure = plot_components(fit, picks, None)
            add_figure(report, figure, f"Axial slices{part}", section=title)
    add_table(report, voxel_table(fit), "Parameters", caption=_about(fit), section=title)


def _captions(fit: NiftiFit, chosen: list[int]) -> list[str]:
    return [
        f"{component_name(k)} · {percent(fit.explained_variance_ratio[k])} of variance · "
        f"{percent(np.mean(fit.result.u[:, k] != 0))} of voxels"
        for k in chosen
    ]


def _about(fit: NiftiFit) -> str:
    cleaning = fit.cleaning
    steps = {
        "detrended" if cleaning.detrend else "centred": True,
        f"high-passed at {cleaning.high_pass} Hz": cleaning.high_pass,
        f"low-passed at {cleaning.low_pass} Hz": cleaning.low_pass,
        "cleaned of confounds": any(table is not None for table in fit.confounds),
        "standardised": cleaning.standardize,
    }
    return (
        f"Fitted on {fit.mean.size} voxels × {' + '.join(map(str, fit.run_lengths))} volumes "
        f"(TR {fit.t_r:g} s) in {fit.fit_time:.1f} s. Each run was "
        f"{', '.join(step for step, done in steps.items() if done)}."
    )
