"""What every writer takes from a Raw or Epochs: samples in blocks, and annotations in samples."""

import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._progress import progress
from ...adapters.sensors.channels import listing
from ...core.arrays import FloatArray

#: How the annotations begin that mark where cleaning changed the samples.
REMOVED = "sfpca_removed"
MICRO = 1e-6
#: Times that differ by less than this share of a sample differ only by rounding.
HAIR = 0.01
ELECTRODES = ("eeg", "seeg", "ecog", "dbs")

_BLOCK_VALUES = 2**19


@dataclass(frozen=True)
class Precision:
    """A stored sample x is within `absolute[channel] + relative * abs(x)` of the one meant."""

    absolute: FloatArray
    relative: float = 0.0
    #: What the user should hear of, in words that follow "cannot hold".
    remark: str | None = None

    @classmethod
    def of_floats(cls, dtype: str, units: FloatArray) -> "Precision":
        limits = np.finfo(np.dtype(dtype))
        return cls(float(limits.tiny) * np.abs(units), float(limits.eps))


class Mark(NamedTuple):
    """An annotation, in samples from the first; they need not be whole."""

    start: float
    stop: float
    text: str
    channels: tuple[str, ...] = ()

    @property
    def is_join(self) -> bool:
        return self.text.lower().startswith("edge")


def is_epochs(inst: Any) -> bool:
    return isinstance(inst, mne.BaseEpochs)


def blocks(
    inst: Any, rows: Any = None, *, multiple: int = 1, stop: int | None = None, doing: str = ""
) -> Iterator[tuple[int, FloatArray]]:
    """Copies of channels × samples with their first sample, from memory or disk.

    Epochs lie end to end. Of a Raw, each block but the last is a `multiple` of samples long, and
    a progress bar may say what one is `doing`.
    """
    n_channels = inst.info["nchan"]
    rows = np.arange(n_channels) if rows is None else rows
    if is_epochs(inst):
        length = len(inst.times)
        count = max(_BLOCK_VALUES // (n_channels * length), 1)
        for first in range(0, len(inst.events), count):
            data = inst.get_data(rows, item=slice(first, first + count), verbose="error")
            yield first * length, np.hstack(list(data))
        return
    length, end = max(_BLOCK_VALUES // (n_channels * multiple), 1) * multiple, stop or inst.n_times
    for first in progress(range(0, end, length), doing):
        yield first, inst.get_data(rows, first, min(first + length, end), verbose="error")


def marks_of(raw: Any) -> list[Mark]:
    notes = raw.annotations
    # EEGLAB leaves the duration of a point event undefined.
    ends = notes.onset + np.nan_to_num(notes.duration)
    starts, stops = _in_samples(raw, notes.onset), _in_samples(raw, ends)
    return [
        Mark(float(start), float(stop), str(text), tuple(map(str, channels)))
        for start, stop, text, channels in zip(
            starts, stops, notes.description, notes.ch_names, strict=True
        )
    ]


def _in_samples(raw: Any, seconds: FloatArray) -> FloatArray:
    """Such that each rounds to the sample that MNE gives it now, also when read from a file.

    MNE rounds a time that it reads to a microsecond, which could tip one that lies midway.
    """
    sfreq, origin = raw.info["sfreq"], raw.annotations.orig_time
    samples = (seconds - raw.first_time) * sfreq
    # As in `mne.events_from_annotations`, whose rounding errors decide a tie.
    nearest = raw.time_as_index(seconds, use_rounding=True, origin=origin)
    nearest -= raw.first_samp * (origin is None)
    reach = max(0.5 - 2 * MICRO * sfreq, 0)
    safe = (seconds == seconds.round(6)) & (raw.first_samp == 0)
    return np.where(safe, samples, np.clip(samples, nearest - reach, nearest + reach))


def with_native_joins(marks: list[Mark], text: str) -> list[Mark]:
    """Beside each join of MNE's, one in the words that the format's own programs know."""
    known = {round(mark.start) for mark in marks if mark.text.startswith(text)}
    joins = {round(mark.start) for mark in marks if mark.is_join} - known
    return sorted([*marks, *(Mark(at, at, text) for at in joins)], key=lambda mark: mark.start)


def start_of(raw: Any) -> datetime | None:
    """When the first sample was taken, which is the only date that most formats know."""
    date = raw.info["meas_date"]
    return date and date + timedelta(seconds=raw.first_time)


def source_files(inst: Any, *endings: str) -> list[Path]:
    """The files that `inst` was read from, if they all have one of these endings."""
    names = [inst.filename] if is_epochs(inst) else inst.filenames
    fitting = all(name and str(name).lower().endswith(endings) for name in names)
    return [Path(name) for name in names] if fitting else []


def trigger_rows(inst: Any) -> list[int]:
    return [row for row, kind in enumerate(inst.get_channel_types()) if kind == "stim"]


def is_voltage(inst: Any) -> list[bool]:
    """MNE gives trigger channels the unit of volts too."""
    volts, triggers = mne.io.constants.FIFF.FIFF_UNIT_V, trigger_rows(inst)
    return [ch["unit"] == volts and row not in triggers for row, ch in enumerate(inst.info["chs"])]


def electrode_positions(inst: Any) -> dict[int, FloatArray]:
    """By row, in metres; only those that are known."""
    kinds = inst.get_channel_types()
    places = {row: channel["loc"][:3] for row, channel in enumerate(inst.info["chs"])}
    return {
        row: place
        for row, place in places.items()
        if kinds[row] in ELECTRODES and np.isfinite(place).all() and place.any()
    }


def changed_codes(meant: FloatArray, stored: FloatArray) -> Any:
    """For each trigger channel, whether `mne.find_events`, which truncates, would differ."""
    return (np.trunc(np.nan_to_num(meant)) != np.trunc(np.nan_to_num(stored))).any(axis=1)


def check_triggers(
    inst: Any, name: str, limit: str, stored: Callable[[FloatArray, list[int]], FloatArray]
) -> None:
    """Refuse the format if a code differs from what `stored(block, rows)` says is read back."""
    if not (rows := trigger_rows(inst)):
        return
    for _, block in blocks(inst, rows):
        if (changed := changed_codes(block, stored(block, rows))).any():
            names = listing([inst.ch_names[row] for row in np.array(rows)[changed]])
            raise refusal(name, f"would change the trigger codes of {names}, as {limit}")


def refusal(name: str, reason: str) -> ValueError:
    return ValueError(f"The {name} format {reason}. Use format=fif.")


def as_ascii(text: str) -> str:
    """Without accents, and with an underscore for each other character that is not printable."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "_" for c in letters)


def on_one_line(text: str) -> str:
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def distinct(names: list[str], width: int | None = None, taken: Collection[str] = ()) -> list[str]:
    """`names` cut to `width`, and numbered where they would be the same or are `taken`."""
    out: list[str] = []
    for whole in names:
        name, number = whole[:width].strip(), 0
        while not name or name in out or name in taken or (name != whole and name in names):
            number += 1
            ending = f"~{number}"
            name = whole[: width and width - len(ending)].strip() + ending
        out.append(name)
    return out
