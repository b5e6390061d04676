"""The continuous real recordings, and on which of them the constants were chosen."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.io import loadmat

from sfpca_neuro.adapters.sensors.montage import make_montage

BAND = (1.0, 40.0)
CHILDREN = (
    *("v12p", "v140", "v177", "v196", "v204", "v236", "v250"),
    *("v254", "v297", "v298", "v36p", "v41p", "v43p", "v56p"),
)
_CHILD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
_CHOSEN_ON = ("S001", "S002", "Subject00", "Subject01", *CHILDREN[:7])


def role_of(name: str) -> str:
    """Whether the constants were chosen on this recording's subject, or it is only reported."""
    return "tuning" if name.startswith(_CHOSEN_ON) else "reported"


def path_of(data: Path, name: str) -> Path:
    if name in CHILDREN:
        return data / "children" / f"{name}.mat"
    if name.startswith("Subject"):
        return data / "arithmetic" / f"{name}_2.edf"
    if name.startswith("S0"):
        return data / "MNE-eegbci-data/files/eegmmidb/1.0.0" / name[:4] / f"{name}.edf"
    return data / "recordings" / name


def read(data: Path, name: str) -> Any:
    """The unfiltered EEG of a recording, with positions, and without its padding."""
    path = path_of(data, name)
    if name == "test_raw.set":
        raw = mne.io.read_raw(path, preload=True)
        cap = mne.channels.read_custom_montage(path.with_name("test_chans.locs"))
        raw.rename_channels(dict(zip(raw.ch_names, cap.ch_names, strict=True))).set_montage(cap)
        return raw.drop_channels(["EOG1", "EOG2"])
    if name in CHILDREN:
        info = mne.create_info(_CHILD_CHANNELS.split(), 128, "eeg")
        raw = mne.io.RawArray(1e-7 * loadmat(path)[name].T, info)
    else:
        raw = mne.io.read_raw(path, preload=True)
    if name.startswith("Subject"):
        raw.pick(raw.ch_names[:19]).rename_channels(lambda channel: channel.removeprefix("EEG "))
        raw.crop(0, raw.times[-1] - 3)
    elif name not in CHILDREN:
        mne.datasets.eegbci.standardize(raw)
        raw.crop(0, raw.times[np.flatnonzero(raw.get_data().any(axis=0))[-1]])
    return raw.set_annotations(None).set_montage(make_montage("standard_1005"))


def like(raw: Any, data: np.ndarray) -> Any:
    """A Raw with the channels of `raw`, and these samples."""
    return mne.io.RawArray(data, raw.info.copy())


def flat(inst: Any) -> np.ndarray:
    """Channels × samples, with epochs end to end."""
    data = inst.get_data()
    return np.hstack(data) if data.ndim == 3 else data
