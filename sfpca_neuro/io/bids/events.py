"""``events.tsv``: its rows as annotations beside the data file's marks, and its derivative's."""

import html
import inspect
import math
import re
from collections import Counter, defaultdict
from typing import Any

import mne
import numpy as np

from ..._warn import warn
from ...adapters.sensors.channels import listing
from ...adapters.sensors.recording import JOINS
from .tables import NA, Row, Table

_OURS = "sfpca_"
_TYPE = "trial_type"
_NAMING = (_TYPE, "stim_type", "value")
_NO_EXTRAS = ("onset", "duration", "sample", "description", "ch_names", *_NAMING)
_UNNAMED = "event"
_HAS_EXTRAS = "extras" in inspect.signature(mne.Annotations).parameters  # from MNE 1.10
_MILLISECOND = 1e-3


def apply_events(raw: Any, table: Table) -> None:
    """Annotate `raw` with the rows of the table, and keep the marks that it does not repeat."""
    onsets, durations = np.array(table.numbers("onset")), np.array(table.numbers("duration"))
    lines = np.array(table.lines, str)
    if (negative := durations < 0).any():
        raise ValueError(f"{table.path}, line {lines[negative][0]}: the duration is negative.")
    durations, end = np.nan_to_num(durations), raw.n_times / raw.info["sfreq"]
    left_out = {
        "have no onset": np.isnan(onsets),
        "lie outside the recording": (onsets > end) | (onsets + durations < 0),
    }
    for reason, rows in left_out.items():
        if rows.any():
            warn(
                f"Events in {table.path} {reason}, so they are not among its annotations: "
                f"line {listing(lines[rows].tolist())}."
            )
    used = np.flatnonzero(~np.logical_or(*left_out.values()))
    names, extras = _descriptions(table), _extras(table)
    rows_of_marks = _rows_of_marks(raw, table, names)
    marks = raw.annotations[np.flatnonzero(rows_of_marks < 0)]
    if twice := sorted(text for text in {*marks.description} & {*names} if not _effects(text)):
        warn(
            f"The data file marks {listing(twice)} also at times that {table.path} does not "
            "list. Both are kept as annotations; if the table corrects them, they count twice."
        )
    channels = dict(zip(rows_of_marks, raw.annotations.ch_names, strict=True))
    more = {}
    if _HAS_EXTRAS:
        more["extras"] = [*(extras[row] for row in used), *map(dict, marks.extras)]
    notes = mne.Annotations(
        np.r_[onsets[used], marks.onset - raw.first_time],
        np.r_[durations[used], marks.duration],
        [*(names[row] for row in used), *marks.description],
        ch_names=[*(channels.get(row, ()) for row in used), *marks.ch_names],
        **more,
    )
    raw.set_annotations(notes, emit_warning=False)


def own_marks(raw: Any, stored: Any, table: Table) -> Any:
    """What the derivative's data file holds: the marks of the source's, `stored`, and ours.

    The rows of the table are left to the table, and the triggers that they renamed come back.
    """
    names = _descriptions(table)
    renamed = stored.annotations[np.flatnonzero(_rows_of_marks(stored, table, names) >= 0)]
    kept = raw.annotations[np.flatnonzero(_rows_of_marks(raw, table, names) < 0)]
    more = {"extras": [*map(dict, kept.extras), *map(dict, renamed.extras)]} if _HAS_EXTRAS else {}
    return mne.Annotations(
        np.r_[kept.onset - raw.first_time, renamed.onset - stored.first_time],
        np.r_[kept.duration, renamed.duration],
        [*kept.description, *renamed.description],
        ch_names=[
            tuple(name for name in channels if name in raw.ch_names)
            for channels in (*kept.ch_names, *renamed.ch_names)
        ],
        **more,
    )


def _naming_column(table: Table) -> str | None:
    filled = (name for name in _NAMING if any(row.get(name, NA) != NA for row in table.rows))
    return next(filled, None)


def _descriptions(table: Table) -> list[str]:
    """As in mne-bids, a type that has several codes is ``type/code``. No type leaves the code."""
    column = _naming_column(table) or ""
    pairs = [(row.get(column, NA), row.get("value", NA)) for row in table.rows]
    codes = Counter(name for name, _ in set(pairs))
    return [
        code if name == NA else f"{name}/{code.replace(NA, 'na')}" if codes[name] > 1 else name
        for name, code in pairs
    ]


def _extras(table: Table) -> list[dict[str, Any]]:
    columns = {
        column: _typed([row[column] for row in table.rows])
        for column in table.columns
        if column not in _NO_EXTRAS
    }
    return [{key: cells[at] for key, cells in columns.items()} for at in range(len(table.rows))]


def _typed(cells: list[str]) -> list[Any]:
    for kind in (int, float):
        try:
            return [kind(cell) for cell in cells]
        except ValueError:
            continue
    return cells


def _effects(text: str) -> set[str]:
    """Whether a mark calls the data bad, and whether it cuts them. Either makes it a break."""
    beginnings = {"bad": ("bad",), "join": JOINS}
    return {effect for effect, start in beginnings.items() if text.lower().startswith(start)}


