"""EEGLAB: a MATLAB structure with 32-bit floats in microvolts."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
import scipy.io

from ...core.arrays import FloatArray
from .content import (
    ELECTRODES,
    HAIR,
    MICRO,
    Precision,
    blocks,
    check_triggers,
    electrode_positions,
    is_epochs,
    marks_of,
    refusal,
    trigger_rows,
    with_native_joins,
)

# MNE reads any other as EEG.
_TYPES = (*ELECTRODES, "eog", "ecg", "emg", "stim", "resp", "bio", "temperature", "gsr")
_POSITION = ("X", "Y", "Z", "sph_theta", "sph_phi", "sph_radius", "theta", "radius")
_EMPTY = np.zeros((0, 0))
# The most that MATLAB reads as one variable of such a file.
_EMBEDDED_BYTES = 2**31 - 2**10


def check(inst: Any) -> None:
    if is_epochs(inst) and len(inst.events) < 2:
        raise refusal("eeglab", "cannot tell a single epoch from a continuous recording")
    check_triggers(
        inst, "eeglab", "it has 24 bits", lambda block, _: _codes(block).astype(float) * MICRO
    )


def read(path: Path, *, epochs: bool) -> Any:
    return mne.read_epochs_eeglab(path) if epochs else mne.io.read_raw_eeglab(path)


def write(inst: Any, path: Path, *, in_bids: bool) -> Precision:
    epochs, sfreq, n_channels = is_epochs(inst), inst.info["sfreq"], inst.info["nchan"]
    length, trials = (len(inst.times), len(inst.events)) if epochs else (inst.n_times, 1)
    first_time = inst.times[0] if epochs else 0.0
    sizes = {"nbchan": n_channels, "trials": trials, "pnts": length, "srate": sfreq}
    sizes |= {"xmin": first_time, "xmax": first_time + (length - 1) / sfreq}
    fields = {
        **{key: float(value) for key, value in sizes.items()},
        "setname": path.stem,
        "data": _data(inst, path, (n_channels, length, trials)),
        "ref": "common",
        "chanlocs": _channels(inst),
        **(_epoch_events(inst) if epochs else {"event": _events(inst)}),
        **dict.fromkeys(("icawinv", "icasphere", "icaweights"), _EMPTY),
    }
    scipy.io.savemat(path, fields, appendmat=False)
    # Trigger codes are rounded up, which can be twice as far.
    units = np.full(n_channels, MICRO)
    return Precision(Precision.of_floats("f4", units).absolute, 2 * float(np.finfo("f4").eps))


def _codes(block: FloatArray) -> Any:
    """Rounded away from zero: MNE scales them as if they were microvolts, and then truncates."""
    stored = (block / MICRO).astype("f4")
    short = np.abs(stored.astype(float) * MICRO) < np.abs(block)
    return np.where(short, np.nextafter(stored, np.copysign(np.float32(np.inf), stored)), stored)


def _data(inst: Any, path: Path, shape: tuple[int, int, int]) -> Any:
    """The samples, or if they are too many, the name of the file that they are put in."""
    flat, triggers = (shape[0], shape[1] * shape[2]), trigger_rows(inst)
    apart = path.with_suffix(".fdt") if 4 * flat[0] * flat[1] > _EMBEDDED_BYTES else None
    data = np.memmap(apart, "<f4", "w+", 0, flat, "F") if apart else np.empty(flat, "f4", "F")
    for first, block in blocks(inst, doing="Writing"):
        part = data[:, first : first + block.shape[1]]
        part[:] = block / MICRO
        part[triggers] = _codes(block[triggers])
    return apart.name if apart else data.reshape(shape if is_epochs(inst) else flat, order="F")


def _structure(fields: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Any:
    """A MATLAB array of structures."""
    return np.array(rows, [(field, object) for field in fields]) if rows else _EMPTY


def _channels(inst: Any) -> Any:
    known, rows = electrode_positions(inst), []
    for row, (name, kind) in enumerate(zip(inst.ch_names, inst.get_channel_types(), strict=True)):
        place = _position(known[row]) if row in known else (_EMPTY,) * len(_POSITION)
        rows.append((name, kind.upper() if kind in _TYPES else "MISC", *(place if known else ())))
    return _structure(("labels", "type", *(_POSITION if known else ())), rows)


def _position(head: FloatArray) -> tuple[Any, ...]:
    """In millimetres and degrees, with x towards the nose and y to the left."""
    x, y, z = 1000 * head[1], -1000 * head[0], 1000 * head[2]
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return x, y, z, azimuth, elevation, np.linalg.norm([x, y, z]), -azimuth, 0.5 - elevation / 180


def _events(raw: Any) -> Any:
    marks = with_native_joins(marks_of(raw), "boundary")
    rows = [(mark.text, _tidy(mark.start + 1), _tidy(mark.stop - mark.start)) for mark in marks]
    return _structure(("type", "latency", "duration"), rows)


def _tidy(samples: float) -> float:
    """Seconds times a rate come out a hair beside a whole sample, and MATLAB indexes with them."""
    return float(round(samples) if abs(samples - round(samples)) < HAIR else samples)


def _epoch_events(epochs: Any) -> dict[str, Any]:
    """Each epoch's own event, then the annotations that begin in it. Epochs lie end to end."""
    sfreq, times = epochs.info["sfreq"], epochs.times
    names = {code: name for name, code in epochs.event_id.items()}
    events: list[tuple[Any, ...]] = []
    by_epoch = []
    for index, notes in enumerate(epochs.get_annotations_per_epoch()):
        code, first = epochs.events[index, 2], len(events) + 1
        own = [(float(np.clip(0, times[0], times[-1])), 0.0, names.get(code, str(code)))]
        for onset, duration, text, *_ in notes:
            start = max(onset, times[0])
            # An event just before the epoch is none of its own, but a span that reaches into it is.
            if round((onset + duration - times[0]) * sfreq) >= 0 and start <= times[-1]:
                own.append((start, max(onset + duration - start, 0), str(text)))
        for onset, duration, text in own:
            latency = index * len(times) + (onset - times[0]) * sfreq + 1
            events.append((text, _tidy(latency), _tidy(duration * sfreq), index + 1.0))
        cells = (np.array(each, object) for each in zip(*own, strict=True))
        onsets, durations, texts = cells
        numbers = np.arange(first, len(events) + 1.0)
        by_epoch.append((numbers, 1000 * onsets, 1000 * durations, texts))
    return {
        "event": _structure(("type", "latency", "duration", "epoch"), events),
        "epoch": _structure(("event", "eventlatency", "eventduration", "eventtype"), by_epoch),
    }
