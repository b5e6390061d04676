"""The saved state of earlier format versions, as that of the current one."""

from typing import Any

import numpy as np

from ...adapters.sensors.scaling import Scaling
from .state import Unmixing

# A source's typical event is about this share of its largest.
_TYPICAL_OF_PEAK = 0.7


def migrated(state: dict[str, Any], version: int) -> dict[str, Any]:
    """Version 2 needs no step: it lacks only the `field`, which a rule may be without."""
    if version == 1:
        state = _from_version_1(state)
    return _from_version_3(state) if version <= 3 else state


def _from_version_3(state: dict[str, Any]) -> dict[str, Any]:
    """All its components come from the blind search."""
    fit = state["fit"] | {"guides": [""] * len(state["fit"]["p_values"])}
    return state | {"fit": fit, "settings": state["settings"] | {"seek": []}}


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """Its rules are those without an event shape, and it cleans by a second readout.

    It held its rows in another order than its channels, and was not tested for significance.
    """
    fit = dict(state["fit"])
    rows = np.argsort(fit.pop("order"))
    unmixing, removal = (Unmixing.from_state(fit.pop(k)).take(rows) for k in ("plain", "refined"))
    count = len(unmixing.readout.rules)
    heights = fit["scaled_peaks"] * np.abs(unmixing.readout.maps).max(axis=0)
    fit |= {
        "selection": fit["selection"] | {"skip_padding": False},
        "scaling": vars(Scaling(**fit["scaling"]).take(rows)),
        "result": fit["result"] | {"u": fit["result"]["u"][rows]},
        "unmixing": unmixing.to_state(),
        "removal": removal.to_state(),
        "bads": [],
        "covariance": None,
        "p_values": np.full(count, np.nan),
        "prominence": _TYPICAL_OF_PEAK * heights,
        "waveforms": np.zeros((count, 0)),
    }
    return state | {"fit": fit, "settings": state["settings"] | {"whiten": False}}
