"""Parsing the UCI EEG Database's trial files: the original text and Kaggle's CSV."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._text import parse_number, table_rows
from ...core.arrays import FloatArray

N_SAMPLES = 256
# In the files' order, without X, Y, nd, AF1, AF2, PO1 and PO2.
CHANNELS = tuple(
    re.findall(
        r"\w+",
        "FP1 FP2 F7 F8 FZ F4 F3 FC6 FC5 FC2 FC1 T8 T7 CZ C3 C4 CP5 CP6 CP1 CP2 P3 P4 PZ P8 P7 O2 "
        "O1 AF7 AF8 F5 F6 FT7 FT8 FPZ FC4 FC3 C6 C5 F2 F1 TP8 TP7 AFZ CP3 CP4 P5 P6 C1 C2 PO7 PO8 "
        "FCZ POZ OZ P2 P1 CPZ",
    )
)
CONDITIONS = ("S1 obj", "S2 match", "S2 nomatch")
SUBJECT = re.compile(r"co\d[ac]\d{7}", re.IGNORECASE)

_ROW_OF = {name: row for row, name in enumerate(CHANNELS)}
_TRIAL_LINE = re.compile(r"^\W*(S\d.*?)trial\s+(\d{1,4})\b", re.IGNORECASE | re.MULTILINE)
_CSV_COLUMNS = (
    "trial number",
    "matching condition",
    "name",
    "sensor position",
    "sample num",
    "sensor value",
)
# A line number, then a channel, a sample number and a value as written.
_Sample = tuple[int, str, str, str]


class Trial(NamedTuple):
    """One trial; `microvolts`, shape (57, 256), is None if `skipped` gives a reason."""

    number: int
    condition: str | None
    skipped: str | None
    microvolts: FloatArray | None


def parse_condition(text: str) -> tuple[str | None, bool]:
    """Return the condition that `text` spells, if any, and whether it is marked ``err``."""
    letters = re.sub(r"[\W_]", "", text.lower())
    for condition in CONDITIONS:
        if letters.removesuffix("err") == condition.lower().replace(" ", ""):
            return condition, letters.endswith("err")
    return None, False


def is_trial_table(text: str) -> bool:
    """Tell whether `text` starts like one of Kaggle's CSV files."""
    return re.search(r"sensor[\W_]*position", text[:2000], re.IGNORECASE) is not None


def parse_text_trial(text: str, name: str, wanted: str | None) -> Trial:
    """Parse a ``.rd.NNN`` file; its samples only if it is of the `wanted` condition."""
    header = _TRIAL_LINE.search(text[:2000])
    rows = [
        (number, cells)
        for number, line in enumerate(text.split("\n"), start=1)
        if (cells := line.split()) and not cells[0].startswith("#")
    ]
    if header is None:
        number = re.search(r"\.rd\.(\d{1,4})(\.gz)?$", name, re.IGNORECASE)
        if rows or number is None:
            raise ValueError(
                f"{name} is not a trial of the UCI EEG Database: "
                "it has no header line such as '# S1 obj , trial 0'."
            )
        return Trial(int(number[1]), None, "empty", None)

    def samples() -> Iterable[_Sample]:
        for line, cells in rows:
            if len(cells) != 4:
                raise ValueError(
                    f"{name}, line {line}: expected trial, channel, sample and value, "
                    "separated by spaces. The file may be truncated or corrupt."
                )
            yield line, cells[1], cells[2], cells[3]

    return _make_trial(int(header[2]), header[1], samples() if rows else None, name, wanted)


def parse_table_trials(text: str, name: str, subject: str, wanted: str | None) -> list[Trial]:
    """Parse the trials of `subject` in a CSV file, which as a rule holds one."""
    rows = table_rows(text, name)
    header = next((cells for _, cells in rows if is_trial_table(" ".join(cells))), [])
    titles = [re.sub(r"[\W_]", "", title.lower()) for title in header]
    if missing := [title for title in _CSV_COLUMNS if title.replace(" ", "") not in titles]:
        raise ValueError(f"{name} lacks the column {missing[0]!r} of a UCI EEG trial table.")
    columns = [titles.index(title.replace(" ", "")) for title in _CSV_COLUMNS]
    groups: dict[tuple[str, str], list[_Sample]] = {}
    for line, cells in rows:
        if len(cells) <= max(columns) or any(cells[len(header) :]):
            raise ValueError(
                f"{name}, line {line}: {len(cells)} cells under {len(header)} column names. "
                "The file may be truncated or corrupt."
            )
        number, condition, owner, channel, sample, value = (cells[column] for column in columns)
        if owner.lower() == subject:
            groups.setdefault((number, condition), []).append((line, channel, sample, value))
    trials = []
    for (number, condition), samples in groups.items():
        try:
            trial_number = _parse_index(number, "trial", 10_000)
        except ValueError as error:
            raise ValueError(f"{name}, line {samples[0][0]}: {error}.") from None
        trials.append(_make_trial(trial_number, condition, samples, name, wanted))
    return trials


def _make_trial(
    number: int, label: str, samples: Iterable[_Sample] | None, name: str, wanted: str | None
) -> Trial:
    condition, marked = parse_condition(label)
    if condition is None:
        raise ValueError(f"{name} has the unknown condition {label.strip(' ,')!r}.")
    if wanted not in (None, condition):
        return Trial(number, condition, "IGNORED", None)
    if marked or samples is None:
        return Trial(number, condition, "err" if marked else "empty", None)
    return Trial(number, condition, None, _fill(samples, name))


def _fill(samples: Iterable[_Sample], name: str) -> FloatArray:
    values: dict[int, float] = {}
    for line, channel, sample, cell in samples:
        row = _ROW_OF.get(channel.upper())
        if row is None:
            continue
        try:
            place = row * N_SAMPLES + _parse_index(sample, "sample", N_SAMPLES)
            value = parse_number(cell)
            if not math.isfinite(value):
                raise ValueError(f"{channel} has the value {cell}")
            if values.setdefault(place, value) != value:
                raise ValueError(f"sample {sample} of {channel} comes twice, with different values")
        except ValueError as error:
            raise ValueError(f"{name}, line {line}: {error}.") from None
    data = np.full((len(CHANNELS), N_SAMPLES), np.nan)
    data.flat[list(values)] = list(values.values())
    for channel, count in zip(CHANNELS, np.isfinite(data).sum(axis=1), strict=True):
        if count < N_SAMPLES:
            raise ValueError(
                f"{name} is truncated or incomplete: {channel} has {count} of {N_SAMPLES} samples."
            )
    return data


def _parse_index(cell: str, what: str, limit: int) -> int:
    number = parse_number(cell)
    if not (0 <= number < limit and number.is_integer()):
        raise ValueError(f"{cell!r} is not a {what} number from 0 to {limit - 1}")
    return int(number)
