"""Writing a cleaned recording."""

from pathlib import Path
from typing import Any

import mne

from .._extras import require
from ..core.checks import check_choice

#: For each format, the endings of its files and the package that MNE writes it with.
FORMATS = {
    "fif": ((".fif",), None),
    "edf": ((".edf",), "edfio"),
    "brainvision": ((".vhdr", ".eeg", ".vmrk"), "pybv"),
    "eeglab": ((".set",), "eeglabio"),
}


def check_format(inst: Any, name: str | None = None) -> None:
    """Refuse a format that is unknown, lacks its package, or would destroy what `inst` holds.

    Before a recording is open, the name may be given alone.
    """
    if name is None:
        inst, name = None, inst
    check_choice(name, "format", FORMATS)
    if package := FORMATS[name][1]:
        require(package, f"Writing {name} files", "export")
    if inst is not None:
        file_names("", name, epochs=isinstance(inst, mne.BaseEpochs))


def file_names(stem: str, name: str, *, epochs: bool) -> list[str]:
    """The files that `write_recording` makes; the first is the one to open."""
    if epochs and name not in ("fif", "eeglab"):
        raise ValueError(f"Epochs cannot be written as {name}. Use format=fif, or eeglab.")
    kind = ("-epo" if epochs else "_raw") * (name == "fif")
    return [f"{stem}{kind}{ending}" for ending in FORMATS[name][0]]


def write_recording(inst: Any, path: Path, name: str, *, sidecar: bool = True) -> None:
    """Write a loaded Raw or Epochs. FIF keeps every bit; the other formats round."""
    if name != "fif":
        inst.export(path, fmt=name)
        return
    # A calibration would be divided out and multiplied in again, which changes the last bit.
    for channel in inst.info["chs"]:
        channel.update(cal=1.0, range=1.0)
    if isinstance(inst, mne.io.BaseRaw):
        notes = inst.annotations
        inst = mne.io.RawArray(inst.get_data(), inst.info, inst.first_samp)
        notes = notes.copy()
        notes.onset -= inst.first_time * (notes.orig_time is None)
        inst.set_annotations(notes, emit_warning=False)
    inst.save(path, fmt="double")
