"""The two kinds of sidecar: tables, whose cells are kept as they were written, and JSON."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._text import decode_text, is_legacy_text
from ..._warn import warn
from .layout import kind_of, of_kind

NA = "n/a"
# Of each table, the columns that it must have, and others that change the result.
_COLUMNS = {
    "channels.tsv": (("name", "type"), ("status",)),
    "electrodes.tsv": (("name", "x", "y"), ("z",)),
    "events.tsv": (("onset", "duration"), ("trial_type", "value")),
    "scans.tsv": (("filename",), ("acq_time",)),
    "sessions.tsv": (("session_id",), ()),
    "participants.tsv": (("participant_id",), ()),
}
_QUOTED = r' *"((?:[^"\n]|"")*)" *'
_CELL = re.compile(rf"(?:^|\t)(?:{_QUOTED}(?=\t|$)|([^\t]*))")
# µV and °C, whose bytes are the same in all of Windows' European code pages.
_UNIT_SIGNS = re.compile(rb"(?<![\x80-\xff])(?:\xb5(?=[VSTs]\b)|\xb0(?=C\b))")

Row = dict[str, str]


@dataclass
class Table:
    """A TSV file. `lines` are the numbers of its rows in the file `path`, if it was read."""

    columns: list[str]
    rows: list[Row] = field(default_factory=list)
    path: Path | None = None
    lines: list[int] = field(default_factory=list)

    def numbers(self, column: str) -> list[float]:
        """A column's values, with NaN for those that are missing."""
        values = []
        for line, row in zip(self.lines, self.rows, strict=True):
            cell = row.get(column, NA)
            try:
                value = math.nan if cell.lower() in (NA, "na", "nan") else float(cell)
            except ValueError:
                value = math.inf
            if math.isinf(value):
                raise ValueError(
                    f"{self.path}, line {line}: the {column} {cell!r} is not a number as BIDS "
                    "writes one, with a decimal point, and n/a where it is unknown."
                )
            values.append(value)
        return values

    def add_columns(self, columns: Iterable[str]) -> None:
        self.columns = list(dict.fromkeys([*self.columns, *columns]))

    def encode(self) -> bytes:
        rows = [[row.get(column) or NA for column in self.columns] for row in self.rows]
        return "".join(
            "\t".join(map(_quoted, row)) + "\n" for row in [self.columns, *rows]
        ).encode()


def _quoted(cell: str) -> str:
    cell = re.sub(r"[\r\n]+", " ", cell)
    is_needed = "\t" in cell or re.fullmatch(_QUOTED, cell)
    return '"' + cell.replace('"', '""') + '"' if is_needed else cell


def read_table(path: Path) -> Table:
    """Read a table, or refuse one of which something would be passed over. Empty cells are n/a."""
    lines = [(number, _cells(line)) for number, line in enumerate(_text(path).split("\n"), 1)]
    lines = [(number, cells) for number, cells in lines if any(cells)]
    header = lines[0][1] if lines else []
    while header and not header[-1]:
        header.pop()
    required, optional = _COLUMNS[kind_of(path)]
    loosely = [re.sub(r"\W+", "_", heading.lower()).strip("_") for heading in header]
    for column in (*required, *(column for column in optional if column in loosely)):
        if column not in header:
            raise ValueError(
                f"{path} has no column {column!r} in its first line. BIDS wants the headings "
                "there, in lower case and separated by tabs."
            )
    if "" in header or len(set(header)) < len(header):
        raise ValueError(f"{path} has a heading that is empty or repeated.")
    table = Table(header, path=path)
    for number, cells in lines[1:]:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise ValueError(f"{path}, line {number}, does not fill its {len(header)} columns.")
        table.rows.append({key: cell or NA for key, cell in zip(header, cells, strict=False)})
        table.lines.append(number)
    return table


def _cells(line: str) -> list[str]:
    # The added space keeps an empty first cell from being a match of no length.
    return [
        (quoted.replace('""', '"') or plain).strip() for quoted, plain in _CELL.findall(" " + line)
    ]


def _text(path: Path) -> str:
    """A legacy code page does not say which it is, and events are chosen by their names."""
    content = path.read_bytes()
    if not is_legacy_text(content):
        return decode_text(content, str(path))
    if doubtful := re.search(rb"[\x80-\xff]", _UNIT_SIGNS.sub(b"?", content)):
        line = len(content[: doubtful.end()].splitlines())
        fault = f"{path} is not UTF-8, as BIDS wants, but in a legacy code page (see line {line})"
        if kind_of(path) == "events.tsv":
            raise ValueError(f"{fault}, so its text cannot be told for sure. Save it as UTF-8.")
        warn(f"{fault}. It is read as Western European; if it is not, save it as UTF-8.")
    return decode_text(content.decode("cp1252", errors="replace").encode(), str(path))


def nearest_table(sidecars: list[Path], kind: str) -> Table | None:
    """Of inherited tables, only the one nearest to the recording counts."""
    files = of_kind(sidecars, kind)
    return read_table(files[-1]) if files else None


def read_json(path: Path) -> dict[str, Any]:
    try:
        # JSON has no NaN, but MATLAB and Python write one.
        content = json.loads(_text(path), parse_constant=lambda _: NA)
    except json.JSONDecodeError as error:
        raise ValueError(f"{path} is not valid JSON: {error}.") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold a JSON object, in braces.")
    return content


def merged_json(sidecars: list[Path], kind: str) -> dict[str, Any]:
    """Of inherited JSON files, each key counts as the nearest one gives it."""
    return {
        key: value for file in of_kind(sidecars, kind) for key, value in read_json(file).items()
    }


def encode_json(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode()
