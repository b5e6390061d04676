"""Opening a recording by its path alone, and knowing which files it is made of."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import mne

from ..adapters.sensors.formats import is_bti
from .bids import sidecars_of, with_sidecars
from .readers import FIF, open_file
from .sidecar import sidecar_of, with_own_sidecar
from .uci.reading import is_uci_name, read_uci_eeg

_FOLDER_FORMATS = (".ds", ".mff", ".mefd")
# The file that readers are given, and those of the same name that they read along with it.
_COMPANIONS = {
    ".set": (".fdt",),
    ".vhdr": (".eeg", ".vmrk", ".dat"),
    ".ahdr": (".eeg", ".amrk"),
    ".eeg": (".21e", ".pnt", ".log"),
    ".lay": (".dat",),
    ".data": (".head",),
    ".cdt": (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo"),
    ".dat": (".dap", ".rs3", ".cef", ".ceo"),
    ".hdr": (".img", ".mat"),
    ".img": (".hdr", ".mat"),
    ".bin": (".txt",),
}
_NAMED_IN_HEADER = re.compile(rb"^(?:Data|Marker)File=(.+?)\s*$", re.MULTILINE)


def is_volume_file(path: Path) -> bool:
    """Tell whether `path` is a NIfTI image rather than a sensor recording."""
    if path.suffix.lower() == ".hdr":  # NIRx uses this ending too
        return path.with_suffix(".img").exists()
    return path.name.lower().endswith((".nii", ".nii.gz", ".img"))


def read_recording(
    path: Path,
    *,
    allow_maxshield: bool = False,
    condition: str | None = None,
    subject: str | None = None,
    reader: str | None = None,
    reader_options: dict[str, Any] | None = None,
    to_be_cut: bool = False,
) -> Any:
    """Return the Raw (not loaded), Epochs or Evoked in `path`, or a UCI subject's Epochs.

    `reader` names a ``mne.io.read_raw_*`` function, if the file's name and content do not. A Raw
    that is `to_be_cut` into trials leaves `condition` to the caller.
    """
    if not path.exists():
        raise FileNotFoundError(f"{path} does not exist.")
    if _is_uci(path):
        return read_uci_eeg(path, subject, condition)
    if subject is not None:
        raise ValueError(
            f"subject= is for the UCI EEG Database or the root of a BIDS data set; "
            f"{path} is neither."
        )
    if path.is_dir() and path.suffix.lower() not in _FOLDER_FORMATS and reader is None:
        raise IsADirectoryError(f"{path} is a folder; name the recordings in it.")
    for ending in (".set", ".vhdr"):
        if path.suffix.lower() in _COMPANIONS[ending] and path.with_suffix(ending).exists():
            raise ValueError(f"{path} is part of {path.with_suffix(ending).name}; give that file.")
    options = reader_options or {}
    read = partial(_open_as_stored, path, allow_maxshield, reader, options)
    content = with_own_sidecar(path, read, has_options=bool(options))
    content = with_sidecars(content, path, options)
    if isinstance(content, list):
        return _choose_evoked(content, condition, path)
    if condition is None or (to_be_cut and isinstance(content, mne.io.BaseRaw)):
        return content
    if isinstance(content, mne.io.BaseRaw):
        raise ValueError(f"condition= chooses epochs or an average, but {path} is continuous.")
    try:
        return content[condition]
    except KeyError:
        raise _no_such_condition(condition, list(content.event_id), path) from None


def _open_as_stored(
    path: Path, allow_maxshield: bool, reader: str | None, options: dict[str, Any]
) -> Any:
    """MNE switches on the projectors of epochs, and applies them anew to each that it loads."""
    content = open_file(path, allow_maxshield, reader, options)
    if isinstance(content, mne.BaseEpochs) and content.info["projs"] and "proj" not in options:
        return open_file(path, allow_maxshield, reader, {"proj": False, "preload": True} | options)
    return content


def files_of(path: Path) -> list[Path]:
    """Return `path` with its companions, split parts and sidecars, or all files of a folder."""
    own = [sidecar_of(path)] if path.is_file() and sidecar_of(path).is_file() else []
    return sorted({*_parts_of(path), *sidecars_of(path), *own})


def _parts_of(path: Path) -> list[Path]:
    if path.is_dir():
        inside = (file.relative_to(path) for file in path.rglob("*") if file.is_file())
        # Hidden files are the operating system's, and change when a folder is only looked at.
        return sorted(path / file for file in inside if not file.name.startswith("."))
    name = path.name.lower()
    names = {path.stem.lower() + ending for ending in _COMPANIONS.get(path.suffix.lower(), ())}
    if name.endswith((".vhdr", ".ahdr")) and path.is_file():
        named = _NAMED_IN_HEADER.findall(path.read_bytes())
        names.update(other.decode(errors="replace").lower() for other in named)
    if is_bti(path):
        names.update(("config", "hs_file"))
    patterns = [re.escape(other) for other in names]
    if name.endswith(FIF):
        stem = re.sub(r"_split-\d+", r"_split-\\d+", re.escape(name).replace(r"\-", "-"))
        patterns.append(stem.replace(r"\.fif", r"(-\d+)?\.fif"))
    if name.endswith("_meg.bin"):  # UCL's OPM format
        patterns.append(re.escape(name.removesuffix("meg.bin")) + r"\w+\.(tsv|json)")
    if not patterns or not path.parent.is_dir():
        return [path]
    related = re.compile("|".join(patterns))
    others = (file for file in path.parent.iterdir() if related.fullmatch(file.name.lower()))
    return sorted({path, *others})


def _is_uci(path: Path) -> bool:
    if not path.is_dir():
        return is_uci_name(path.name)
    return path.suffix.lower() not in _FOLDER_FORMATS and any(
        is_uci_name(file.name) for file in path.rglob("*")
    )


def _choose_evoked(averages: list[Any], condition: str | None, path: Path) -> Any:
    averages = [average for average in averages if average.kind == "average"] or averages
    names = [str(average.comment) for average in averages]
    if condition is None:
        if len(names) > 1:
            warnings.warn(
                f"Of {len(names)} averages, the first, {names[0]!r}, is fitted. "
                f"With condition= choose among {', '.join(map(repr, names))}.",
                stacklevel=2,
            )
        return averages[0]
    if condition not in names:
        raise _no_such_condition(condition, names, path)
    return averages[names.index(condition)]


def _no_such_condition(condition: str, names: list[str], path: Path) -> ValueError:
    return ValueError(
        f"{path} has no condition {condition!r}; it has {', '.join(map(repr, names))}."
    )