def _rows_of_marks(raw: Any, table: Table, names: list[str]) -> Any:
    """For each annotation of `raw`, the row that it is, or -1. A row stands for one mark at most.

    Within a sample of a row, or the millisecond to which tables round, a mark is that row if it has
    its name, or if it is a trigger, which tables rename. A remark is no trigger, and a break is
    only a row with its effect and length.
    """
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    onsets, lengths = table.numbers("onset"), np.nan_to_num(table.numbers("duration"))
    free = defaultdict(list)
    for row, onset in enumerate(onsets):
        if not math.isnan(onset):
            free[round(max(onset, 0) * sfreq)].append(row)
    reach = max(math.ceil(_MILLISECOND * sfreq / 2), 1)
    starts, counts = notes.onset - raw.first_time, Counter(notes.description)

    def is_named(mark: int, row: int) -> bool:
        text = notes.description[mark]
        own = (names[row], *(table.rows[row].get(column) for column in _NAMING))
        if not _effects(text):
            # BrainVision puts a type in front, and FIF escapes what Latin-1 lacks.
            return not {text, text.partition("/")[2], html.unescape(text)}.isdisjoint(own)
        beyond = starts[mark] + notes.duration[mark] - onsets[row] - lengths[row]
        return round(beyond * sfreq) <= reach and _effects(text) <= _effects(names[row])

    def is_trigger(mark: int, row: int) -> bool:
        text = notes.description[mark]
        is_code = counts[text] > 1 or re.search(r"\d$", text) is not None
        return is_code and not _effects(text) and not text.startswith(_OURS)

    found = np.full(len(notes), -1)
    for is_same in (is_named, is_trigger):
        for shift in sorted(range(-reach, reach + 1), key=abs):
            for mark in np.flatnonzero(found < 0).tolist():
                rows = free[round(starts[mark] * sfreq) + shift]
                if same := [row for row in rows if is_same(mark, row)]:
                    rows.remove(same[0])
                    found[mark] = same[0]
    # One join may stand in a file twice, in MNE's words and in the format's own.
    is_join = np.array([_effects(text) == {"join"} for text in notes.description], bool)
    samples = np.round(starts * sfreq)
    joins = {samples[mark]: found[mark] for mark in np.flatnonzero((found >= 0) & is_join)}
    for mark in np.flatnonzero((found < 0) & is_join).tolist():
        found[mark] = joins.get(samples[mark], -1)
    return found


def derived_events(
    raw: Any, source: Table | None, legend: dict[str, Any]
) -> tuple[Table, dict[str, Any]]:
    """The rows of `source` with our marks and the data file's breaks, and `legend` to match.

    BIDS tools read no marks from a data file. So all of them become rows if there is no table.
    """
    table = source or Table(["onset", "duration"])
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    is_new = _rows_of_marks(raw, table, _descriptions(table)) < 0
    column = _naming_column(table)
    rows = [dict(row) for row in table.rows]
    for key in ("onset", "duration"):
        for row, value in zip(rows, table.numbers(key), strict=True):
            row[key] = NA if math.isnan(value) else row[key]
    added = []
    for mark in np.flatnonzero(is_new):
        text, onset = str(notes.description[mark]), notes.onset[mark] - raw.first_time
        if source is None or text.startswith(_OURS) or _effects(text):
            times = {"onset": _seconds(onset), "duration": _seconds(notes.duration[mark])}
            added.append(times | {_TYPE: text, "sample": str(round(onset * sfreq))})
    derived = Table(["onset", "duration"], _merged(rows, added))
    derived.add_columns(table.columns)
    if not added:
        return derived, legend
    # Once any row has a type, mne-bids drops the others; so far it named them by their codes.
    for row in rows if column != _TYPE else ():
        row[_TYPE] = row[column] if column else _UNNAMED
    derived.add_columns([_TYPE])
    return derived, _with_levels(legend, [row[_TYPE] for row in added])


def _seconds(time: float) -> str:
    return np.format_float_positional(time + 0.0, precision=9, trim="0")


def _merged(rows: list[Row], added: list[Row]) -> list[Row]:
    """`rows` in their own order, with each of `added` before the first one that is later."""
    merged, waiting = [], added[::-1]
    for row in rows:
        while waiting and row["onset"] != NA and float(waiting[-1]["onset"]) < float(row["onset"]):
            merged.append(waiting.pop())
        merged.append(row)
    return merged + waiting[::-1]


def _with_levels(legend: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """A column that lists its levels may hold no others."""
    entry = legend.get(_TYPE, {"Description": "The type of the event."})
    if isinstance(entry, dict) and isinstance(entry.get("Levels"), dict):
        new = {name: _meaning(name) for name in names if name not in entry["Levels"]}
        entry = entry | {"Levels": entry["Levels"] | new}
    return legend | {_TYPE: entry}


def _meaning(name: str) -> str:
    if not name.startswith(_OURS):
        return "Marked in the source's data file."
    _, done, label = [*name.split("_", 2), "", ""][:3]
    return f"Where sfpca-neuro {done} a component labelled {label.replace('_', ' ')}."
