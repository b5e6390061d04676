"""Tables of events, as BIDS has them, and the responses that they lead one to expect."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..._text import annotated_table_rows, decode_text, parse_number
from ...core.arrays import FloatArray

_MISSING = ("", "n/a", "na", "nan", "none", "<na>")
_UNNAMED, _ALL = "events", "all conditions"
_RESPONSE_LENGTH = 32.0  # seconds, of SPM's response

Event = tuple[float, float, float]  # onset, duration, height


@dataclass(frozen=True, eq=False)
class Design:
    """The expected `responses` (n_volumes, n_conditions), centred in each run."""

    conditions: list[str]
    responses: FloatArray

    def correlations(self, courses: FloatArray) -> FloatArray:
        """Pearson's r (K, n_conditions) of time courses (K, n_volumes); 0 for a flat one."""
        centred = courses - courses.mean(axis=1, keepdims=True)
        lengths = np.outer(np.linalg.norm(centred, axis=1), np.linalg.norm(self.responses, axis=0))
        return centred @ self.responses / np.where(lengths, lengths, 1)


def read_design(events: Any, run_lengths: Sequence[int], t_r: float) -> Design:
    """Convolve one table for each run with SPM's response, in the middle of each volume.

    Several conditions are followed by their sum.
    """
    from nilearn.glm.first_level import compute_regressor

    tables = list(events) if isinstance(events, list | tuple) else [events]
    if len(tables) != len(run_lengths):
        raise ValueError(
            f"events must hold one table for each run: got {len(tables)} for {len(run_lengths)}."
        )
    responses: dict[str, FloatArray] = {}
    for table, length, end in zip(tables, run_lengths, np.cumsum(run_lengths), strict=True):
        if table is None:
            continue
        times = t_r * (np.arange(length) + 0.5)
        for condition, own in _events_within(table, length * t_r).items():
            first = min(min(own)[0], 0) - 2 * t_r  # nilearn drops what begins earlier
            response = compute_regressor(np.array(own).T, "spm", times, min_onset=first)[0][:, 0]
            whole = responses.setdefault(condition, np.zeros(sum(run_lengths)))
            whole[end - length : end] = response - response.mean()
    if not responses:
        raise ValueError("events holds no table.")
    conditions = sorted(responses)
    columns = [responses[condition] for condition in conditions]
    if len(conditions) > 1 and _ALL not in conditions:
        conditions, columns = [*conditions, _ALL], [*columns, np.sum(columns, axis=0)]
    return Design(conditions, np.column_stack(columns))


def _events_within(table: Any, seconds: float) -> dict[str, list[Event]]:
    """The events that can reach a run of this length, by condition."""
    name, header, rows = _cells(table)
    header = [cell.lower() for cell in header]
    for column in ("onset", "duration"):
        if header.count(column) != 1:
            raise ValueError(
                f"{name} needs one column {column!r}, in seconds; it has {', '.join(header)}."
            )
    conditions: dict[str, list[Event]] = {}
    late = 0
    for place, cells in rows:
        if len(cells) != len(header):
            raise ValueError(f"{name}, {place}: {len(cells)} cells, not {len(header)}.")
        row = dict(zip(header, cells, strict=True))
        try:
            onset, duration, height = _event(row)
        except ValueError as error:
            raise ValueError(f"{name}, {place}: {error}.") from None
        late += onset >= seconds
        if onset < seconds and onset + duration > -_RESPONSE_LENGTH:
            condition = row.get("trial_type", "")
            # "none" and "NA" may well be a condition's name.
            condition = _UNNAMED if condition in ("", "n/a") else condition
            conditions.setdefault(condition, []).append((onset, duration, height))
    advice = "Onsets are in seconds from the first volume; check them and t_r."
    if not conditions:
        raise ValueError(f"{name} has no event within the {seconds:g} s of its run. {advice}")
    if late:
        warnings.warn(
            f"{late} of the {len(rows)} events of {name} begin after the {seconds:g} s of its "
            f"run, and are left out. {advice}",
            stacklevel=2,
        )
    return conditions


def _event(row: dict[str, str]) -> Event:
    onset = parse_number(row["onset"])
    duration = 0.0 if row["duration"].lower() in _MISSING else parse_number(row["duration"])
    given = row.get("modulation", "")
    height = 1.0 if given.lower() in _MISSING else parse_number(given)
    if not np.isfinite([onset, duration, height]).all() or duration < 0:
        raise ValueError("an event needs a finite onset, and a duration of 0 or more")
    return onset, duration, height


def _cells(table: Any) -> tuple[str, list[str], list[tuple[str, list[str]]]]:
    """What to call a table, its header, and the place and cells of each row."""
    if isinstance(table, str | os.PathLike):
        path = Path(table).expanduser()
        lines = annotated_table_rows(decode_text(path.read_bytes(), str(path)), str(path))
        if not lines:
            raise ValueError(f"{path} is empty.")
        return str(path), lines[0][1], [(f"line {line}", cells) for line, cells in lines[1:]]
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise TypeError(
            "events must be a path, a DataFrame or a dict of columns, or a list of them for "
            f"several runs; not {type(table).__name__}."
        )
    keys = list(getattr(table, "columns", table))
    columns = [list(table[key]) for key in keys]
    if len({len(column) for column in columns}) > 1:
        raise ValueError("The columns of events differ in length.")
    rows = [
        (
            f"row {index}",
            ["n/a" if str(cell) in ("nan", "None", "<NA>") else str(cell) for cell in row],
        )
        for index, row in enumerate(zip(*columns, strict=True))
    ]
    return "events", [str(key).strip() for key in keys], rows
