"""What MNE's Raw does not say of the file behind it."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

_EDF = (".edf", ".bdf")
_EDF_NOTES = b"DF Annot"


def unpack_at(path: Path, offset: int, layout: str) -> tuple[Any, ...]:
    """The fields at a place in a binary file; a negative `offset` counts from its end."""
    with path.open("rb") as file:
        file.seek(offset, 2 if offset < 0 else 0)
        return struct.unpack(layout, file.read(struct.calcsize(layout)))


def is_bti(path: Path) -> bool:
    """4D Neuroimaging names a recording after its mode and filter, as in ``c,rfDC``."""
    return re.match(r"(c|hc|e),rf", path.name) is not None


def ctf_layout(header: Path) -> tuple[int, int, float]:
    """From a ``.res4`` file: the samples in a trial, the channels, and the sampling rate."""
    length, n_channels, rate = unpack_at(header, 1288, ">ih2xd")
    return length, n_channels, rate


def reads_wrongly_in_pieces(raw: Any) -> bool:
    """Whether `raw` must be loaded to give its true samples.

    Where channels have different rates, MNE resamples each piece that it reads on its own, and
    shifts it in time. It cannot begin within a record of NEDF, or at a pause of NSx.
    """
    paused = "BAD_ACQ_SKIP" in raw.annotations.description
    for path in () if raw.preload else _files(raw):
        ending = path.suffix.lower()
        if ending in (".gdf", ".nedf") or (ending in _EDF and _has_mixed_rates(path)):
            return True
        if paused and ending.startswith(".ns"):
            return True
    return False


def unmarked_joins(raw: Any) -> list[int]:
    """The samples at which parts of a file meet that MNE lays end to end without a mark.

    These are the trials of CTF and 4D recordings, and the stretches of a discontinuous EDF+ file.
    """
    files = [path for path in _files(raw) if path.is_file()]
    headers = {path.with_suffix(".res4") for path in files if path.suffix.endswith("meg4")}
    if len(headers) == 1 and (header := headers.pop()).is_file():
        return _ctf_joins(raw, header)
    if len(files) == 1 and is_bti(files[0]):
        return _samples_at(raw, _bti_joins(files[0]))
    if len(files) == 1 and files[0].suffix.lower() in _EDF:
        return _samples_at(raw, _edf_joins(files[0]))
    return []


def _files(raw: Any) -> list[Path]:
    return [Path(name) for name in raw.filenames if name]


def _samples_at(raw: Any, seconds: Any) -> list[int]:
    """Times in the file as samples of `raw`, which may be cropped or resampled."""
    edges = np.round(np.asarray(seconds) * raw.info["sfreq"]).astype(int) - raw.first_samp
    return edges[(edges > 1) & (edges < raw.n_times - 1)].tolist()


def _ctf_joins(raw: Any, header: Path) -> list[int]:
    length, _, rate = ctf_layout(header)
    seconds = np.arange(length / rate, raw.last_samp / raw.info["sfreq"], length / rate)
    clock = [name for name in raw.ch_names if name.startswith("SCLK")][:1]

    def runs_on(edge: int) -> bool:
        before, across, _ = np.diff(raw.get_data(clock, edge - 2, edge + 2, verbose="error")[0])
        return bool(before > 0 and abs(across / before - 1) < 0.5)

    # A continuous recording is stored in trials too, but its clock runs on.
    return [edge for edge in _samples_at(raw, seconds) if not (clock and runs_on(edge))]


def _bti_joins(path: Path) -> list[float]:
    """The header follows the samples, and the last bytes point to it."""
    if path.suffix.lower() in (".fif", ".gz"):  # converted, but named as before
        return []
    (header,) = unpack_at(path, -8, ">q")
    if not 0 <= header < path.stat().st_size:
        header &= 2**31 - 1  # old files leave the upper bits unset
    header += -header % 8
    n_trials, period = unpack_at(path, header + 12, ">i12xf")
    return list(period * np.cumsum(unpack_at(path, header + 96, ">" + "i52x" * n_trials))[:-1])


def _edf_signals(path: Path) -> list[tuple[bytes, int]]:
    """The label of each signal, and its samples in a record."""
    count = int(unpack_at(path, 252, "4s")[0].replace(b"\0", b" "))
    labels, sizes = (
        unpack_at(path, 256, "16s" * count),
        unpack_at(path, 256 + 216 * count, "8s" * count),
    )
    return [
        (label, int(size.replace(b"\0", b" "))) for label, size in zip(labels, sizes, strict=True)
    ]


def _has_mixed_rates(path: Path) -> bool:
    return len({size for label, size in _edf_signals(path) if _EDF_NOTES not in label}) > 1


def _edf_joins(path: Path) -> list[float]:
    """Each record of a discontinuous file gives its own onset, as its first annotation."""
    kind, duration = unpack_at(path, 192, "5s47x8s")
    if kind[1:] != b"DF+D":
        return []
    labels, sizes = zip(*_edf_signals(path), strict=True)
    notes = next((at for at, label in enumerate(labels) if _EDF_NOTES in label), None)
    if notes is None:
        return []
    width, seconds = 3 if kind.startswith(b"B") else 2, float(duration.replace(b"\0", b" "))
    first, onsets = 256 * (len(sizes) + 1) + width * sum(sizes[:notes]), []
    with path.open("rb") as file:
        for offset in range(first, path.stat().st_size, width * sum(sizes)):
            file.seek(offset)
            found = re.match(rb"[+-]\d+\.?\d*", file.read(32))
            onsets.append(float(found[0]) if found else np.nan)
    late = np.abs(np.diff(onsets) - seconds) > seconds / max(sizes)
    return list(seconds * (1 + np.flatnonzero(late)))
