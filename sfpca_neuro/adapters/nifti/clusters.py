"""The clusters of a sparse map."""

from typing import NamedTuple

import numpy as np
from nibabel.affines import apply_affine
from scipy import ndimage

from ...core.arrays import FloatArray
from .grid import BrainGrid


class Cluster(NamedTuple):
    """Its `peak` is in mm, its `height` over that of the map, its `share` of the map's energy."""

    peak: FloatArray
    height: float
    n_voxels: int
    share: float


def find_clusters(values: FloatArray, grid: BrainGrid) -> list[Cluster]:
    """The sets of voxels of one sign that are joined by their faces, largest share first."""
    volume, voxels = grid.unmask(values), np.argwhere(grid.mask)
    above, count = ndimage.label(volume > 0)
    below = ndimage.label(volume < 0)[0]
    labels = np.where(below, below + count, above)[grid.mask]
    rows = np.flatnonzero(labels)
    rows = rows[np.argsort(-np.abs(values[rows]), kind="stable")]
    _, firsts, members, sizes = np.unique(
        labels[rows], return_index=True, return_inverse=True, return_counts=True
    )
    shares, peaks = np.bincount(members, values[rows] ** 2) / (values @ values), rows[firsts]
    places = apply_affine(grid.affine_mm, voxels[peaks])
    heights = values[peaks] / np.abs(values).max()
    return [
        Cluster(places[k], float(heights[k]), int(sizes[k]), float(shares[k]))
        for k in np.argsort(-shares, kind="stable")
    ]
