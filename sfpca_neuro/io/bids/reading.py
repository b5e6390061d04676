"""Giving an open recording what its sidecars say. No sample is read."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne

from ..._warn import warn
from .channels import apply_channels
from .electrodes import apply_electrodes
from .events import apply_events
from .layout import datatype_of, root_of, sidecars_of
from .listings import listed_facts
from .tables import Row, merged_json, nearest_table

# MNE's codes, by the first letter of the word.
_SEXES, _HANDS = {"m": 1, "f": 2}, {"r": 1, "l": 2, "a": 3}


def with_sidecars(inst: Any, path: Path, options: dict[str, Any]) -> Any:
    """`inst` with the types, bad channels, positions, events and date of its sidecars.

    `options` are those that its reader was given.
    """
    sidecars = sidecars_of(path)
    if root_of(path) is None or isinstance(inst, list):
        if tables := [file.name for file in sidecars if file.suffix == ".tsv"]:
            reason = (
                "They are not read for averages."
                if isinstance(inst, list)
                else "It is not in a BIDS tree (sub-*/eeg/), where they would be."
            )
            warn(
                "These sidecars are not read, so their bad channels, types and events are "
                f"unknown: {', '.join(tables)}. {reason}"
            )
        return inst
    if channels := nearest_table(sidecars, "channels.tsv"):
        apply_channels(inst, channels, is_whole=not {"exclude", "include"} & options.keys())
    apply_electrodes(inst, path, sidecars)
    # Epochs bring their own events, and the onsets of a table have no meaning in them.
    if isinstance(inst, mne.io.BaseRaw) and (events := nearest_table(sidecars, "events.tsv")):
        apply_events(inst, events)
    mains = merged_json(sidecars, f"{datatype_of(path)}.json").get("PowerLineFrequency")
    if isinstance(mains, int | float):
        inst.info["line_freq"] = float(mains)
    facts = listed_facts(path)
    _set_subject(inst, facts)
    if "acq_time" in facts:
        _set_date(inst, facts["acq_time"], path)
    return inst


def _set_subject(inst: Any, facts: Row) -> None:
    stated = {
        "his_id": facts.get("participant_id"),
        "sex": _SEXES.get(facts.get("sex", "")[:1].lower()),
        "hand": _HANDS.get(facts.get("hand", facts.get("handedness", ""))[:1].lower()),
    }
    if stated := {key: value for key, value in stated.items() if value}:
        inst.info["subject_info"] = dict(inst.info["subject_info"] or {}) | stated


def _set_date(inst: Any, text: str, path: Path) -> None:
    """A time without a zone is taken as MNE takes a data file's, so the clock's reading stays."""
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        warn(f"The acq_time of {path.name} in scans.tsv, {text!r}, is no date, and is not used.")
        return
    date = date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
    # The table may round the file's own date, or give that of its first sample.
    if (own := inst.info["meas_date"]) is not None:
        apart = (date - own).total_seconds()
        if min(abs(apart), abs(apart - getattr(inst, "first_time", 0))) < 1:
            return
    inst.set_meas_date(date)
