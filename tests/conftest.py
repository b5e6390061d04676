import os
from pathlib import Path

# Tests run in parallel processes, where threaded BLAS only gets in its own way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# MNE would compile its own loops, for longer than they save.
os.environ.setdefault("MNE_USE_NUMBA", "false")
os.environ["MPLBACKEND"] = "Agg"
os.environ["MNE_BROWSER_BACKEND"] = "matplotlib"

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
mne.set_log_level("WARNING")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("SFPCA_NEURO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set SFPCA_NEURO_TEST_DATA")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


CAP = ["Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
ODD_NAMES = ["a rather long name of a channel", "Näse, links", "EEG 1"]
TEXTS = ["go", "Stimulus/S  7", "left/small", "Augen zu, 目", "a;b: c", "12", "Comment/so"]


def make_random_recording(seed, *, epochs=False, meg=False, odd_names=True):
    """A loaded Raw, or Epochs, with blinks and a random choice of all that a file can lose."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    sfreq = one_of(100.0, 128.0, 160.0, 250.0, 120.5, 150.15374755859375)
    n_times = int(sfreq * rng.uniform(12, 16))
    types = dict.fromkeys(CAP, "eeg") | {"VEOG": "eog", "ECG": "ecg"}
    types[one_of(*ODD_NAMES) if odd_names else "AUX"] = one_of("misc", "emg", "resp")
    types |= {"MEG 0111": "mag", "MEG 0112": "grad"} if meg else {}
    types[one_of("STI 014", "Status", "TRIG")] = "stim"
    info = mne.create_info(list(types), sfreq, list(types.values()))
    info["line_freq"] = 50.0
    positions = {name: 0.09 * _direction(k) for k, name in enumerate(CAP)}
    landmarks = {"nasion": [0, 0.1, 0], "lpa": [-0.08, 0, 0], "rpa": [0.08, 0, 0]}
    info.set_montage(mne.channels.make_dig_montage(positions, **landmarks, coord_frame="head"))

    sizes = [{"mag": 1e-13, "grad": 1e-11, "misc": 1.0}.get(kind, 1e-5) for kind in types.values()]
    data = rng.standard_normal((len(types), n_times))
    for time in np.arange(1, 11, 1.7) + rng.uniform(0, 0.5, 6):
        blink = 15 * np.exp(-(((np.arange(n_times) / sfreq - time) / 0.08) ** 2))
        data[: len(CAP) + 1] += np.outer([*0.7 ** np.arange(len(CAP)), 1], blink)
    data += one_of(0, 1000) * rng.uniform(-1, 1, (len(types), 1))  # an amplifier's offsets
    data *= np.array(sizes)[:, None]
    data[-1] = one_of(0, 0, 65280)  # BioSemi's line rests at 65280
    starts = np.arange(int(sfreq), n_times - int(sfreq), int(sfreq))
    for start in starts:
        data[-1, start : start + 3] += one_of(1, 2, 64, 255)
    raw = mne.io.RawArray(data, info, first_samp=one_of(0, int(rng.integers(1, 10**6))))
    raw.set_meas_date(one_of(None, 1e9, 1.6e9 + 0.123456))

    samples = rng.choice(n_times - int(sfreq), 12, replace=False)
    texts = [*rng.choice(TEXTS, 9), "BAD_motion", "EDGE boundary", "BAD_pop"]
    lengths = [*rng.choice([0, 1, 17], 9), 31, 0, 9]
    channels = [()] * 11 + [one_of((), ("Cz",), ("Cz", "Pz"))]
    raw.set_annotations(
        mne.Annotations(samples / sfreq, np.divide(lengths, sfreq), texts, ch_names=channels)
    )
    raw.info["bads"] = one_of([], ["P4"], ["Oz", "ECG"])
    if projector := one_of(None, "off", "on"):
        raw.set_eeg_reference(projection=True)
        if projector == "on":
            raw.apply_proj()
    if not epochs:
        return raw

    import pandas as pd

    events = mne.find_events(raw, consecutive=True, mask=255)
    names = {f"tone/{code}": int(code) for code in np.unique(events[:, 2])}
    table = pd.DataFrame({"delay": rng.random(len(events)), "word": rng.choice(TEXTS, len(events))})
    options = {"baseline": one_of(None, (None, 0)), "metadata": one_of(None, table)}
    cut = mne.Epochs(raw, events, names, -0.2, 0.7, proj=False, preload=True, **options)
    return cut.drop([1], reason="USER")


def _direction(k):
    """Points that spiral down a hemisphere."""
    height = 1 - (k + 0.5) / len(CAP)
    return np.array(
        [*np.sqrt(1 - height**2) * np.array([np.cos(2.4 * k), np.sin(2.4 * k)]), height]
    )


@pytest.fixture(scope="session")
def random_recording():
    """`random_recording(seed, epochs=False, meg=False, odd_names=True)`."""
    return make_random_recording
