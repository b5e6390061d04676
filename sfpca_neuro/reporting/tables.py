"""A fitted model in rows and in words. Matplotlib is not loaded."""

from html import escape
from typing import TYPE_CHECKING

import numpy as np

from .._names import component_name
from ..operators.temporal import half_gain_frequency
from ..pipelines.sensor.state import SensorFit
from ..viz.table import Table, html_table

if TYPE_CHECKING:
    from ..pipelines.nifti import NiftiFit


def parameter_table(fit: SensorFit, labels: list[str]) -> Table:
    """A row for each component: what it is, what it explains, and what was chosen for it."""
    result, peaks, rules = fit.result, fit.peak_channels, fit.unmixing.readout.rules
    return Table(
        {
            "component": name,
            **({"label": labels[k]} if any(labels) else {}),
            "p value": None if np.isnan(fit.p_values[k]) else float(fit.p_values[k]),
            "peak channel": fit.info["ch_names"][peaks[k]],
            "maps": rules[k].n_maps,
            "variance explained": float(fit.explained_variance_ratio[k]),
            "share of time active": float(fit.active_fraction[k]),
            "spatial smoothness": float(result.alpha_u[k]),
            "spatial sparsity": float(result.sparsity_u[k]),
            "temporal smoothness": float(result.alpha_v[k]),
            "half gain (Hz)": half_gain_frequency(float(result.alpha_v[k]), fit.sfreq),
            "temporal sparsity": float(result.sparsity_v[k]),
            "converged": bool(result.converged[k]),
        }
        for k, name in enumerate(fit.component_names)
    )


def describe_data(fit: SensorFit) -> str:
    size = f"{fit.info['nchan']} channels × {fit.n_samples} samples"
    return f"Fitted on {size} at {fit.sfreq:g} Hz in {fit.fit_time:.2g} s."


def as_html(fit: SensorFit, exclude: list[int], table: Table) -> str:
    excluded = escape(", ".join(fit.component_names[index] for index in exclude) or "none")
    return (
        f"<p><b>SFPCA</b>, {fit.n_components} components. {describe_data(fit)} "
        f"Excluded: {excluded}.</p>{html_table(table)}"
    )


def voxel_table(fit: "NiftiFit") -> Table:
    """A row for each component of an fMRI fit."""
    result, voxels = fit.result, np.argwhere(fit.grid.mask)
    rows = []
    for k, values in enumerate(result.u.T):
        x, y, z, _ = fit.grid.affine_mm @ [*voxels[np.abs(values).argmax()], 1]
        rows.append(
            {
                "component": component_name(k),
                "peak x": round(float(x), 1),
                "peak y": round(float(y), 1),
                "peak z": round(float(z), 1),
                "voxels": int(np.count_nonzero(values)),
                "variance explained": float(fit.explained_variance_ratio[k]),
                "spatial smoothness": float(result.alpha_u[k]),
                "spatial sparsity": float(result.sparsity_u[k]),
                "temporal smoothness": float(result.alpha_v[k]),
                "half gain (Hz)": half_gain_frequency(float(result.alpha_v[k]), 1 / fit.t_r),
                "temporal sparsity": float(result.sparsity_v[k]),
                "converged": bool(result.converged[k]),
            }
        )
    return Table(rows)
