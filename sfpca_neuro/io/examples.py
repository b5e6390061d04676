"""Marked examples from a file: a table of onsets, or annotations that MNE saved."""

import math
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne

from .._text import decode_text, is_legacy_text, parse_number, table_rows
from .bids.tables import NA

#: A name with one of these endings is a file's, and not an annotation's.
ENDINGS = (".tsv", ".csv", ".txt", ".fif", ".fif.gz")

_TEXT_COLUMNS = ("trial_type", "description")
_UNDATED = datetime(1970, 1, 1, tzinfo=UTC)  # from which MNE's CSV counts if there is no date


def read_example_file(path: Path, raw: Any) -> mne.Annotations:
    """For `SFPCA.fit(raw, examples=)`. A table counts seconds from the first sample."""
    if path.name.lower().endswith((".fif", ".fif.gz")):
        return _saved_by_mne(path)
    content = path.read_bytes()
    if is_legacy_text(content):
        raise ValueError(
            f"{path} is in a legacy code page, whose letters cannot be told. Save it as UTF-8."
        )
    text = decode_text(content, str(path))
    if text.startswith("# MNE-Annotations") and path.suffix == ".txt":
        return _saved_by_mne(path)
    # A comment, but not a spreadsheet's #N/A.
    rows = list(table_rows(re.sub(r"^#( .*)?$", "", text, flags=re.MULTILINE), str(path)))
    header, rows = _split_at_header(rows, path)
    described = next(name for name in _TEXT_COLUMNS if name in header)
    onsets, durations, texts = [], [], []
    for line, cells in rows:
        place, row = f"{path}, line {line}", dict(zip(header, cells, strict=False))
        if any(cells[len(header) :]):
            raise ValueError(f"{place}, has more cells than there are headings.")
        if row.get(described, NA) in ("", NA):
            raise ValueError(f"{place}, has no {described}, which names what the example is.")
        onsets.append(_onset(row.get("onset", ""), place, raw))
        durations.append(_duration(row.get("duration", ""), place))
        texts.append(row[described])
    if not texts:
        raise ValueError(f"{path} has no example below its headings.")
    return mne.Annotations(onsets, durations, texts)


def _saved_by_mne(path: Path) -> mne.Annotations:
    try:
        with mne.use_log_level("error"):
            return mne.read_annotations(path)
    except (ValueError, OSError, RuntimeError, AttributeError, EOFError) as error:
        raise ValueError(f"{path} holds no annotations that MNE can read: {error}") from error


def _split_at_header(
    rows: list[tuple[int, list[str]]], path: Path
) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """A title may stand above the headings."""
    for at, (line, cells) in enumerate(rows):
        header = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in cells]
        header = [re.sub(r"^(onset|duration)_(s|sec|seconds)$", r"\1", name) for name in header]
        if "onset" not in header or set(header).isdisjoint(_TEXT_COLUMNS):
            continue
        for name in ("onset", "duration", *_TEXT_COLUMNS):
            if header.count(name) > 1:
                raise ValueError(f"{path}, line {line}, has the heading {name!r} twice.")
        if other := [name for name in header if name.startswith("duration_")]:
            raise ValueError(f"{path} has a column {other[0]!r}. Give 'duration', in seconds.")
        return header, rows[at + 1 :]
    raise ValueError(
        f"{path} needs a line of headings with 'onset', in seconds, and 'trial_type' or "
        "'description'; 'duration' is optional."
    )


def _onset(cell: str, place: str, raw: Any) -> float:
    if not re.match(r"\d{4}-\d\d-\d\d[ T]", cell):
        return _seconds(cell, "onset", place)
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        raise ValueError(f"{place}: the onset {cell!r} is not a time.") from None
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    if moment.year > _UNDATED.year and raw.info["meas_date"] is None:
        raise ValueError(f"{place}: the onset is a date, but the recording has none.")
    if moment.year == _UNDATED.year and raw.info["meas_date"] != _UNDATED:
        return (moment - _UNDATED).total_seconds() - raw.first_time * (not raw.info["meas_date"])
    return float((moment - raw.info["meas_date"]).total_seconds() - raw.first_time)


def _duration(cell: str, place: str) -> float:
    if cell.lower() in ("", NA, "na", "nan"):
        return 0.0
    if (seconds := _seconds(cell, "duration", place)) < 0:
        raise ValueError(f"{place}: the duration {cell!r} is negative.")
    return seconds


def _seconds(cell: str, column: str, place: str) -> float:
    try:
        if math.isfinite(seconds := parse_number(cell)):
            return seconds
    except ValueError:
        pass
    raise ValueError(f"{place}: the {column} {cell!r} is not a number of seconds.")
