"""EDF+: records of equal length, with 16 bits for a sample and a signal for the annotations."""

import math
from datetime import date
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...adapters.sensors.channels import listing
from ...core.arrays import FloatArray
from .content import (
    ELECTRODES,
    Mark,
    Precision,
    as_ascii,
    blocks,
    check_triggers,
    distinct,
    marks_of,
    on_one_line,
    refusal,
    start_of,
    trigger_rows,
)
from .edf_scales import WIDTH, Scale, scales_of

_NOTES = "EDF Annotations"
# MNE reads a channel of such a name as triggers, and keeps 17 bits of it.
_TRIGGER_NAMES, _TRIGGER_MASK = ("status", "trigger"), 2**17 - 1
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# Common readers refuse larger records, and are slow with more of them.
_RECORD_BYTES, _RECORDS = 10**7, 10**6
# A warning names the channels whose steps exceed this share of what they vary in a second.
_COARSE = 0.01


def check(raw: Any) -> None:
    _checked_scales(raw)


def read(path: Path, *, epochs: bool) -> Any:
    return mne.io.read_raw_edf(path)


def write(raw: Any, path: Path, *, in_bids: bool) -> Precision:
    scales, coarse = _checked_scales(raw)
    length, duration = _record(raw.info["sfreq"], raw.n_times, len(scales))
    labels = _labels(raw, scales)
    notes = _annotation_records(raw, labels, length, duration)
    with path.open("wb") as file:
        file.write(_header(raw, labels, scales, length, duration, notes.shape))
        for first, block in blocks(raw, multiple=length, doing="Writing"):
            digital = np.array(
                [s.digital(row) for s, row in zip(scales, block, strict=True)], "<i2"
            )
            digital = np.pad(digital, ((0, 0), (0, -block.shape[1] % length)), "edge")
            records = np.hstack(list(digital.reshape(len(scales), -1, length)))
            file.write(np.hstack([records, notes[first // length :][: len(records)]]).tobytes())
    steps = np.array([scale.step for scale in scales])
    remark = f"the resolution of {listing(coarse)} in 16 bits" if coarse else None
    single = float(np.finfo("f4").eps)  # ample for the rounding of the reader's own sums
    return Precision(steps * (0.5 + single), single, remark)


def _checked_scales(raw: Any) -> tuple[list[Scale], list[str]]:
    """The scales, and the channels for which they are coarse."""
    scales, spreads = scales_of(raw)

    def stored(block: FloatArray, rows: list[int]) -> FloatArray:
        out = np.array([scales[row].rounded(each) for row, each in zip(rows, block, strict=True)])
        masked = [raw.ch_names[row].lower() in _TRIGGER_NAMES for row in rows]
        out[masked] = out[masked].astype(np.int64) & _TRIGGER_MASK
        return out

    check_triggers(raw, "edf", "it has 16 bits", stored)
    shares = {
        name: scale.step / spread
        for name, scale, spread in zip(raw.ch_names, scales, spreads, strict=True)
        if spread and not scale.exact
    }
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    sensors = [name for name in shares if kinds[name] in (*ELECTRODES, "mag", "grad")]
    if lost := [name for name in sensors if shares[name] > 1 and name not in raw.info["bads"]]:
        reason = "whose range is so wide that a step of its 16 bits exceeds the signal"
        raise refusal("edf", f"would flatten {listing(lost)}, {reason}")
    return scales, [name for name, share in shares.items() if share > _COARSE]


def _record(sfreq: float, n_times: int, n_channels: int) -> tuple[int, str]:
    """The samples and the seconds in a record, whose ratio is the only rate that EDF states.

    The right rate comes first, then a last record that needs no padding, then a second's length.
    """
    small = [n for n in range(1, math.isqrt(n_times) + 1) if n_times % n == 0]
    lengths = {*small, *(n_times // n for n in small), *range(1, math.ceil(4 * sfreq))}
    longest = max(_RECORD_BYTES // (2 * n_channels), 1)
    shortest = min(math.ceil(n_times / _RECORDS), longest)

    def seconds(length: int) -> str:
        decimals = max(WIDTH - 1 - len(str(int(length / sfreq))), 1)
        return np.format_float_positional(length / sfreq, decimals, trim="-")

    def faults(length: int) -> tuple[Any, ...]:
        error = abs(length / float(seconds(length)) / sfreq - 1)
        # Within half a sample over the whole recording, and as close as FIF's own rate.
        noticeable = error > min(0.5 / n_times, float(np.finfo("f4").eps) / 2)
        return error > 0, error * noticeable, n_times % length > 0, abs(math.log(length / sfreq))

    best = min((n for n in sorted(lengths) if shortest <= n <= longest), key=faults)
    return best, seconds(best)


def _labels(raw: Any, scales: list[Scale]) -> list[str]:
    triggers = trigger_rows(raw)
    misread = [
        name
        for row, name in enumerate(raw.ch_names)
        if name.lower() in _TRIGGER_NAMES
        and row not in triggers
        and not (scales[row].step == 1 and 0 <= float(scales[row].low) <= _TRIGGER_MASK // 2)
    ]
    return distinct([as_ascii(name) for name in raw.ch_names], 16, [_NOTES, *misread])


def _annotation_records(raw: Any, labels: list[str], length: int, duration: str) -> Any:
    """For each record, its own time and its share of the annotations, as 16-bit words."""
    count, marks, begun = math.ceil(raw.n_times / length), marks_of(raw), start_of(raw)
    if count * length > raw.n_times:
        marks.append(Mark(raw.n_times, count * length, "BAD_ACQ_SKIP"))
    # The header has whole seconds; the first record tells the rest.
    late = begun.microsecond / 1e6 if begun else 0
    label_of = dict(zip(raw.ch_names, labels, strict=True))

    def seconds(samples: float, since: float = 0, sign: bool = False) -> str:
        value = since + samples * float(duration) / length
        return np.format_float_positional(value, 9, trim="-", sign=sign)

    entries = []
    for mark in marks:
        lasting = f"\x15{seconds(mark.stop - mark.start)}" if mark.stop > mark.start else ""
        for ending in [f"@@{label_of[name]}" for name in mark.channels] or [""]:
            text = on_one_line(mark.text) + ending
            entries.append(f"{seconds(mark.start, late, True)}{lasting}\x14{text}\x14\0")
    records = [f"{seconds(index * length, late, True)}\x14\x14\0" for index in range(count)]
    # An annotation may stand in any record, and all records are as wide as the fullest.
    for index, entry in enumerate(entries):
        records[index * count // len(entries)] += entry
    encoded = [record.encode() for record in records]
    words = math.ceil(max(map(len, encoded)) / 2)
    return np.array(encoded, f"S{2 * words}").view("<i2").reshape(count, words)


def _header(
    raw: Any,
    labels: list[str],
    scales: list[Scale],
    length: int,
    duration: str,
    notes: tuple[int, int],
) -> bytes:
    begun, info = start_of(raw), raw.info
    equipment = _word((info["device_info"] or {}).get("type"))
    # The short date stands for 1985 to 2084; the long one, beside it, for any year.
    fields = [
        ("0", 8),
        (_patient(info["subject_info"] or {}), 80),
        (f"Startdate {_long_date(begun)} X X {equipment}", 80),
        (f"{begun:%d.%m.%y%H.%M.%S}" if begun else "01.01.8500.00.00", 16),
        (256 * (len(labels) + 2), 8),
        ("EDF+C", 44),
        (notes[0], 8),
        (duration, 8),
        (len(labels) + 1, 4),
    ]
    low, high = (np.format_float_positional(info[key], trim="-") for key in ("highpass", "lowpass"))
    signals = [
        (label, kind.upper(), scale, f"HP:{low}Hz LP:{high}Hz", length)
        for label, kind, scale in zip(labels, raw.get_channel_types(), scales, strict=True)
    ]
    signals.append((_NOTES, "", Scale("", "-1", "1"), "", notes[1]))
    rows = [
        (label, kind, s.unit, s.low, s.high, s.digital_low, s.digital_high, band, size, "")
        for label, kind, s, band, size in signals
    ]
    for column, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        fields += [(row[column], width) for row in rows]
    return "".join(str(value)[:width].ljust(width) for value, width in fields).encode("ascii")


def _patient(subject: dict[str, Any]) -> str:
    name = "_".join(filter(None, (subject.get(f"{k}_name") for k in ("first", "middle", "last"))))
    sex = {1: "M", 2: "F"}.get(subject.get("sex", 0), "X")
    words = [_word(subject.get("his_id")), sex, _long_date(subject.get("birthday")), _word(name)]
    words += [f"{key}={subject[key]}" for key in ("height", "weight", "hand") if subject.get(key)]
    return " ".join(words)


def _word(text: str | None) -> str:
    return as_ascii(text or "X").replace(" ", "_")


def _long_date(day: Any) -> str:
    known = isinstance(day, date)
    return f"{day.day:02d}-{_MONTHS[day.month - 1]}-{day.year:04d}" if known else "X"
