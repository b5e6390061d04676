"""An Info as plain values: the sensors and their processing, and nothing of the subject."""

from typing import Any

import mne
import numpy as np

_SCALARS = ("highpass", "lowpass", "line_freq", "custom_ref_applied")
_CHANNEL_CODES = ("kind", "coil_type", "unit", "unit_mul", "coord_frame")
_POINT_CODES = ("kind", "ident", "coord_frame")


def info_to_state(info: mne.Info) -> dict[str, Any]:
    """What plots and checks need of `info`."""
    points, transform = info["dig"] or [], info["dev_head_t"]
    return {
        **{key: info[key] for key in ("ch_names", "sfreq", "bads", *_SCALARS)},
        "channel_codes": _table(info["chs"], _CHANNEL_CODES),
        "loc": np.array([channel["loc"] for channel in info["chs"]]),
        "dig_codes": _table(points, _POINT_CODES),
        "dig": np.array([point["r"] for point in points]),
        "dev_head_t": None if transform is None else transform["trans"],
        "projs": [
            {key: projector[key] for key in ("desc", "kind", "active", "data")}
            for projector in info["projs"]
        ],
    }


def info_from_state(state: dict[str, Any]) -> mne.Info:
    """The inverse of `info_to_state`."""
    info = mne.create_info(state["ch_names"], state["sfreq"])
    for channel, codes, loc in zip(info["chs"], state["channel_codes"], state["loc"], strict=True):
        channel.update(zip(_CHANNEL_CODES, codes.tolist(), strict=True), loc=loc.copy())
    points = [
        dict(zip(_POINT_CODES, codes.tolist(), strict=True), r=position)
        for codes, position in zip(state["dig_codes"], state["dig"], strict=True)
    ]
    fields = {key: state[key] for key in ("bads", *_SCALARS)}
    fields["dig"] = points or None
    fields["projs"] = [mne.Projection(**projector) for projector in state["projs"]]
    if state["dev_head_t"] is not None:
        fields["dev_head_t"] = mne.Transform("meg", "head", state["dev_head_t"])
    return mne.Info({**info, **fields})


def _table(records: list[dict[str, Any]], keys: tuple[str, ...]) -> np.ndarray:
    return np.array([[record[key] for key in keys] for record in records], dtype=np.int64)
