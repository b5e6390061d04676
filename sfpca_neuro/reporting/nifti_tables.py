"""The clusters of an fMRI fit, and how it follows a task, in rows. Matplotlib is not loaded."""

import numpy as np

from .._names import component_name
from ..adapters.nifti.clusters import find_clusters
from ..adapters.nifti.events import Design
from ..pipelines.nifti import NiftiFit
from ..viz.table import Table


def cluster_table(fit: NiftiFit, most: int | None = None) -> Table:
    """A row for each cluster of each map, or for the `most` largest."""
    return Table(
        {
            "component": component_name(k),
            "cluster": number,
            **{
                f"peak {axis}": round(float(mm), 1)
                for axis, mm in zip("xyz", cluster.peak, strict=True)
            },
            "height": cluster.height,
            "voxels": cluster.n_voxels,
            "volume (mm³)": round(cluster.n_voxels * fit.grid.voxel_size.prod()),
            "share of map": cluster.share,
        }
        for k, values in enumerate(fit.readout.maps.T)
        for number, cluster in enumerate(find_clusters(values, fit.grid)[:most], 1)
    )


def condition_table(fit: NiftiFit, design: Design) -> Table:
    """A row for each time course, and one for the global signal: its r with each condition."""
    names, courses = [component_name(k) for k in range(len(fit.sources))], fit.sources
    if fit.global_signal is not None:
        names, courses = [*names, "global signal"], np.vstack([courses, fit.global_signal.course])
    headings = [f"r with {condition}" for condition in design.conditions]
    return Table(
        {"component": name, **dict(zip(headings, row, strict=True))}
        for name, row in zip(names, design.correlations(courses).tolist(), strict=True)
    )
