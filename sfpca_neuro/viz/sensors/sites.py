"""From the channels of one type to the distinct places that a map can show."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from ...core.arrays import FloatArray, IntArray
from ...operators.sensors import is_located

# As a share of the array's width. The axes of one OPM may lie a few millimetres apart.
_SAME_SITE = {"mag": 0.015, "grad": 0.015}
_SAME_ELECTRODE = 1e-4


@dataclass(frozen=True)
class Sites:
    """The located channels of one type, grouped by position.

    Attributes
    ----------
    members : list of ndarray of int
        For each site, the channels whose values it shows.
    positions : ndarray, shape (n_sites, 3)
        Where each site is.
    note : str
        "RMS" or "radial" where that is what a site shows, otherwise empty.
    """

    members: list[IntArray]
    positions: FloatArray
    note: str

    def merge(self, values: FloatArray) -> FloatArray:
        """Return one value a site from one value a channel."""
        if self.note == "RMS":
            return np.sqrt([np.mean(values[group] ** 2) for group in self.members])
        return np.array([values[group].mean() for group in self.members])


def find_sites(info: Any, channels: IntArray, ch_type: str) -> Sites:
    """Group `channels` of `info` by position, leaving out those that have none."""
    loc = np.array([channel["loc"] for channel in info["chs"]])
    position = loc[:, :3]
    located = channels[is_located(position[channels])]
    if located.size == 0:
        return Sites([], np.empty((0, 3)), "")
    distance = squareform(pdist(position[located]))
    near = distance <= _SAME_SITE.get(ch_type, _SAME_ELECTRODE) * distance.max()
    n_sites, site = connected_components(near, directed=False)
    members = [located[site == index] for index in range(n_sites)]
    note = "RMS" if ch_type == "grad" else ""
    if ch_type == "mag" and n_sites < located.size:
        outward = position - _sphere_centre(position[located])
        radial = [_most_radial(group, outward[group[0]], loc[:, 9:12]) for group in members]
        note = "radial" if sum(map(len, radial)) < located.size else ""
        members = radial
    return Sites(members, np.array([position[group[0]] for group in members]), note)


def _most_radial(group: IntArray, outward: FloatArray, normals: FloatArray) -> IntArray:
    alignment = np.nan_to_num(np.abs(normals[group] @ outward))
    return group[alignment >= 0.99 * alignment.max()]


def _sphere_centre(points: FloatArray) -> FloatArray:
    design = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(design, np.sum(points**2, axis=1), rcond=None)[0][:3]


def principal_plane(points: FloatArray) -> tuple[FloatArray, float]:
    """Return (n, 3) points in their best-fitting plane, (n, 2), and its breadth over length."""
    centred = points - points.mean(axis=0)
    spread, directions = np.linalg.eigh(centred.T @ centred)
    plane = directions[:, [2, 1]]
    plane = plane * np.sign(plane[np.abs(plane).argmax(axis=0), [0, 1]])
    return centred @ plane, float(np.sqrt(max(spread[1], 0) / (spread[2] or 1)))
