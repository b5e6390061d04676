"""Reading FieldTrip's structures, which often state neither types of channel nor units."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._warn import warn
from ..adapters.sensors.montage import make_montage
from ..adapters.sensors.spelling import electrode_key

_LARGEST_SPREAD = 0.05  # volts, of the median electrode


def read_fieldtrip(path: Path, options: dict[str, Any]) -> Any:
    """The Raw, Epochs or list of one Evoked in a MAT file, with its EEG typed and in volts."""
    options = {"info": None} | options
    with warnings.catch_warnings():
        for remark in ("Importing FieldTrip data", "Cannot guess", "The supplied FieldTrip"):
            warnings.filterwarnings("ignore", remark)
        inst = _read(path, options)
    known = {electrode_key(name) for name in make_montage("standard_1005").ch_names}
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    named = [name for name in types if types[name] == "misc" and electrode_key(name) in known]
    inst.set_channel_types(dict.fromkeys(named, "eeg"), on_unit_change="ignore")
    if "eeg" in inst and np.median(inst.get_data("eeg").std(axis=-1)) > _LARGEST_SPREAD:
        warn(f"The EEG of {path} is too large to be in volts, and is taken to be in µV.")
        electric = mne.pick_types(inst.info, eeg=True, eog=True, ecg=True, emg=True)
        inst.apply_function(lambda values: 1e-6 * values, picks=electric)
    return [inst] if isinstance(inst, mne.Evoked) else inst


def _read(path: Path, options: dict[str, Any]) -> Any:
    try:
        return mne.io.read_raw_fieldtrip(path, **options)
    except RuntimeError as error:
        if "does not seem to be raw" not in str(error):
            raise
        return mne.read_epochs_fieldtrip(path, **options)
    except KeyError as error:
        if error.args != ("trial",):
            raise
        return mne.read_evoked_fieldtrip(path, **options)
