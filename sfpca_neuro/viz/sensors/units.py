"""The units in which each channel type is shown."""

from typing import NamedTuple


class Unit(NamedTuple):
    """What a channel type is called, its unit, and the factor from SI to that unit."""

    label: str
    symbol: str
    factor: float


_UNITS = {
    "eeg": Unit("EEG", "µV", 1e6),
    "mag": Unit("Magnetometers", "fT", 1e15),
    "grad": Unit("Gradiometers", "fT/cm", 1e13),
    "planar1": Unit("First gradiometers", "fT/cm", 1e13),
    "planar2": Unit("Second gradiometers", "fT/cm", 1e13),
    "ref_meg": Unit("MEG references", "fT", 1e15),
    "csd": Unit("CSD", "mV/m²", 1e3),
    "seeg": Unit("sEEG", "µV", 1e6),
    "ecog": Unit("ECoG", "µV", 1e6),
    "dbs": Unit("DBS", "µV", 1e6),
    "eog": Unit("EOG", "µV", 1e6),
    "ecg": Unit("ECG", "µV", 1e6),
    "emg": Unit("EMG", "µV", 1e6),
    "hbo": Unit("HbO", "µM", 1e6),
    "hbr": Unit("HbR", "µM", 1e6),
}


def unit_of(ch_type: str) -> Unit:
    """Return the display unit of a channel type; arbitrary units for an unusual one."""
    return _UNITS.get(ch_type, Unit(ch_type, "AU", 1.0))
