"""What a fitted EvokedSFPCA knows, and its saved form."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..._names import component_name
from ...adapters.sensors.info_state import info_from_state, info_to_state
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.evoked.amplitudes import Filters
from ...core.evoked.decompose import Response
from .contrasts import Effect
from .settings import Settings


@dataclass(frozen=True, eq=False)
class EvokedFit:
    """The outcome of `EvokedSFPCA.fit`. Channels follow `info`.

    `response` is of the data divided by `type_scales`, and `measured` is the weighted average,
    difference or slope that it describes, in physical units. `amplitudes`, `labels` and the
    predictor of `effect` have a row for each trial or subject that was passed. `within` is the
    contrast inside each subject of a group, in words.
    """

    settings: Settings
    info: mne.Info
    times: FloatArray
    baseline: BoolArray
    reference: str
    type_scales: FloatArray
    response: Response
    measured: FloatArray
    effect: Effect
    within: str
    is_group: bool
    labels: list[str]
    amplitudes: FloatArray
    fit_time: float

    @property
    def n_components(self) -> int:
        return len(self.response.courses)

    @property
    def component_names(self) -> list[str]:
        return [component_name(index) for index in range(self.n_components)]

    @property
    def ch_types(self) -> list[str]:
        return self.info.get_channel_types()

    @property
    def noun(self) -> str:
        return "subject" if self.is_group else "trial"

    @property
    def used(self) -> BoolArray:
        return self.effect.used(len(self.labels))

    @property
    def is_contrast(self) -> bool:
        """Whether the components were chosen to show a difference or a slope."""
        return self.effect.predictor is not None or bool(self.within)

    @property
    def weights(self) -> FloatArray:
        weights = np.zeros(len(self.labels))
        weights[self.used] = self.response.weights
        return weights

    @property
    def effect_name(self) -> str:
        """What was fitted, in words."""
        if self.within and self.effect.name:
            return f"{self.effect.name}, of {self.within}"
        return self.effect.name or self.within or "average"

    @property
    def peak_channels(self) -> IntArray:
        """Where each map is largest, measured against the size of each channel's type."""
        return np.abs(self.response.maps).argmax(axis=0)

    @property
    def peak_samples(self) -> IntArray:
        return np.abs(self.response.courses).argmax(axis=1)

    @property
    def gains(self) -> FloatArray:
        """Each component at its peak channel and latency, in that channel's unit."""
        rows = self.peak_channels
        return self.response.maps[rows, np.arange(rows.size)] * self.type_scales[rows]

    @property
    def maps(self) -> FloatArray:
        return self.response.maps * self.type_scales[:, None] / self.gains

    @property
    def time_courses(self) -> FloatArray:
        return self.response.courses * self.gains[:, None] + 0.0  # no negative zeros

    @property
    def explained_variance_ratio(self) -> FloatArray:
        """The share of the measured response that each component adds to those before it."""
        left = self.measured / self.type_scales[:, None]
        energies = [np.vdot(left, left)]
        for spatial, course in zip(self.response.maps.T, self.response.courses, strict=True):
            left = left - np.outer(spatial, course)
            energies.append(np.vdot(left, left))
        return -np.diff(energies) / (energies[0] or 1.0)

    def as_evoked(self, data: FloatArray) -> mne.Evoked:
        """`data` (n_channels, n_times) with the `nave` that its noise has, as MNE counts it."""
        coefficients = self.effect.design.coefficients(np.ones(self.used.sum()))
        nave = 1 / (coefficients @ coefficients) if self.effect.levels else coefficients.size
        evoked = mne.EvokedArray(
            data, self.info, comment=self.effect_name, nave=round(float(nave)), verbose="error"
        )
        return evoked.shift_time(self.times[0], relative=False)

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {
            "settings": vars(self.settings),
            "info": info_to_state(self.info),
            "response": vars(self.response) | {"filters": vars(self.response.filters)},
            "effect": vars(self.effect),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "EvokedFit":
        response = state["response"] | {"filters": Filters(**state["response"]["filters"])}
        parts: dict[str, Any] = state | {
            "settings": Settings.of(state["settings"]),
            "info": info_from_state(state["info"]),
            "response": Response(**response),
            "effect": Effect(**state["effect"] | {"levels": tuple(state["effect"]["levels"])}),
        }
        fit = cls(**parts)
        if (fit.maps @ fit.time_courses).shape != (fit.info["nchan"], fit.times.size):
            raise ValueError("its components do not match its channels and times")
        return fit
