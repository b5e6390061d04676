"""Noticing a file that was cut short, which MNE would read as shorter, scrambled or zero."""

import re
import struct
from pathlib import Path
from typing import Any

import mne

from ..adapters.sensors.formats import ctf_layout, unpack_at

_BYTES_OF_FORMAT = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_LARGEST_OFFSET = 2e9  # that a Neuroscan header can hold


def check_size(path: Path, reader: str | None) -> None:
    """Raise EOFError if the file is smaller than its header says. `reader` is MNE's name for it."""
    ending = path.suffix.lower()
    if ending in (".vhdr", ".ahdr"):
        _check_brainvision(path)
    elif ending == ".ds":
        _check_ctf(path)
    elif reader in _STATED_SIZE and path.is_file():
        try:
            stated = _STATED_SIZE[reader](path)
        except struct.error:
            raise EOFError("it ends within its header") from None
        if (found := path.stat().st_size) < stated:
            raise EOFError(f"its header promises {stated:,} bytes, and it holds {found:,}")


def check_samples(path: Path, raw: mne.io.BaseRaw) -> None:
    """Data are read lazily, so a cut file would otherwise fail only deep into the fit."""
    if path.suffix.lower() in (".edf", ".bdf"):
        _check_record_count(path, raw)
    try:
        raw.get_data(start=raw.n_times - 1, verbose="error")
    except (ValueError, RuntimeError, AssertionError) as error:
        if not re.search("^$|reshape|broadcast|number of samples", str(error)):
            raise
        raise EOFError(f"its header promises {raw.n_times} samples, and it holds fewer") from error


def _check_record_count(path: Path, raw: Any) -> None:
    """MNE reads a cut EDF file as a shorter one. A count of -1 means that it is unknown."""
    with path.open("rb") as file:
        header = file.read(252).replace(b"\0", b" ")
    stated = int(header[236:244]) * float(header[244:252])
    found = (raw.n_times + 1) / raw.info["sfreq"]
    if found < stated:
        raise EOFError(f"its header promises {stated:g} s of data, and it holds {found:.0f} s")


def _check_brainvision(path: Path) -> None:
    """MNE takes the length from the size of the file, which scrambles one stored by channel."""
    fields = dict(re.findall(r"^(\w+)=(.*?)\s*$", path.read_text("latin-1"), re.MULTILINE))
    data = path.parent / fields.get("DataFile", "")
    if fields.get("DataFormat") != "BINARY" or not data.is_file():
        return
    size = _BYTES_OF_FORMAT.get(fields.get("BinaryFormat", ""), 0)
    size *= int(fields["NumberOfChannels"]) + (path.suffix.lower() == ".ahdr")
    if not size:
        return
    found, left_over = divmod(data.stat().st_size, size)
    if found < int(fields.get("DataPoints", 0)):
        raise EOFError(
            f"its header promises {fields['DataPoints']} samples, and {data.name} holds {found}"
        )
    if left_over and fields.get("DataOrientation") == "VECTORIZED":
        raise EOFError(f"{data.name} ends in the middle of a channel")


def _check_ctf(folder: Path) -> None:
    """A run that was stopped early holds fewer trials than planned, but only whole ones."""
    header = folder / f"{folder.stem}.res4"
    if header.is_file():
        length, n_channels, _ = ctf_layout(header)
        for data in folder.glob("*meg4"):
            if (data.stat().st_size - 8) % (4 * length * n_channels):
                raise EOFError(f"{data.name} ends in the middle of a trial")


def _ant_size(path: Path) -> int:
    return 8 + unpack_at(path, 4, "<I")[0] if unpack_at(path, 0, "4s") == (b"RIFF",) else 0


def _neuroscan_size(path: Path) -> int:
    """The table of events follows the samples."""
    return unpack_at(path, 886, "<i")[0] if path.stat().st_size < _LARGEST_OFFSET else 0


def _egi_size(path: Path) -> int:
    version, n_channels, n_samples, n_events = unpack_at(path, 0, ">i18xh6xih")
    width = {2: 2, 4: 4, 6: 8}.get(version, 0)  # the other versions are cut into segments
    return width * n_samples * (n_channels + n_events)


def _kit_size(path: Path) -> int:
    """The file opens with a table of its sections' offsets."""
    system, acquisition, data = unpack_at(path, 16, "<I108xI12xI")
    version, revision, n_channels = unpack_at(path, system, "<2i260xi")
    (bits,) = unpack_at(path, system + (728 if (version, revision) > (2, 3) else 724), "<i")
    kind, n_samples = unpack_at(path, acquisition, "<i12xi")
    is_continuous = kind == 1 and bits in (16, 32)
    return data + n_samples * n_channels * bits // 8 if is_continuous else 0


_STATED_SIZE = {"ant": _ant_size, "cnt": _neuroscan_size, "egi": _egi_size, "kit": _kit_size}
