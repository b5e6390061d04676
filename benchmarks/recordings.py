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
HARD_CHILDREN = (
    *("v108", "v109", "v112", "v117", "v118", "v121", "v143", "v179", "v18p", "v206", "v209"),
    *("v20p", "v215", "v246", "v265", "v286", "v304", "v309", "v38p", "v40p", "v47p", "v49p"),
    "v51p",
)
EEGBCI = (
    *("S001R01", "S001R02", "S001R03", "S001R06", "S001R10", "S001R14", "S002R01", "S002R02"),
    *("S003R01", "S003R02", "S004R01", "S004R02", "S038R01", "S038R02"),
)
HEADBANDS = (
    *("N170_subject1_0", "N170_subject1_1", "N170_subject1_2", "N170_subject1_3"),
    *("N170_subject10_4", "P300_subject3_5"),
)
#: Neither the model nor a constant was chosen with these in view.
SET_ASIDE = (
    *("v117", "v121", "v179", "v265", "v286", "v309", "v47p", "v51p"),
    *("N170_subject1_2", "N170_subject1_3", "P300_subject3_5"),
)
_CHILD_CHANNELS = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"


def role_of(name: str) -> str:
    return "set aside" if name in SET_ASIDE else "tuning"


def path_of(data: Path, name: str) -> Path:
    if name in CHILDREN:
        return data / "children" / f"{name}.mat"
    if name in HARD_CHILDREN:
        return data / "children-hard" / f"{name}.mat"
    if name in HEADBANDS:
        return data / "headband" / f"{name}_raw.fif.gz"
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
    if name in HEADBANDS:
        return mne.io.read_raw(path, preload=True).set_annotations(None)
    if path.suffix == ".mat":
        info = mne.create_info(_CHILD_CHANNELS.split(), 128, "eeg")
        raw = mne.io.RawArray(1e-7 * loadmat(path)[name].T, info)
    else:
        raw = mne.io.read_raw(path, preload=True)
    if name.startswith("Subject"):
        raw.pick(raw.ch_names[:19]).rename_channels(lambda channel: channel.removeprefix("EEG "))
        raw.crop(0, raw.times[-1] - 3)
    elif path.suffix == ".edf":
        mne.datasets.eegbci.standardize(raw)
        raw.crop(0, raw.times[np.flatnonzero(raw.get_data().any(axis=0))[-1]])
    return raw.set_annotations(None).set_montage(make_montage("standard_1005"))


def ecg_of(data: Path, name: str, sfreq: float) -> np.ndarray:
    """The real ECG of a subject of the arithmetic set, above 1 Hz."""
    ecg = mne.io.read_raw(path_of(data, name), preload=True).pick("ECG ECG")
    return ecg.filter(1, None, picks="all").resample(sfreq).get_data()[0]


def like(raw: Any, data: np.ndarray) -> Any:
    """A Raw with the channels of `raw`, and these samples."""
    return mne.io.RawArray(data, raw.info.copy())


def flat(inst: Any) -> np.ndarray:
    """Channels × samples, with epochs end to end."""
    data = inst.get_data()
    return np.hstack(data) if data.ndim == 3 else data
