"""How well the eyes, the brain or one sensor explain a map: Bayesian dipole fitting.

In: a `SensorArray` and maps in physical units. Out: the log odds of each origin.

A hypothesis is a subspace of k of the ν dimensions of a map: a dipole of free orientation, both
eyes, or one sensor. It leaves a share r of the map's energy, the residual variance. A random map
would have r ~ Beta((ν − k)/2, k/2); the hypothesis says that log r is uniform down to the error ε
of a spherical head. Their likelihood ratio is about

    B((ν − k)/2, k/2) · (r + ε)^(−(ν − k)/2) / log(1/ε)

and an origin's evidence is the mean over its hypotheses. The mean charges the brain for its many
places, so that a few sensors suffice, at which some dipole fits every map.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import mne
import numpy as np
from scipy.special import betaln

from ..core.arrays import BoolArray, FloatArray
from ..core.tuning import event_constants as constants
from .sensors import SensorArray, sensor_arrays

# Where the eyes may lie, from the centre of the sphere: degrees aside and up. A helmet is further
# from them than a cap, and knows less of where the head is.
_EYES_FOR_EEG = ((23, -40), (23, -30), (23, -20))
_EYES_FOR_MEG = tuple((aside, up) for aside in (22, 30) for up in (-45, -30, -15, 0))
_EYE_RADIUS = 0.93
_BLINK_ANGLES = (0, 30, 60, 90)  # of the moment, in degrees from forwards to upwards
_HEARTS = np.array([(x, y, -3.0) for x in (-1, -0.3) for y in (0, 0.7, 1.4)])
_BRAIN_RADII, _BRAIN_FLOOR, _DIPOLES_PER_AREA = (0.3, 0.45, 0.6, 0.75), -0.25, 45


class Evidence(NamedTuple):
    """For each map, the log odds that it is the `eyes'`, the `heart's` and one `sensor's`.

    `vertical` says that a blink explains it better than a glance to the side.
    """

    eyes: FloatArray
    heart: FloatArray
    sensor: FloatArray
    vertical: np.ndarray


@dataclass(frozen=True, eq=False)
class Origins:
    """The hypotheses for one array of sensors, each as an orthonormal basis."""

    sensors: SensorArray

    @cached_property
    def blink_fields(self) -> FloatArray:
        """Unit maps (n, S) to start a search from. In EEG, a blink is positive at the front."""
        both = self._eyes.sum(axis=2)
        if self.sensors.is_eeg:
            return _unit(both[:, [len(_EYES_FOR_EEG) // 2]] @ _moment(60))
        fields = _unit(both[:, 1::2] @ _moment(90))
        return np.hstack([fields, -fields])

    def evidence(self, maps: FloatArray) -> Evidence:
        """Of `maps` (n_channels, E), which have a row for every channel of the Info."""
        seen = _unit(self.sensors.visible(maps[self.sensors.rows]))
        blink, glance, free, brain, sensor, far = (
            self._log_mean(h, seen) for h in self._hypotheses
        )
        unusual = constants.UNUSUAL_ODDS * self._needs_frontal_reference(maps[self.sensors.rows])
        eyes = np.logaddexp.reduce([blink - unusual, glance, free - unusual]) - np.log(3)
        # Whatever has no model here, such as a movement, counts as a random map.
        other = np.logaddexp(brain, 0)
        return Evidence(
            eyes - np.logaddexp(other, sensor),
            np.logaddexp(far, 0) - np.logaddexp.reduce([brain, eyes, sensor]),
            sensor - np.logaddexp(other, eyes),
            blink > glance,
        )

    def _needs_frontal_reference(self, maps: FloatArray) -> np.ndarray:
        """Whether each map is small by the eyes. A cap's reference is seldom there."""
        if not self.sensors.is_eeg or self.sensors.freedom < constants.INDEPENDENT_SENSORS:
            return np.zeros(maps.shape[1], bool)
        field = self.blink_fields[:, 0]
        near = np.abs(maps[field >= np.quantile(field, 0.9)]).max(axis=0)
        return near < np.abs(maps).max(axis=0) / 2

    @cached_property
    def _eyes(self) -> FloatArray:
        """Lead fields (n, placement, eye, 3)."""
        aside, up = np.radians(_EYES_FOR_EEG if self.sensors.is_eeg else _EYES_FOR_MEG).T
        right = np.column_stack(
            [np.sin(aside) * np.cos(up), np.cos(aside) * np.cos(up), np.sin(up)]
        )
        pairs = _EYE_RADIUS * np.stack([right * (-1, 1, 1), right], axis=1)
        field = self.sensors.lead_field(pairs.reshape(-1, 3), in_skull=False)
        return field.reshape(len(field), -1, 2, 3)

    @cached_property
    def _hypotheses(self) -> list[FloatArray]:
        both, n = self._eyes.sum(axis=2), self.sensors.rows.size
        blinks = np.hstack([both @ _moment(angle) for angle in _BLINK_ANGLES])
        unequal = np.diff(self._eyes, axis=2) @ _moment(60)
        fields = (
            blinks[..., None],
            both[..., :1],
            np.concatenate([both, unequal], axis=2),
            self.sensors.lead_field(_brain(), in_skull=True),
            self.sensors.visible(np.eye(n))[..., None],
        )
        # A radial dipole is silent in MEG, so there each place has two columns.
        ranks = [2 if f.shape[2] == 3 and not self.sensors.is_eeg else None for f in fields]
        return [*map(_bases, fields, ranks), _bases(self.sensors.distant_field(_HEARTS), None)]

    def _log_mean(self, bases: FloatArray, maps: FloatArray) -> FloatArray:
        count, k, n = bases.shape
        # A model's errors are smooth, so more sensors than this add no independent evidence.
        left = (min(self.sensors.freedom, constants.INDEPENDENT_SENSORS) - k) / 2
        if left <= 0:
            return np.zeros(maps.shape[1])
        explained = np.square(bases.reshape(-1, n) @ maps).reshape(count, k, -1).sum(axis=1)
        error = constants.HEAD_MODEL_ERROR
        ratios = (np.maximum(1 - explained, 0) + error) ** -left
        return np.log(ratios.mean(axis=0) / np.log(1 / error)) + betaln(left, k / 2)


