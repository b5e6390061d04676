"""Choosing MNE's reader for a file, and refusing a file that it would read wrongly."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from .._extras import missing, require

FIF = (".fif", ".fif.gz")

_PACKAGES = ("mffpy", "curryreader", "antio", "defusedxml", "pymatreader", "pymef", "pandas", "neo")
_BYTES_OF_FORMAT = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def open_file(
    path: Path, allow_maxshield: bool, reader: str | None, options: dict[str, Any]
) -> Any:
    """Return a Raw, an Epochs or a list of Evoked."""
    read = _reader_for(path, reader)
    with _explaining_failure(path, read):
        try:
            return _open(path, read, allow_maxshield, options)
        except TypeError as error:
            if options and "unexpected keyword" in str(error):
                raise _WrongOption(
                    f"The options (--reader-option) do not suit the reader of {path}: {error}."
                ) from error
            raise


class _WrongOption(ValueError):
    """The user's mistake, not the file's."""


def _reader_for(path: Path, name: str | None) -> Callable[..., Any]:
    """MNE would try each reader of an ending in turn. That hides a missing package, and ANT's ends
    the process when it is given a Neuroscan file."""
    ending = path.suffix.lower()
    if name is None and ending == ".cnt":
        with path.open("rb") as file:
            name = "ant" if file.read(4) in (b"RIFF", b"RF64") else "cnt"
    elif name is None and ending == ".dat" and path.with_suffix(".dap").exists():
        name = "curry"
    elif name is None and re.match(r"(c|hc|e),rf", path.name):
        name = "bti"
    name = name or {".raw": "egi", ".mat": "fieldtrip"}.get(ending)
    if name is None:
        return mne.io.read_raw
    if not hasattr(mne.io, f"read_raw_{name}"):
        known = [
            key.removeprefix("read_raw_") for key in dir(mne.io) if key.startswith("read_raw_")
        ]
        raise ValueError(f"reader={name!r} is none of MNE's: {', '.join(known)}.")
    if name == "fieldtrip":
        require("pymatreader", f"Reading {path} as a FieldTrip file", "readers")
    return getattr(mne.io, f"read_raw_{name}")


def _usual_options(path: Path, read: Callable[..., Any]) -> dict[str, Any]:
    if read is mne.io.read_raw_fieldtrip:
        return {"info": None}
    if read is mne.io.read_raw_bti:
        shape = path.with_name("hs_file")
        return {
            "config_fname": path.with_name("config"),
            "head_shape_fname": shape if shape.exists() else None,
        }
    return {}


def _open(
    path: Path, read: Callable[..., Any], allow_maxshield: bool, options: dict[str, Any]
) -> Any:
    """FIF and EEGLAB files are told apart by content, since names often mislead."""
    name = path.name.lower()
    shield = "yes" if allow_maxshield else False  # "yes" also silences MNE's warning
    options = _usual_options(path, read) | options
    if name.endswith((".vhdr", ".ahdr")):
        _check_data_points(path)
    try:
        raw = read(path, **({"allow_maxshield": shield} if name.endswith(FIF) else {}) | options)
    except RuntimeError as error:
        if read is mne.io.read_raw_fieldtrip and "read_epochs_fieldtrip" in str(error):
            return mne.read_epochs_fieldtrip(path, **options)
        raise
    except TypeError as error:
        if name.endswith(".set") and "trials" in str(error):
            return mne.read_epochs_eeglab(path)
        raise
    except ValueError as error:
        if not (name.endswith(FIF) and "No raw data" in str(error)):
            raise
        try:
            return mne.read_epochs(path, preload=False)
        except ValueError as second_error:
            if "Could not find" not in str(second_error):
                raise
        return mne.read_evokeds(path, allow_maxshield=shield)
    if name.endswith((".edf", ".bdf")):
        _check_record_count(path, raw)
    # Data are read lazily, so a cut file would otherwise fail only deep into the fit.
    try:
        raw.get_data(start=raw.n_times - 1, verbose="error")
    except ValueError as error:
        if "reshape" not in str(error) and "broadcast" not in str(error):
            raise
        raise EOFError(f"its header promises {raw.n_times} samples, and it holds fewer") from error
    return raw


def _check_record_count(path: Path, raw: Any) -> None:
    """MNE reads a cut EDF file as a shorter one. A count of -1 means that it is unknown."""
    with path.open("rb") as file:
        header = file.read(252).replace(b"\0", b" ")
    stated = int(header[236:244]) * float(header[244:252])
    found = (raw.n_times + 1) / raw.info["sfreq"]
    if found < stated:
        raise EOFError(f"its header promises {stated:g} s of data, and it holds {found:.0f} s")


def _check_data_points(path: Path) -> None:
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


@contextmanager
def _explaining_failure(path: Path, read: Callable[..., Any]) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename .* does not conform")
        warnings.filterwarnings("error", "Invalid tag with only")
        try:
            yield
        except (MemoryError, PermissionError, _WrongOption):
            raise
        # MNE's many readers fail on damaged files in every way, down to bare assertions.
        except Exception as error:
            reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            absent = isinstance(error, ImportError) or "could not be imported" in reason
            if named := [
                name for name in _PACKAGES if absent and re.search(rf"\b{name}\b", reason)
            ]:
                raise missing(named[0], f"Reading {path}", "readers") from error
            if isinstance(error, ImportError):
                raise
            if isinstance(error, EOFError):
                raise OSError(f"Cannot read {path}, which is truncated ({reason}).") from error
            if read is mne.io.read_raw_cnt:
                raise ValueError(
                    f"Cannot read {path} as a Neuroscan file ({reason}). Its sample size may have "
                    "to be given: --reader-option data_format=int16, or int32."
                ) from error
            if read is mne.io.read_raw_fieldtrip:
                raise ValueError(
                    f"{path} holds no FieldTrip structure called data ({reason}). "
                    "Name another with "
                    "--reader-option data_name=NAME; or make an mne.io.RawArray of its samples in "
                    "Python, and save that as FIF."
                ) from error
            if "allow_maxshield" in reason:
                raise ValueError(
                    f"{path} was recorded with active shielding and has not been through "
                    "MaxFilter, so it may be distorted. To fit it as it is, pass "
                    "allow_maxshield=True."
                ) from error
            if "Unsupported file type" in reason:
                raise ValueError(
                    f"{path} is neither NIfTI nor in a format that mne.io.read_raw knows. "
                    "Name its reader with reader=, or read it in Python and save it as FIF."
                ) from error
            raise OSError(
                f"Cannot read {path}, which may be truncated, corrupt or no recording ({reason})."
            ) from error
