"""Choosing MNE's reader for a file, and explaining why it fails."""

import re
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._extras import missing, require
from .._warn import warn
from ..adapters.sensors.formats import is_bti, unpack_at
from .fieldtrip import read_fieldtrip
from .truncation import check_samples, check_size

FIF = (".fif", ".fif.gz")

_PACKAGES = ("mffpy", "curryreader", "antio", "defusedxml", "pymatreader", "pymef", "pandas", "neo")
_READER_OF_ENDING = {".raw": "egi", ".mat": "fieldtrip", ".con": "kit", ".sqd": "kit"}
_READER_OF_ENDING |= {".asc": "eyelink", ".ncs": "neuralynx"}
_READER_OF_ENDING |= {f".ns{number}": "nsx" for number in range(1, 7)}
_OPEN_ANT = "import sys, mne; mne.io.read_raw_ant(sys.argv[1])"


def open_file(
    path: Path, allow_maxshield: bool, reader: str | None, options: dict[str, Any]
) -> Any:
    """Return a Raw, an Epochs or a list of Evoked."""
    reader = reader or _reader_for(path)
    if reader is not None and not hasattr(mne.io, f"read_raw_{reader}"):
        known = [
            key.removeprefix("read_raw_") for key in dir(mne.io) if key.startswith("read_raw_")
        ]
        raise ValueError(f"reader={reader!r} is none of MNE's: {', '.join(known)}.")
    _check_readable(path, reader)
    if reader == "fieldtrip" or _is_matlab_hdf5(path):
        require("pymatreader", f"Reading {path}", "readers")
    with _explaining_failure(path, reader, options):
        check_size(path, reader)
        content = _open(path, reader, allow_maxshield, options)
        if isinstance(content, mne.io.BaseRaw):
            check_samples(path, content)
        return content


def _reader_for(path: Path) -> str | None:
    """MNE would try each reader of an ending in turn. That hides a missing package, and ANT's ends
    the process when it is given a Neuroscan file."""
    ending = path.suffix.lower()
    if ending == ".cnt":
        with path.open("rb") as file:
            return "ant" if file.read(4) in (b"RIFF", b"RF64") else "cnt"
    if ending == ".dat" and path.with_suffix(".dap").exists():
        return "curry"
    return "bti" if is_bti(path) else _READER_OF_ENDING.get(ending)


def _check_readable(path: Path, reader: str | None) -> None:
    """Refuse a sound file that MNE would fail on as if it were damaged."""
    if reader == "neuralynx" and path.is_file():
        raise ValueError(
            f"{path} is one channel of a Neuralynx recording. Give its folder, with "
            "reader='neuralynx'."
        )
    if path.suffix.lower() == ".edf" and path.is_file():
        with path.open("rb") as file:
            if file.read(11) == b"SR_RESEARCH":
                raise ValueError(
                    f"{path} is an EyeLink eye tracker's file, not European Data Format. It holds "
                    "no EEG or MEG, and MNE reads it only once edf2asc has converted it."
                )


def _is_matlab_hdf5(path: Path) -> bool:
    if path.suffix.lower() != ".set":
        return False
    with path.open("rb") as file:
        return file.read(516)[512:] == b"\x89HDF"


def _open(path: Path, reader: str | None, allow_maxshield: bool, options: dict[str, Any]) -> Any:
    if reader == "fieldtrip":
        return read_fieldtrip(path, options)
    if reader == "fif" or (reader is None and path.name.lower().endswith(FIF)):
        return _open_fif(path, allow_maxshield, options)
    if reader == "bti":
        shape = path.with_name("hs_file")
        beside = {"config_fname": path.with_name("config")}
        options = beside | {"head_shape_fname": shape if shape.exists() else None} | options
    elif reader == "ant":
        _try_ant_apart(path)
    elif reader == "cnt":
        _doubt_sample_size(path, options.get("data_format", "auto"))
    try:
        return getattr(mne.io, f"read_raw_{reader}" if reader else "read_raw")(path, **options)
    except TypeError as error:
        if path.suffix.lower() == ".set" and "trials" in str(error):
            return mne.read_epochs_eeglab(path, **options)
        raise


def _open_fif(path: Path, allow_maxshield: bool, options: dict[str, Any]) -> Any:
    """The name says which kind to try first, but only the content decides."""
    shield = {"allow_maxshield": "yes" if allow_maxshield else False}  # "yes" does not warn
    readers: dict[str, Callable[[], Any]] = {
        "raw": lambda: mne.io.read_raw_fif(path, **shield | options),
        "epo": lambda: mne.read_epochs(path, **{"preload": False} | options),
        "ave": lambda: mne.read_evokeds(path, **shield | options),
    }
    # The reader of continuous data would stop at proj=, before it looks at the content.
    order = ["epo", "ave", "raw"] if "proj" in options else list(readers)
    for kind in sorted(order, key=lambda kind: f"{kind}.fif" not in path.name):
        try:
            if not isinstance(content := readers[kind](), list) or content:
                return content
        except ValueError as error:
            if not re.search("No raw data|Could not find", str(error)):
                raise
    raise ValueError("it holds no continuous data, epochs or averages")


