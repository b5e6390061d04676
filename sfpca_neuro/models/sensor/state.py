"""What a fitted SFPCA knows, and its saved form."""

from dataclasses import asdict, dataclass
from typing import Any

import mne
import numpy as np
from scipy import sparse

from ...adapters.sensors.channels import positions_of
from ...adapters.sensors.info_state import info_from_state, info_to_state
from ...adapters.sensors.matrix import Selection
from ...adapters.sensors.recording import Recording
from ...adapters.sensors.scaling import Scaling
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.events.readout import Readout
from ...core.result import Search, SFPCAResult
from ...operators.sensors import is_located, squared


@dataclass(frozen=True, eq=False)
class Unmixing:
    """A readout, with the level and the spread that its projections had in the fitted data."""

    readout: Readout
    level: FloatArray
    spread: FloatArray

    @classmethod
    def of(cls, readout: Readout, scaled: FloatArray) -> "Unmixing":
        projections = readout.filters.T @ scaled
        level = np.median(projections, axis=1)
        return cls(readout, level, 1.48 * np.median(np.abs(projections - level[:, None]), axis=1))

    def select(self, indices: list[int]) -> "Unmixing":
        kept = sorted(indices)
        return Unmixing(self.readout.select(kept), self.level[kept], self.spread[kept])


@dataclass(frozen=True, eq=False)
class SensorFit:
    """The outcome of `SFPCA.fit`.

    Rows of `scaling`, `plain`, `refined` and `result` are the channels `order` of `info`.
    Everything else follows `info`. `result.v` is empty: time courses grow with the recording,
    and can be read from it again.
    """

    info: mne.Info
    order: IntArray
    selection: Selection
    reference: str
    scaling: Scaling
    laplacian: sparse.csr_array
    result: SFPCAResult
    plain: Unmixing
    refined: Unmixing
    n_samples: int
    explained_variance_ratio: FloatArray
    active_fraction: FloatArray
    scaled_peaks: FloatArray
    fit_time: float

    @property
    def sfreq(self) -> float:
        return self.info["sfreq"] / self.selection.decim

    @property
    def n_components(self) -> int:
        return self.result.d.size

    @property
    def component_names(self) -> list[str]:
        return [f"SFPCA{index:03d}" for index in range(self.n_components)]

    @property
    def ch_types(self) -> list[str]:
        return self.info.get_channel_types()

    @property
    def located(self) -> BoolArray:
        return is_located(positions_of(self.info))

    @property
    def omega(self) -> sparse.csr_array:
        return squared(self.laplacian)

    @property
    def type_scales(self) -> FloatArray:
        return self.scaling.type_scales[np.argsort(self.order)]

    @property
    def peak_channels(self) -> IntArray:
        """Where each map is largest, measured against the size of each channel's type."""
        relative = self.physical(self.plain) / self.scaling.type_scales[:, None]
        return self.order[np.abs(relative).argmax(axis=0)]

    @property
    def source_types(self) -> list[str]:
        types = self.ch_types
        return [types[row] for row in self.peak_channels]

    @property
    def gains(self) -> FloatArray:
        """The factors that put the core's sources in the unit of their peak channels."""
        maps = self.physical(self.plain)[np.argsort(self.order)]
        return np.abs(maps[self.peak_channels, np.arange(self.n_components)])

    @property
    def maps(self) -> FloatArray:
        return self.physical(self.plain)[np.argsort(self.order)] / self.gains

    @property
    def peak_amplitudes(self) -> FloatArray:
        return self.scaled_peaks * self.gains

    def physical(self, unmixing: Unmixing) -> FloatArray:
        """The maps that turn the core's sources into the data of `self.open(inst)`."""
        return self.scaling.colorer @ unmixing.readout.maps

    def open(self, inst: Any) -> Recording:
        """The fitted channels of `inst`, found by name."""
        names = self.info["ch_names"]
        return Recording(inst, [names[row] for row in self.order])

    def to_state(self) -> dict[str, Any]:
        result = vars(self.result).copy()
        for side in ("search_u", "search_v"):
            result[side] = [search.to_state() for search in result[side]]
        return vars(self) | {
            "info": info_to_state(self.info),
            "selection": asdict(self.selection),
            "scaling": vars(self.scaling),
            "result": result,
            "plain": vars(self.plain) | {"readout": self.plain.readout.to_state()},
            "refined": vars(self.refined) | {"readout": self.refined.readout.to_state()},
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "SensorFit":
        result: dict[str, Any] = dict(state["result"])
        result["objective"] = tuple(result["objective"])
        for side in ("search_u", "search_v"):
            result[side] = tuple(Search.from_state(search) for search in result[side])
        parts: dict[str, Any] = state | {
            "info": info_from_state(state["info"]),
            "selection": Selection(**state["selection"]),
            "scaling": Scaling(**state["scaling"]),
            "result": SFPCAResult(**result),
        }
        for name in ("plain", "refined"):
            readout = Readout.from_state(state[name]["readout"])
            parts[name] = Unmixing(**(state[name] | {"readout": readout}))
        fit = cls(**parts)
        if fit.maps.shape != (fit.info["nchan"], len(fit.plain.readout.rules)):
            raise ValueError("its maps do not match its channels")
        return fit
