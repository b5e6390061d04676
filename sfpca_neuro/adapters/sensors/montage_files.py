"""Reading electrode positions from a file, however it was saved."""

import re
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage

from ..._extras import require
from ..._text import annotated_table_rows, decode_text, parse_number

_DIGITISER_READERS = {
    ".fif": "read_dig_fif",
    ".bvct": "read_dig_captrak",
    ".xml": "read_dig_egi",
}
_XYZ, _ANGLES = ("name", "x", "y", "z"), ("name", "theta", "phi")
# The columns of a table that has no heading. MNE converts the second group.
_TABLES = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".ced"), _XYZ),
    ".xyz": ("number", "x", "y", "z", "name"),
}
_MNE_TABLES = {
    **dict.fromkeys((".loc", ".locs", ".eloc"), ("number", "angle", "radius", "name")),
    ".sfp": _XYZ,
    ".elp": ("type", "name", "theta", "phi", "radius"),
}
_NAME_HEADINGS = ("name", "names", "label", "labels", "channel", "ch_name", "electrode", "site")
_WORDS = ("name", "type")
_NO_VALUE = ("", "n/a", "na", "nan")
_FIDUCIALS = {
    **dict.fromkeys(("nasion", "nas", "nz", "fidnz"), "nasion"),
    **dict.fromkeys(("lpa", "fidt9", "leftear"), "lpa"),
    **dict.fromkeys(("rpa", "fidt10", "rightear"), "rpa"),
}
_HEAD_RADIUS = 0.095

_Rows = list[tuple[int, list[str]]]


def read_montage(path: Path) -> DigMontage:
    """Read any electrode file that MNE knows, with its positions in metres."""
    suffix = path.suffix.lower()
    if suffix in (".bvct", ".bvef", ".xml"):
        # MNE uses this submodule without importing it.
        require("defusedxml.ElementTree", f"Reading {path}", "readers")
    try:
        if suffix in _DIGITISER_READERS:
            montage = getattr(mne.channels, _DIGITISER_READERS[suffix])(path)
        else:
            montage = _read_text(decode_text(path.read_bytes(), path.name), path.name, suffix)
        return _in_metres(montage)
    except Exception as error:  # MNE's parsers fail in many ways, none of which names the file.
        raise ValueError(f"Cannot read electrode positions from {path}: {error}") from error


def _read_text(text: str, name: str, suffix: str) -> DigMontage:
    if suffix in _TABLES:
        return _read_table(_rows(text, name, suffix), suffix)
    # MNE's parsers know one spelling, and take what they cannot read for a missing value.
    if layout := _MNE_TABLES.get(suffix):
        records = _records(_rows(text, name, suffix), dict(enumerate(layout)))
        lines = ["\t".join("_".join(str(v).split()) for v in row.values()) for _, row in records]
    else:
        bare = re.sub(r"\A\s*<\?xml.*?\?>", "", text)  # it names the old encoding
        lines = [line.strip() for line in bare.split("\n") if line.strip()]
    if not lines:
        raise ValueError("it holds no positions.")
    with tempfile.TemporaryDirectory() as folder:
        tidy = Path(folder) / f"electrodes{suffix}"
        tidy.write_text("\n".join(lines) + "\n", encoding="utf-8")
        if suffix == ".hpts":
            return mne.channels.read_dig_hpts(tidy)
        return mne.channels.read_custom_montage(tidy)


def _rows(text: str, name: str, suffix: str) -> _Rows:
    rows = annotated_table_rows(text, name)
    if suffix in (".csv", ".tsv", ".ced"):
        return rows
    return [(line, [*filter(None, cells)]) for line, cells in rows]  # aligned by runs of tabs


def _read_table(rows: _Rows, suffix: str) -> DigMontage:
    """Read Cartesian positions, or BESA's angles in degrees."""
    columns, rows = _columns(rows, suffix)
    sites = {}
    for line, row in _records(rows, columns):
        if row["name"] in sites:
            raise ValueError(f"line {line} names {row['name']} a second time.")
        if "theta" in row:
            theta, phi = np.radians([row["theta"], row["phi"]])
            direction = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
            sites[row["name"]] = _HEAD_RADIUS * np.array(direction)
        else:
            sites[row["name"]] = np.array([row[axis] for axis in "xyz"])
    # With these three, MNE turns the table to the head, whichever way its axes point.
    marks = {
        _FIDUCIALS[key.lower()]: xyz for key, xyz in sites.items() if key.lower() in _FIDUCIALS
    }
    if len(marks) < 3 or not np.isfinite(list(marks.values())).all():
        marks = {}
    if marks and "theta" in columns.values():
        sites = {key: xyz for key, xyz in sites.items() if key.lower() not in _FIDUCIALS}
    return mne.channels.make_dig_montage(sites, **marks)


def _columns(rows: _Rows, suffix: str) -> tuple[dict[int, str], _Rows]:
    """What the columns hold, by the heading if there is one, and the rows below it."""
    for index, (_, cells) in enumerate(rows):
        headings = [re.sub(r"\s*[(\[].*", "", cell.lower()) for cell in cells]
        for _, *wanted in (_XYZ, _ANGLES):
            if {*wanted} <= {*headings}:
                columns = {headings.index(heading): heading for heading in wanted}
                named = [at for at, heading in enumerate(headings) if heading in _NAME_HEADINGS]
                others = [at for at in range(len(cells) + 1) if at not in columns]
                return {(named or others)[0]: "name"} | columns, rows[index + 1 :]
    is_angular = suffix == ".txt" and bool(rows) and len(" ".join(rows[-1][1]).split()) == 3
    return dict(enumerate(_ANGLES if is_angular else _TABLES[suffix])), rows


def _records(rows: _Rows, columns: dict[int, str]) -> list[tuple[int, dict[str, Any]]]:
    """Each row's values by their columns' names, from the first row that holds a number."""
    records: list[tuple[int, dict[str, Any]]] = []
    for line, cells in rows:
        if len(cells) <= max(columns):  # separated by both tabs and spaces
            cells = " ".join(cells).split()
        numeric = [
            cells[at] for at, key in columns.items() if key not in _WORDS and at < len(cells)
        ]
        if not records and sum(bool(re.search(r"\d", cell)) for cell in numeric) < 2:
            continue  # a title, a count, a heading or units
        if len(cells) <= max(columns) or not all(
            cells[at] for at in columns if columns[at] == "name"
        ):
            raise ValueError(f"line {line} should hold {', '.join(columns.values())}.")
        try:
            records.append((line, {key: _value(key, cells[at]) for at, key in columns.items()}))
        except ValueError as error:
            raise ValueError(f"line {line}: {error}.") from None
    return records


def _value(column: str, cell: str) -> str | float:
    if column in _WORDS:
        return cell
    return np.nan if cell.lower() in _NO_VALUE else parse_number(cell)


def to_metres(positions: list[Any]) -> float:
    """The factor for positions of no stated unit: only one power of ten makes a head of them."""
    radii = np.array([np.linalg.norm(position) for position in positions])
    if not np.any(radii > 0):
        raise ValueError("it holds no positions.")
    return float(10.0 ** min(np.round(np.log10(_HEAD_RADIUS / np.median(radii[radii > 0]))), 0))


def _in_metres(montage: DigMontage) -> DigMontage:
    factor = to_metres(list((montage.get_positions()["ch_pos"] or {}).values()))
    for point in montage.dig:
        point["r"] = point["r"] * factor
    return montage
