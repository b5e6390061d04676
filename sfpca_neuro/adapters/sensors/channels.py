"""Choosing channels, and finding them again by name."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ...core.arrays import FloatArray, IntArray
from ...operators.sensors import is_located
from .spelling import own_spelling


class NoPositionsError(ValueError):
    """No picked channel has a position, so nothing can be smoothed in space."""


def pick_channels(info: mne.Info, picks: Any, fewest: int = 2) -> mne.Info:
    """A copy of `info` for the picked channels: good data channels, unless `picks` names others."""
    holder = mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")
    if _are_names(picks, info):
        picks = channels_named("picks", picks, info)
    try:
        holder.pick("data" if picks is None else picks, exclude="bads", verbose="error")
    except (ValueError, IndexError) as error:
        if picks is None:
            raise ValueError(
                "The recording has no good EEG, MEG or other data channel. Name the channels "
                "to fit with picks=, or correct their types with set_channel_types."
            ) from error
        raise ValueError(f"picks={picks!r} does not fit the recording: {error}") from error
    types = holder.get_channel_types()
    kept = [row for row, kind in enumerate(types) if kind not in ("ref_meg", "stim")]
    if len(kept) < fewest:
        raise ValueError(
            f"SFPCA needs at least two channels, not counting trigger and reference channels, "
            f"but picks={picks!r} leaves {len(kept)}. With examples=, one is enough."
        )
    if len(kept) == len(types):
        return holder.info
    return mne.pick_info(holder.info, kept, copy=False, verbose="error")


def _are_names(picks: Any, info: mne.Info) -> bool:
    """Whether `picks` lists channels. "eog" is a type, even beside a channel called EOG."""
    if not isinstance(picks, list | tuple) or not all(isinstance(pick, str) for pick in picks):
        return False
    types = {*info.get_channel_types(), "meg", "data", "all"}
    named = own_spelling([pick for pick in picks if pick not in types], info["ch_names"])
    return not {*named}.isdisjoint(info["ch_names"])


def channels_named(option: str, names: Any, info: mne.Info) -> list[str]:
    """The `names` that the argument `option` gives, spelt as the recording spells them."""
    names = own_spelling([names] if isinstance(names, str) else list(names), info["ch_names"])
    if missing := [name for name in names if name not in info["ch_names"]]:
        raise ValueError(
            f"{option}= names {listing(missing)}, which the recording lacks; "
            f"it has {listing(info['ch_names'], 8)}."
        )
    return names


def rows_of(info: mne.Info, names: Sequence[str], role: str = "fitted channels") -> IntArray:
    """Where each of `names` is in `info`."""
    row_of = {name: row for row, name in enumerate(info["ch_names"])}
    if missing := [name for name in names if name not in row_of]:
        raise ValueError(f"The recording lacks these {role}: {listing(missing)}.")
    return np.array([row_of[name] for name in names], dtype=np.intp)


def positions_of(info: mne.Info) -> FloatArray:
    """The channels' positions, of shape (n_channels, 3)."""
    return np.array([channel["loc"][:3] for channel in info["chs"]], dtype=float)


def listing(names: Sequence[str], limit: int = 30) -> str:
    """Names for a message, cut short if they are many."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more


def swamping_strays(info: mne.Info, variances: FloatArray) -> list[str]:
    """The EEG channels without a position, if they hold most of the EEG's variance.

    Clinical files type everything as EEG, down to oxygen saturation and marker lines.
    """
    is_eeg, placed = np.array(info.get_channel_types()) == "eeg", is_located(positions_of(info))
    stray, on_head = is_eeg & ~placed, is_eeg & placed
    if on_head.sum() < 2 or variances[stray].sum() <= variances[on_head].sum():
        return []
    return np.array(info["ch_names"])[stray].tolist()
