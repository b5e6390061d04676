"""The sensors of one type around a spherical head, and what they see of a dipole.

In: an Info with positions. Out: a `SensorArray` for each type, whose fields are free of the EEG
reference and of the active projectors, so that they compare with any recording's maps.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import mne
import numpy as np
from mne.io.constants import FIFF

from ..adapters.sensors.channels import positions_of
from ..adapters.sensors.montage import locate
from ..core.arrays import BoolArray, FloatArray, IntArray
from ..operators.sensors import is_located
from .dipoles import (
    magnetic_field,
    magnetic_field_in_open_space,
    potential_in_open_tissue,
    potential_through_skull,
)

# An adult's head in MNE's head frame, and the usual coils; in metres.
_CENTRE, _RADIUS = np.array([0.0, 0.015, 0.04]), 0.09
_PLANAR_BASELINE, _AXIAL_BASELINE = 0.0168, 0.05
_AXIAL_COILS = (FIFF.FIFFV_COIL_CTF_GRAD, FIFF.FIFFV_COIL_KIT_GRAD, FIFF.FIFFV_COIL_MAGNES_GRAD)
_FEWEST_SENSORS = 3  # with two, the reference leaves a single pattern


@dataclass(frozen=True, eq=False)
class SensorArray:
    """The channels at `rows`, with `positions` from the head's centre, in units of its radius.

    MEG has `normals`, and each channel is the field at `positions` less that at `second_coils`,
    where it has one. No recording can hold the orthonormal columns of `unseen`.
    """

    rows: IntArray
    positions: FloatArray
    unseen: FloatArray
    normals: FloatArray | None = None
    second_coils: FloatArray | None = None

    @property
    def is_eeg(self) -> bool:
        return self.normals is None

    @property
    def freedom(self) -> int:
        return self.rows.size - self.unseen.shape[1]

    def visible(self, maps: FloatArray) -> FloatArray:
        """`maps` (n, ...) without the reference and what the projectors take."""
        flat = maps.reshape(len(maps), -1)
        return (flat - self.unseen @ (self.unseen.T @ flat)).reshape(maps.shape)

    def lead_field(self, sources: FloatArray, *, in_skull: bool) -> FloatArray:
        """Of shape (n, S, 3)."""
        if self.is_eeg:
            potential = potential_through_skull if in_skull else potential_in_open_tissue
            return self.visible(potential(self.positions, sources))
        return self._at_coils(magnetic_field, sources)

    def distant_field(self, sources: FloatArray) -> FloatArray:
        """The same for sources outside the head, whose currents do not follow the sphere."""
        if self.is_eeg:
            return self.visible(potential_in_open_tissue(self.positions, sources))
        return self._at_coils(magnetic_field_in_open_space, sources)

    def _at_coils(self, field_of: Callable[..., FloatArray], sources: FloatArray) -> FloatArray:
        assert self.normals is not None and self.second_coils is not None
        field = field_of(self.positions, self.normals, sources)
        paired = np.isfinite(self.second_coils[:, 0])
        field[paired] -= field_of(self.second_coils[paired], self.normals[paired], sources)
        return self.visible(field)


def sensor_arrays(info: mne.Info, usable: BoolArray) -> list[SensorArray]:
    """One for each type of sensor on the scalp or around it, from the `usable` channels."""
    if not is_located(positions_of(info)).any():  # the names may be those of the 10-20 system
        info = info.copy()
        with suppress(ValueError):
            locate(info, "standard_1005")
    types, placed = np.array(info.get_channel_types()), usable & is_located(positions_of(info))
    # A coil that has no orientation would see nothing.
    aimed = np.nan_to_num([channel["loc"][9:] for channel in info["chs"]]).any(axis=1)
    placed &= aimed | ~np.isin(types, ("mag", "grad"))
    arrays = []
    for kind in "eeg", "csd", "mag", "grad":
        if (rows := np.flatnonzero(placed & (types == kind))).size >= _FEWEST_SENSORS:
            arrays.append(_electrodes(info, rows) if kind in ("eeg", "csd") else _coils(info, rows))
    return [each for each in arrays if each.freedom >= _FEWEST_SENSORS - 1]


def _electrodes(info: mne.Info, rows: IntArray) -> SensorArray:
    positions = positions_of(info)[rows]
    radii = np.linalg.norm(positions, axis=1)
    # Some files give a cap on a sphere around the origin.
    rays = positions if np.ptp(radii) < 0.01 * radii.max() else positions - _sphere(positions)[0]
    unseen = _unseen(info, rows, np.ones((rows.size, 1)))
    return SensorArray(rows, rays / np.linalg.norm(rays, axis=1, keepdims=True), unseen)


def _coils(info: mne.Info, rows: IntArray) -> SensorArray:
    frames = np.array([info["chs"][row]["loc"] for row in rows]).reshape(-1, 4, 3)
    shape = [p["r"] for p in info["dig"] or [] if p["kind"] != FIFF.FIFFV_POINT_CARDINAL]
    # The face, below the line of the ears, is no part of the sphere.
    scalp = np.reshape([point for point in shape if point[2] > 0], (-1, 3))
    centre, radius = _sphere(scalp) if len(scalp) >= 8 else (_CENTRE, _RADIUS)
    to_head = info["dev_head_t"]["trans"] if info["dev_head_t"] else np.eye(4)
    if np.allclose(to_head, np.eye(4)):  # no head was measured, so it is mid-helmet
        centre, radius = np.zeros(3), _RADIUS
    frames = np.nan_to_num(frames) @ to_head[:3, :3].T
    places, across, normals = frames[:, 0] + to_head[:3, 3] - centre, frames[:, 1], frames[:, 3]
    second = np.full(places.shape, np.nan)
    if info.get_channel_types(rows[:1])[0] == "grad":
        step = _PLANAR_BASELINE / 2 * across
        places, second = places + step, places - step
    # The upper bits of a CTF coil's type hold its compensation grade.
    axial = np.isin([info["chs"][row]["coil_type"] & 0xFFFF for row in rows], _AXIAL_COILS)
    second[axial] = (places + _AXIAL_BASELINE * normals)[axial]
    unseen = _unseen(info, rows, np.empty((rows.size, 0)))
    return SensorArray(rows, places / radius, unseen, normals, second / radius)


def _sphere(points: FloatArray) -> tuple[FloatArray, float]:
    """The least-squares sphere, with the usual centre counting as one more point."""
    centre = _CENTRE.copy()
    for _ in range(4):
        distances = np.linalg.norm(points - centre, axis=1)
        slopes = (points - centre) / distances[:, None]
        slopes -= slopes.mean(axis=0)
        centre += np.linalg.solve(
            slopes.T @ slopes + np.eye(3), slopes.T @ distances + _CENTRE - centre
        )
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())


def _unseen(info: mne.Info, rows: IntArray, vectors: FloatArray) -> FloatArray:
    names = [info["ch_names"][row] for row in rows]
    for data in (projector["data"] for projector in info["projs"] if projector["active"]):
        column_of = {name: column for column, name in enumerate(data["col_names"])}
        padded = np.pad(data["data"], ((0, 0), (0, 1)))
        vectors = np.hstack([vectors, padded[:, [column_of.get(name, -1) for name in names]].T])
    if not vectors.any():
        return vectors[:, :0]
    basis, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    return basis[:, sizes > 1e-3 * sizes[0]]