def _try_ant_apart(path: Path) -> None:
    """ANT's library is compiled, and a file that it does not expect ends the whole process."""
    require("antio", f"Reading {path}", "readers")
    command = [sys.executable, "-P", "-c", _OPEN_ANT, str(path)]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode and b"Traceback" not in done.stderr:
        raise ChildProcessError(
            f"ANT's reader crashes on {path}, which is damaged or lacks the details of its "
            "recording. Export it from ANT's software as BrainVision or EDF."
        )


def _likely_sample_size(path: Path) -> str:
    """A Neuroscan header does not say. The upper halves of 32-bit samples hardly vary."""
    (n_channels,) = unpack_at(path, 370, "<H")
    words = np.fromfile(path, "<i2", 1000 * n_channels, offset=900 + 75 * n_channels)
    return "int32" if 16 * words[1::2].std() < words[::2].std() else "int16"


def _doubt_sample_size(path: Path, given: str) -> None:
    if given in ("int16", "int32") and given != (likely := _likely_sample_size(path)):
        warn(
            f"The samples of {path} look like {likely}. Read as {given}, its channels would be "
            f"scrambled; try --reader-option data_format={likely}."
        )


@contextmanager
def _explaining_failure(path: Path, reader: str | None, options: dict[str, Any]) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This filename .* does not conform")
        # Under a strict filter, a reader's use of an old function would pass for damage.
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.filterwarnings("error", "Invalid tag with only")
        try:
            yield
        except (MemoryError, PermissionError, ChildProcessError):
            raise
        # MNE's many readers fail on damaged files in every way, down to bare assertions.
        except Exception as error:
            raise _explanation(error, path, reader, options) from error


def _explanation(
    error: Exception, path: Path, reader: str | None, options: dict[str, Any]
) -> Exception:
    reason = " ".join(str(error).split()).rstrip(".") or type(error).__name__
    if isinstance(error, ImportError) or "could not be imported" in reason:
        named = [name for name in _PACKAGES if re.search(rf"\b{name}\b", reason)]
        return missing(named[0], f"Reading {path}", "readers") if named else ImportError(reason)
    if isinstance(error, FileNotFoundError) and error.filename:
        is_link = Path(error.filename).is_symlink()
        state = "is a link to content that has not been fetched" if is_link else "is missing"
        return FileNotFoundError(f"Cannot read {path}: {error.filename} {state}.")
    if isinstance(error, EOFError):
        return OSError(f"Cannot read {path}, which is truncated ({reason}).")
    if any(
        re.search(rf"unexpected keyword argument '{key}'|Invalid value for the '{key}'", reason)
        for key in map(re.escape, options)
    ):
        return ValueError(
            f"The options (--reader-option) do not suit the reader of {path}: {reason}."
        )
    if reader == "cnt" and "data_format" in reason:
        return ValueError(
            f"The header of the Neuroscan file {path} does not tell the size of its samples. "
            f"They look like this: --reader-option data_format={_likely_sample_size(path)}."
        )
    if reader == "fieldtrip" and isinstance(error, KeyError | IndexError):
        return ValueError(
            f"{path} holds no FieldTrip structure called {options.get('data_name', 'data')}. "
            "Name another with --reader-option data_name=NAME; or make an mne.io.RawArray of its "
            "samples in Python, and save that as FIF."
        )
    if "gap_tolerance_ms" in reason:
        return ImportError(
            f"The Neuralynx recording {path} has pauses, which MNE cannot read through the "
            "installed version of neo. Install 'neo<0.14.6', as the readers extra does."
        )
    if reader == "eyelink" and "Couldn't find any samples" in reason:
        return ValueError(f"The EyeLink file {path} holds events, but no samples to fit.")
    if "allow_maxshield" in reason:
        return ValueError(
            f"{path} was recorded with active shielding and has not been through MaxFilter, so "
            "it may be distorted. To fit it as it is, pass allow_maxshield=True."
        )
    if "Unsupported file type" in reason:
        return ValueError(
            f"{path} is neither NIfTI nor in a format that mne.io.read_raw knows. "
            "Name its reader with reader=, or read it in Python and save it as FIF."
        )
    if isinstance(error, NotImplementedError) or "Wrong reader" in reason:
        return ValueError(
            f"MNE does not read {path} as a continuous recording ({reason}). "
            "Export it in another format, or read it in Python and save it as FIF."
        )
    return OSError(
        f"Cannot read {path}, which may be truncated, corrupt or no recording ({reason})."
    )
