"""``channels.tsv``: the types and the status that it gives a recording, and its derivative's."""

import re
from typing import Any

import mne

from ..._warn import warn
from ...adapters.sensors.channels import listing
from ...adapters.sensors.spelling import electrode_key, own_spelling
from ..output.content import is_voltage
from .tables import NA, Row, Table

_BIDS_TYPES = {
    **{kind: kind.upper() for kind in ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")},
    **{kind: kind.upper() for kind in ("resp", "gsr", "eyegaze", "pupil")},
    "stim": "TRIG",
    "temperature": "TEMP",
}
_MNE_TYPES = {bids: kind for kind, bids in _BIDS_TYPES.items()} | {"VEOG": "eog", "HEOG": "eog"}
_BIDS_TYPES |= {"mag": "MEGMAG", "grad": "MEGGRADPLANAR", "ref_meg": "MEGREFMAG", "chpi": "HLU"}
_FIFF = mne.io.constants.FIFF
_VOLT = _FIFF.FIFF_UNIT_V
_UNITS = {_VOLT: "V", _FIFF.FIFF_UNIT_T: "T", _FIFF.FIFF_UNIT_T_M: "T/m"}
_VOLTS = {"V": "V", "mV": "mV", "µV": "µV", "μV": "µV", "uV": "µV", "nV": "nV"}
_STATES = ("good", "bad", NA)


def apply_channels(inst: Any, table: Table, *, is_whole: bool) -> None:
    """Give `inst` the table's names, order, types and bad channels, in place.

    `is_whole` is false if the user has had the reader leave channels out.
    """
    if not table.rows:
        raise ValueError(f"{table.path} lists no channel.")
    rows = _rows_by_channel(table, inst.ch_names)
    listed = [row["name"] for row in table.rows]
    if unknown := [row["name"] for row in table.rows if row not in rows.values()]:
        fault = f"{table.path} lists channels that the recording lacks: {listing(unknown)}."
        if unlisted := [name for name in inst.ch_names if name not in rows]:
            fault += f" It does not list {listing(unlisted)}."
        if not rows or (is_whole and len(listed) == len(inst.ch_names)):
            raise ValueError(f"{fault} Make its names those in the data file.")
        if is_whole:
            warn(fault)
    _set_types(inst, rows)
    _set_bads(inst, rows, table)
    if len(set(listed)) == len(listed) == len(rows) == len(inst.ch_names):
        inst.rename_channels({name: row["name"] for name, row in rows.items()})
        if inst.ch_names != listed:
            (inst if isinstance(inst, mne.io.BaseRaw) else inst.load_data()).reorder_channels(
                listed
            )


def _rows_by_channel(table: Table, names: list[str]) -> dict[str, Row]:
    """Tables often spell a name otherwise than the data file, where MNE also numbers repeats."""
    listed = [row["name"] for row in table.rows]
    is_in_order = [*map(electrode_key, listed)] == [*map(electrode_key, names)]
    if is_in_order and sorted(listed) != sorted(names):
        return dict(zip(names, table.rows, strict=True))
    rows = dict(zip(own_spelling(listed, names), table.rows, strict=True))
    rows |= {row["name"]: row for row in table.rows}
    return {name: rows[name] for name in names if name in rows}


def _set_types(inst: Any, rows: dict[str, Row]) -> None:
    changes, channels = {}, dict(zip(inst.ch_names, inst.info["chs"], strict=True))
    for name, kind in zip(inst.ch_names, inst.get_channel_types(), strict=True):
        stated = rows[name]["type"].upper() if name in rows else NA
        # Only the data file knows the coils of MEG, and the kinds for which BIDS has no word.
        if stated.startswith("MEG") or stated in (NA, "N/A", "HLU", _BIDS_TYPES.get(kind)):
            continue
        if stated in _MNE_TYPES or kind in _BIDS_TYPES:
            changes[name] = _MNE_TYPES.get(stated, "misc")
    projected = {name for each in inst.info["projs"] for name in each["data"]["col_names"]}
    if fixed := [name for name in changes if name in projected]:
        warn(f"{listing(fixed)} cannot take the type in channels.tsv, being part of a projector.")
        changes = {name: kind for name, kind in changes.items() if name not in fixed}
    stated_types = {row["type"].upper() for row in rows.values()}
    if odd := sorted(kind for kind in stated_types if not re.fullmatch("[A-Z0-9]+|N/A", kind)):
        warn(f"channels.tsv gives the type {listing(odd)}, which BIDS lacks. It is read as MISC.")
    units = {name: channels[name]["unit"] for name, kind in changes.items() if kind == "misc"}
    inst.set_channel_types(changes, on_unit_change="ignore")
    for name, unit in units.items():
        channels[name]["unit"] = unit


def _set_bads(inst: Any, rows: dict[str, Row], table: Table) -> None:
    states = {name: row.get("status", NA).lower() for name, row in rows.items()}
    if odd := sorted(set(states.values()) - {*_STATES}):
        warn(f"{table.path} gives the status {listing(odd)}. Only 'bad' marks a channel as bad.")
    marked = [name for name, state in states.items() if state == "bad"]
    kept = [name for name in inst.info["bads"] if states.get(name) != "good"]
    inst.info["bads"] = list(dict.fromkeys([*kept, *marked]))


def restore_units(raw: Any, stored: Any, table: Table, edf_units: dict[str, str]) -> None:
    """Type the channels of `raw`, in place, so that they are written as the numbers of the source.

    `stored` is the source as its reader gives it, which takes most channels for EEG in volts. The
    reader of EDF does so even for those that it leaves unscaled, as they have another unit.
    """
    rows = _rows_by_channel(table, raw.ch_names)
    as_read = dict(zip(stored.ch_names, is_voltage(stored), strict=True))
    voltages = {
        row["name"]: edf_units.get(name, "µV")
        for name, row in _rows_by_channel(table, stored.ch_names).items()
        if as_read[name]
    }
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        unit = voltages.get(rows.get(channel["ch_name"], {}).get("name", ""))
        if unit is None:
            continue
        if not unit.endswith("V"):
            channel["unit"] = _FIFF.FIFF_UNIT_NONE
        elif kind == "stim" and unit != "V":
            channel.update(kind=_FIFF.FIFFV_MISC_CH, unit=_VOLT)


def derived_channels(
    inst: Any, source: Table | None, units: dict[str, str], reference: str | None
) -> Table:
    """The rows of `source`, amended where the derivative differs, and any that it lacks.

    `units` are those in which channels are stored, if not MNE's; `reference` is a new one.
    """
    table = Table(source.columns, [*map(dict, source.rows)]) if source else Table([])
    rows, added = _rows_by_channel(table, inst.ch_names), []
    table.add_columns(["name", "type", "units", *(["status"] if inst.info["bads"] else [])])
    for channel, kind in zip(inst.info["chs"], inst.get_channel_types(), strict=True):
        name = channel["ch_name"]
        if (row := rows.get(name)) is None:
            added.append(row := {"type": _BIDS_TYPES.get(kind, "MISC")})
        row["name"] = name
        row["type"] = row["type"] if row["type"] == NA else row["type"].upper()
        if name in inst.info["bads"]:
            row["status"] = "bad"
        elif row.get("status", "").lower() in _STATES:
            row["status"] = row["status"].lower()
        unit = units.get(name, _UNITS.get(channel["unit"], NA))
        stated = row.get("units", "")
        is_rescaled = unit in _VOLTS and _VOLTS.get(stated, unit) != _VOLTS[unit]
        is_rescaled |= unit == "S" and stated in ("µS", "μS", "uS")
        if "units" not in row or (
            is_rescaled and name in units and (kind != "stim" or unit != "V")
        ):
            row["units"] = unit
        if reference and kind == "eeg" and name not in inst.info["bads"]:
            row["reference"] = reference
            table.add_columns(["reference"])
        # MNE brings the channels of a file to its highest rate.
        if _is_lower(row.get("sampling_frequency", NA), inst.info["sfreq"]):
            row["sampling_frequency"] = f"{inst.info['sfreq']:.10g}"
    table.rows += added
    if sorted(row["name"] for row in table.rows) == sorted(inst.ch_names):
        table.rows.sort(key=lambda row: inst.ch_names.index(row["name"]))
    return table


def _is_lower(cell: str, rate: float) -> bool:
    try:
        return round(float(cell)) < round(rate)
    except (ValueError, OverflowError):
        return False
