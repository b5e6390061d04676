"""BrainVision: a header, a list of markers, and multiplexed 32-bit floats."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ...core.arrays import FloatArray
from .content import (
    MICRO,
    Mark,
    Precision,
    blocks,
    check_triggers,
    distinct,
    electrode_positions,
    is_voltage,
    marks_of,
    on_one_line,
    start_of,
    with_native_joins,
)

_UNITS = {FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m", FIFF.FIFF_UNIT_CEL: "C"}
_UNITS |= {FIFF.FIFF_UNIT_S: "S"}
_NEW_SEGMENT = "New Segment/"


def check(raw: Any) -> None:
    check_triggers(raw, "brainvision", "it has 24 bits", lambda block, _: block.astype("f4"))


def read(path: Path, *, epochs: bool) -> Any:
    return mne.io.read_raw_brainvision(path)


def write(raw: Any, path: Path, *, in_bids: bool) -> Precision:
    data_file, marker_file = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    names = distinct([on_one_line(name) for name in raw.ch_names])
    scales = [_scale(ch, volts) for ch, volts in zip(raw.info["chs"], is_voltage(raw), strict=True)]
    units = np.array([step * (MICRO if unit == "µV" else 1) for step, unit in scales])
    with data_file.open("wb") as file:
        for _, block in blocks(raw, doing="Writing"):
            file.write((block / units[:, None]).T.astype("<f4").tobytes())
    common = ["", "[Common Infos]", "Codepage=UTF-8", f"DataFile={data_file.name}"]
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        *common,
        f"MarkerFile={marker_file.name}",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(names)}",
        f"SamplingInterval={_interval(raw.info['sfreq'])}",
        *("", "[Binary Infos]", "BinaryFormat=IEEE_FLOAT_32", "", "[Channel Infos]"),
        *(
            f"Ch{row + 1}={_escaped(names[row])},,{step},{unit}"
            for row, (step, unit) in enumerate(scales)
        ),
        *([] if in_bids else _coordinates(raw)),
        *("", "[Comment]"),
        *_filters(raw.info, names, scales),
    ]
    markers = ["Brain Vision Data Exchange Marker File, Version 1.0", *common, "", "[Marker Infos]"]
    markers += [f"Mk{number}={line}" for number, line in enumerate(_markers(raw), 1)]
    for target, lines in ((path, header), (marker_file, markers)):
        target.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")
    return Precision.of_floats("f4", units)


def _scale(channel: dict[str, Any], volts: bool) -> tuple[float, str]:
    """The resolution and unit. A BrainVision source's own leaves its samples as they were."""
    if volts:
        return float(channel["cal"]) if channel["range"] == MICRO else 1.0, "µV"
    if channel["ch_name"] == "STI 014":  # which MNE takes for triggers only with a voltage's unit
        return 1.0, "V"
    return 1.0, _UNITS.get(channel["unit"], "n/a")


def _interval(sfreq: float) -> float:
    """In microseconds; of the neighbouring numbers, one whose inverse is the rate, if any is."""
    near = 1e6 / sfreq
    choices = (near, *np.nextafter(near, [0, np.inf]).tolist())
    return float(min(choices, key=lambda interval: abs(1e6 / interval - sfreq)))


def _escaped(text: str) -> str:
    return on_one_line(text).replace(",", r"\1")


def _coordinates(raw: Any) -> list[str]:
    """Only if all EEG has them, since MNE does not take a channel without a position for EEG."""
    known, kinds = electrode_positions(raw), raw.get_channel_types()
    if not known or any(kind == "eeg" and row not in known for row, kind in enumerate(kinds)):
        return []
    rows = (_spherical(known[row]) if row in known else "0,0,0" for row in range(len(kinds)))
    return ["", "[Coordinates]", *(f"Ch{number}={row}" for number, row in enumerate(rows, 1))]


def _spherical(position: FloatArray) -> str:
    """Millimetres and degrees. The left half of the head has a negative polar angle."""
    (x, y, z), side = position, -1 if position[0] < 0 else 1
    polar, azimuth = side * np.arctan2(np.hypot(x, y), z), np.arctan2(side * y, side * x)
    values = 1000 * np.linalg.norm(position), np.degrees(polar), np.degrees(azimuth)
    return ",".join(f"{value:.6f}" for value in values)


def _filters(info: mne.Info, names: list[str], scales: list[tuple[float, str]]) -> list[str]:
    """The table in which the recording software states the pass band."""
    low, high = info["highpass"], info["lowpass"]
    if not low and high >= info["sfreq"] / 2:
        return []
    return [
        *("Channels", "--------"),
        "#  Name  Phys. Chn.  Resolution / Unit  Low Cutoff [Hz]  High Cutoff [Hz]  Notch [Hz]",
        *(
            f"{row + 1}  {names[row]}  {row + 1}  {step} {unit}  {low or 'DC'}  {high}  Off"
            for row, (step, unit) in enumerate(scales)
        ),
    ]


def _markers(raw: Any) -> list[str]:
    date = start_of(raw)
    lines = ["New Segment,,1,1,0" + (f",{date.year:04d}{date:%m%d%H%M%S%f}" if date else "")]
    for mark in with_native_joins(marks_of(raw), _NEW_SEGMENT):
        start, stop = round(mark.start), round(mark.stop)
        # A marker has one channel or all, and a copy for each would count as another event.
        channel = raw.ch_names.index(mark.channels[0]) + 1 if len(mark.channels) == 1 else 0
        kind, text = map(_escaped, _type_and_description(mark))
        lines.append(f"{kind},{text},{start + 1},{stop - start},{channel}")
    return lines


def _type_and_description(mark: Mark) -> tuple[str, str]:
    """MNE reads them as "type/description", and knows bad spans and joins by the beginning."""
    kind, slash, text = mark.text.partition("/")
    if slash or mark.is_join or kind.lower().startswith("bad_acq_skip"):
        return kind, text
    if kind.lower().startswith("bad"):
        return "Bad Interval", kind
    return "New Segment" if kind == "boundary" else "Comment", kind
