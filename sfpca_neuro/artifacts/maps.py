"""What a component's map says of its origin: the eyes, one sensor, or the edge of the cap."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..adapters.sensors.channels import positions_of
from ..adapters.sensors.montage import locate
from ..core.arrays import FloatArray
from ..core.tuning import constants
from ..models.sensor.state import SensorFit
from ..operators.sensors import is_located

# Right, front and up, from the middle of a head of radius 1.
_EYES = np.array([[-0.38, 0.85, -0.36], [0.38, 0.85, -0.36]])
_HEAD_CENTRE = np.array([0.0, 0.01, 0.04])  # metres, in MNE's head frame
_EEG_TYPES = ("eeg", "csd")
_SCALP_TYPES = (*_EEG_TYPES, "mag", "grad")
_NEAR, _FAR = 15.0, 45.0  # degrees further from the eyes than the nearest sensors
_ALONE = 8.0  # degrees closer to the eyes than any other sensor
_FURTHEST_WITNESS = 55.0  # degrees from an eye, beyond which a cap cannot see it well


@dataclass(frozen=True)
class MapTraits:
    """Of one map, in the channel type that holds its peak.

    `frontal` is its size by the eyes over that far from them, or NaN if the cap cannot tell.
    `symmetry` runs from −1 to 1 as the two eyes' sides disagree or agree, or is NaN for MEG.
    `runner_up` is its second largest channel over its largest, and `lone_witness` says that the
    largest is the only sensor by the eyes.
    """

    frontal: float
    symmetry: float
    runner_up: float
    lone_witness: bool

    @property
    def is_single(self) -> bool:
        """Whether it is one sensor's. So, nearly, is a blink that only one sensor is close to."""
        return self.runner_up < constants.SINGLE_CHANNEL / (2 if self.lone_witness else 1)

    @property
    def is_ocular(self) -> bool:
        return self.frontal >= constants.OCULAR_CONTRAST


def map_traits(fit: SensorFit) -> list[MapTraits]:
    """For each component."""
    positions, types = _positions(fit), np.array(fit.ch_types)
    traits = []
    for values, peak in zip(fit.maps.T, fit.peak_channels, strict=True):
        kind, alike = types[peak], (types == types[peak]) & ~fit.scaling.flat
        # The reference adds the same to every electrode.
        centred = values - np.median(values[alike]) * (kind == "eeg" and alike.sum() > 4)
        second, first = np.sort(np.append(0, np.abs(centred[alike])))[-2:]
        placed = alike & is_located(positions)
        frontal, symmetry, lone = np.nan, np.nan, False
        if kind in _SCALP_TYPES and placed.sum() >= 4:
            rays = _rays(positions[placed], kind)
            angles = np.degrees(np.arccos(np.clip(rays @ _EYES.T, -1, 1))).min(axis=1)
            frontal, symmetry = _by_the_eyes(values[placed], angles, rays[:, 0], kind)
            nearby = angles < angles[np.abs(centred[placed]).argmax()] + _ALONE
            lone = bool(nearby.sum() == 1)
        traits.append(MapTraits(frontal, symmetry, float(second / (first or 1)), lone))
    return traits


def _positions(fit: SensorFit) -> FloatArray:
    info = fit.info
    if not fit.located.any():  # the names may still be those of the 10-20 system
        info = info.copy()
        with suppress(ValueError):
            locate(info, "standard_1005")
    return positions_of(info)


def _rays(positions: FloatArray, kind: str) -> FloatArray:
    """The direction of each sensor from the middle of the head."""
    is_eeg = kind in _EEG_TYPES
    # A helmet's origin is its middle, and so is that of a cap on a sphere.
    in_head_frame = (
        is_eeg and np.ptp(np.linalg.norm(positions, axis=1)) > 0.1 * np.abs(positions).max()
    )
    rays = positions - _HEAD_CENTRE * in_head_frame
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def _by_the_eyes(
    values: FloatArray, angles: FloatArray, rightwards: FloatArray, kind: str
) -> tuple[float, float]:
    closest = max(float(np.sort(angles)[1]), 22.0)
    near, far = angles <= closest + _NEAR + 5, angles > closest + _FAR
    if angles.min() > _FURTHEST_WITNESS or not far.any():
        return np.nan, np.nan
    values = values - np.median(values[far]) * (kind == "eeg")
    if angles[np.abs(values).argmax()] > closest + 2 * _NEAR:
        return 0.0, 0.0
    frontal = np.sqrt(np.mean(values[near] ** 2) / max(float(np.mean(values[far] ** 2)), 1e-300))
    left, right = (values[near & (side * rightwards > 0.1)] for side in (-1, 1))
    if kind not in _EEG_TYPES or not left.size or not right.size:
        return float(frontal), np.nan
    pair = np.array([left.mean(), right.mean()])
    return float(frontal), float(2 * pair.prod() / max(float(pair @ pair), 1e-300))
