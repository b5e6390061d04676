"""What a fitted SFPCA knows, and its saved form."""

from dataclasses import asdict, dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse

from ..._names import component_name
from ...adapters.sensors.channels import positions_of
from ...adapters.sensors.info_state import info_from_state, info_to_state
from ...adapters.sensors.matrix import Selection
from ...adapters.sensors.recording import Recording
from ...adapters.sensors.scaling import Scaling
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.events.examples import EXAMPLES
from ...core.events.readout import Readout
from ...core.result import SFPCAResult
from ...operators.sensors import is_located


@dataclass(frozen=True, eq=False)
class Unmixing:
    """A readout, with the level and the spread that its projections had in the fitted data.

    Those two are kept only for rules without an event shape, which need a fixed zero.
    """

    readout: Readout
    level: FloatArray
    spread: FloatArray

    def select(self, components: list[int]) -> "Unmixing":
        columns = self.readout.columns(sorted(components))
        return Unmixing(self.readout.select(components), self.level[columns], self.spread[columns])

    def take(self, rows: IntArray) -> "Unmixing":
        """The same for the channels in another order."""
        return Unmixing(self.readout.take(rows), self.level, self.spread)

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {"readout": self.readout.to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Unmixing":
        return cls(Readout.from_state(state["readout"]), state["level"], state["spread"])


@dataclass(frozen=True, eq=False)
class SensorFit:
    """The outcome of `SFPCA.fit`. All rows follow the channels of `info`, which has the true band.

    `result.v` is empty: time courses grow with the recording, and can be read from it again.
    `covariance` is of the scaled data, and `bads` are the channels that were left out as bad.
    `prominence` is each component's typical event over the ongoing activity at its peak channel,
    and `waveforms` (K, lags) are its average event. Only a model of format version 1 has a
    `removal`, by which it cleans. `guides` say how each component was sought: "eyes", "heart",
    "train", `EXAMPLES` and a description, or "" for the blind search.
    """

    info: mne.Info
    selection: Selection
    reference: str
    bads: list[str]
    scaling: Scaling
    covariance: FloatArray | None
    laplacian: sparse.csr_array
    result: SFPCAResult
    unmixing: Unmixing
    removal: Unmixing | None
    p_values: FloatArray
    n_samples: int
    explained_variance_ratio: FloatArray
    active_fraction: FloatArray
    scaled_peaks: FloatArray
    prominence: FloatArray
    waveforms: FloatArray
    fit_time: float
    guides: list[str]

    @property
    def sfreq(self) -> float:
        return self.info["sfreq"] / self.selection.decim

    @property
    def n_components(self) -> int:
        return self.result.d.size

    @property
    def component_names(self) -> list[str]:
        return [component_name(index) for index in range(self.n_components)]

    @property
    def descriptions(self) -> list[str | None]:
        """Of the examples from which each component was found."""
        return [g.removeprefix(EXAMPLES) if g.startswith(EXAMPLES) else None for g in self.guides]

    @property
    def has_shapes(self) -> bool:
        """Whether sources are read as events, rather than by a plain threshold."""
        return any(rule.shape is not None for rule in self.unmixing.readout.rules)

    @property
    def ch_types(self) -> list[str]:
        return self.info.get_channel_types()

    @property
    def located(self) -> BoolArray:
        return is_located(positions_of(self.info))

    @property
    def type_scales(self) -> FloatArray:
        return self.scaling.type_scales

    @property
    def peak_channels(self) -> IntArray:
        """Where each map is largest, measured against the size of each channel's type."""
        return np.abs(self._first_maps / self.type_scales[:, None]).argmax(axis=0)

    @property
    def gains(self) -> FloatArray:
        """The factors that put the core's sources in the unit of their peak channels."""
        return np.abs(self._first_maps[self.peak_channels, np.arange(self.n_components)])

    @property
    def maps(self) -> FloatArray:
        return self._first_maps / self.gains

    @property
    def signed_peaks(self) -> FloatArray:
        """The value of each source where it is largest."""
        return self.scaled_peaks * self.gains

    @property
    def _first_maps(self) -> FloatArray:
        return self.physical(self.unmixing)[:, self.unmixing.readout.firsts]

    def physical(self, unmixing: Unmixing) -> FloatArray:
        """The maps that turn the core's courses into the data of `self.open(inst)`."""
        return self.scaling.colorer @ unmixing.readout.maps

    def open(self, inst: Any) -> Recording:
        """The fitted channels of `inst`, found by name."""
        return Recording(inst, self.info["ch_names"], skip_padding=self.selection.skip_padding)

    def to_state(self) -> dict[str, Any]:
        return vars(self) | {
            "info": info_to_state(self.info),
            "selection": asdict(self.selection),
            "scaling": vars(self.scaling),
            "result": self.result.to_state(),
            "unmixing": self.unmixing.to_state(),
            "removal": self.removal and self.removal.to_state(),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SensorFit":
        parts: dict[str, Any] = state | {
            "info": info_from_state(state["info"]),
            "selection": Selection(**state["selection"]),
            "scaling": Scaling(**state["scaling"]),
            "result": SFPCAResult.from_state(state["result"]),
            "unmixing": Unmixing.from_state(state["unmixing"]),
            "removal": state["removal"] and Unmixing.from_state(state["removal"]),
        }
        fit = cls(**parts)
        if fit.maps.shape != (fit.info["nchan"], len(fit.unmixing.readout.rules)):
            raise ValueError("its maps do not match its channels")
        return fit
