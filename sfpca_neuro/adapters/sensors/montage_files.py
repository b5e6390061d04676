"""Reading electrode positions from a file, however it was saved."""

import re
import tempfile
from pathlib import Path

import mne
import numpy as np
from mne.channels import DigMontage

from ..._extras import require
from ..._text import annotated_table_rows, decode_text, parse_number

_DIGITISER_READERS = {
    ".fif": "read_dig_fif",
    ".bvct": "read_dig_captrak",
    ".hpts": "read_dig_hpts",
    ".xml": "read_dig_egi",
}
_TABLES = (".csv", ".tsv")
_COLUMN_FILES = (".loc", ".locs", ".eloc", ".sfp", ".xyz", ".txt", ".elp")
_NAME_HEADINGS = ("name", "names", "label", "labels", "channel", "ch_name", "electrode")
_NO_VALUE = ("", "n/a", "na", "nan")
_FIDUCIALS = {
    **dict.fromkeys(("nasion", "nas", "nz", "fidnz"), "nasion"),
    **dict.fromkeys(("lpa", "fidt9", "leftear"), "lpa"),
    **dict.fromkeys(("rpa", "fidt10", "rightear"), "rpa"),
}
_HEAD_RADIUS = 0.09


def read_montage(path: Path) -> DigMontage:
    """Read any electrode file that MNE knows, with its positions in metres."""
    suffix = path.suffix.lower()
    if suffix in (".bvct", ".bvef", ".xml"):
        # MNE uses this submodule without importing it.
        require("defusedxml.ElementTree", f"Reading {path}", "readers")
    try:
        if suffix in _DIGITISER_READERS:
            montage = getattr(mne.channels, _DIGITISER_READERS[suffix])(path)
        elif suffix in _TABLES:
            montage = _read_table(decode_text(path.read_bytes(), path.name), path.name)
        else:
            montage = _read_tidied(decode_text(path.read_bytes(), path.name), suffix)
        return _in_metres(montage)
    except Exception as error:  # MNE's parsers fail in many ways, none of which names the file.
        raise ValueError(f"Cannot read electrode positions from {path}: {error}") from error


def _read_tidied(text: str, suffix: str) -> DigMontage:
    """Hand MNE a copy in the one spelling that its parsers know."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if suffix in _COLUMN_FILES:
        rows = (re.sub(r"(?<=\d),(?=\d)", ".", line).replace(";", " ").split() for line in lines)
        lines = ["\t".join(row) for row in rows if row and not row[0].startswith("#")]
    if not lines:
        raise ValueError("it holds no positions.")
    with tempfile.TemporaryDirectory() as folder:
        tidy = Path(folder) / f"electrodes{suffix}"
        tidy.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return mne.channels.read_custom_montage(tidy)


def _read_table(text: str, name: str) -> DigMontage:
    """Read rows of name, x, y, z; a heading may give the columns in another order."""
    rows = annotated_table_rows(text, name)
    columns = [0, 1, 2, 3]
    for index, (_, cells) in enumerate(rows):
        headings = [re.sub(r"\s*[(\[].*", "", cell.lower()) for cell in cells]
        if {"x", "y", "z"} <= {*headings}:
            axes = [headings.index(axis) for axis in "xyz"]
            named = [at for at, heading in enumerate(headings) if heading in _NAME_HEADINGS]
            others = [at for at in range(len(cells) + 1) if at not in axes]
            columns, rows = [(named or others)[0], *axes], rows[index + 1 :]
            break
    else:
        if rows and not any(re.search(r"\d", cell) for cell in rows[0][1][1:4]):
            rows = rows[1:]
    positions = {}
    for line, cells in rows:
        if len(cells) <= max(columns):
            raise ValueError(f"line {line} should hold a name, x, y and z.")
        label, *values = (cells[column] for column in columns)
        if label in positions:
            raise ValueError(f"line {line} names {label} a second time.")
        try:
            positions[label] = [
                np.nan if value.lower() in _NO_VALUE else parse_number(value) for value in values
            ]
        except ValueError as error:
            raise ValueError(f"line {line}: {error}.") from None
    sites = {key: np.array(xyz) for key, xyz in positions.items()}
    # With these three, MNE turns the table to the head, whichever way its axes point.
    marks = {
        _FIDUCIALS[key.lower()]: xyz for key, xyz in sites.items() if key.lower() in _FIDUCIALS
    }
    if len(marks) < 3 or not np.isfinite(list(marks.values())).all():
        marks = {}
    return mne.channels.make_dig_montage(sites, **marks)


def _in_metres(montage: DigMontage) -> DigMontage:
    """Tables state no unit, but only one power of ten makes a head of them."""
    points = montage.get_positions()
    radii = np.array([np.linalg.norm(position) for position in (points["ch_pos"] or {}).values()])
    if not np.any(radii > 0):
        raise ValueError("it holds no positions.")
    factor = 10.0 ** min(np.round(np.log10(_HEAD_RADIUS / np.median(radii[radii > 0]))), 0)
    for point in montage.dig:
        point["r"] = point["r"] * factor
    return montage