@dataclass(frozen=True, eq=False)
class Head:
    """The `Origins` for each type of sensor among `n_channels`."""

    origins: list[Origins]
    n_channels: int

    @classmethod
    def of(cls, info: mne.Info, usable: BoolArray) -> "Head":
        return cls([Origins(each) for each in sensor_arrays(info, usable)], info["nchan"])

    @property
    def blink_fields(self) -> FloatArray:
        """Of shape (n_channels, S); each is on the sensors of one type."""
        return np.hstack(
            [np.eye(self.n_channels)[:, o.sensors.rows] @ o.blink_fields for o in self.origins]
        )

    def evidence(self, maps: FloatArray) -> Evidence:
        """The mean over the types, which see the same source. Without positions, it is NaN."""
        if not self.origins:
            unknown = np.full(maps.shape[1], np.nan)
            return Evidence(unknown, unknown, unknown, np.ones(maps.shape[1], bool))
        eyes, heart, sensor, vertical = np.array([o.evidence(maps) for o in self.origins]).swapaxes(
            0, 1
        )
        return Evidence(
            eyes.mean(axis=0), heart.mean(axis=0), sensor.max(axis=0), vertical.mean(axis=0) >= 0.5
        )


def _moment(degrees: float) -> FloatArray:
    return np.array([0, np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def _unit(columns: FloatArray) -> FloatArray:
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)


def _bases(fields: FloatArray, rank: int | None) -> FloatArray:
    """Orthonormal rows (S, k, n) that span each of `fields` (n, S, k)."""
    rows = fields.transpose(1, 2, 0)
    energies, turns = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
    sizes = np.sqrt(np.maximum(energies, 1e-10 * energies[:, -1:]) + 1e-300)
    return (turns.swapaxes(1, 2) @ rows / sizes[..., None])[:, -(rank or rows.shape[1]) :]


def _brain() -> FloatArray:
    """Dipoles on shells, evenly along a spiral on each."""
    shells = []
    for radius in _BRAIN_RADII:
        count = round(_DIPOLES_PER_AREA * 4 * np.pi * radius**2)
        heights = 1 - (2 * np.arange(count) + 1) / count
        turns, widths = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - heights**2)
        shells.append(
            radius * np.column_stack([widths * np.cos(turns), widths * np.sin(turns), heights])
        )
    points = np.vstack(shells)
    return points[points[:, 2] > _BRAIN_FLOOR]
