"""A component's events as the sensors see them: on orthogonal maps, and no larger than the data.

In: the courses s (J, size) of its filters, and its maps A. Out: the principal axes of A·s, and
s scaled by min(1, (⟨c, x⟩ + σ‖c‖) / ‖c‖²) in a sliding window, where c is what A·s claims at the
strongest sensors, x is what they recorded, and σ is the spread of their background.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .segments import Segments

_FAINTEST = 1e-6  # of the first map's size
# Saved models are read with these three, so they belong to the file format.
_BOUND_TIME = 0.3  # seconds
_LEAST_GAIN = 0.01  # so that an event's extent does not depend on the bound
_SHARPNESS = 4  # the power of a map that weighs its strongest sensors


@dataclass(frozen=True, eq=False)
class Field:
    """`turn` (J, J) leads from the filters' courses to those of the maps, which are orthonormal.

    `spread` is that of the background at the first map's `strongest_sensors`.
    """

    turn: FloatArray
    spread: float

    def bounded(
        self, courses: FloatArray, maps: FloatArray, seen: FloatArray, segments: Segments
    ) -> FloatArray:
        """`courses` turned, and scaled down to what the strongest sensors have `seen`.

        A filter that cancels the background can magnify a glitch that it was not made for.
        Subtracting that would put into the data what was never there.
        """
        courses = self.turn.astype(courses.dtype) @ courses
        claimed = strongest_sensors(maps[:, :1])[:, 0] @ maps @ courses
        products = np.array([claimed * claimed, claimed * seen], np.float32)
        energy, shared = segments.local_mean(products, _BOUND_TIME)
        energy = np.maximum(energy, 0) + 1e-30
        allowed = shared + self.spread * np.sqrt(energy)
        return courses * np.clip(allowed / energy, _LEAST_GAIN, 1)


def strongest_sensors(maps: FloatArray) -> FloatArray:
    """For each column, the weights of an average over the sensors at which it is largest."""
    weights = np.sign(maps) * np.abs(maps) ** _SHARPNESS
    return weights / np.abs(weights).sum(axis=0)


def principal_maps(maps: FloatArray, courses: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal maps, strongest first, and the turn by which they give `maps` · `courses`.

    The first map and its course are then the best single picture of what is subtracted.
    """
    _, sizes, directions = np.linalg.svd(maps, full_matrices=False)
    turn = (sizes * (sizes > _FAINTEST * sizes[0]))[:, None] * directions
    turn = np.linalg.eigh(turn @ (courses @ courses.T) @ turn.T)[1][:, ::-1].T @ turn
    # As combinations of the given maps, they keep the channels that are exactly zero.
    turned = maps @ np.linalg.pinv(turn, _FAINTEST / 2)
    signs = np.where(turned[np.abs(turned).argmax(axis=0), np.arange(len(turn))] < 0, -1.0, 1.0)
    return turned * signs + 0.0, signs[:, None] * turn
