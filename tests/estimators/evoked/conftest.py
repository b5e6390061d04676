from functools import cache
from types import SimpleNamespace

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

from sfpca_neuro import EvokedSFPCA

TIMES = np.arange(-6, 45) / 64
# Onset and offset in seconds, volts, and the nearest electrode.
WAVES = [(0.04, 0.16, 7e-6, "Oz"), (0.13, 0.27, -8e-6, "P7"), (0.26, 0.6, 9e-6, "Pz")]


@cache
def cap():
    montage = mne.channels.make_standard_montage("biosemi16")
    names = [name.replace("T7", "P7") for name in montage.ch_names]
    montage.rename_channels(dict(zip(montage.ch_names, names, strict=True)))
    return mne.create_info(names, 64.0, "eeg").set_montage(montage)


def simulated(seed=0, n_trials=48, size=1.0, gain=1.0):
    """A P1, an N170 and a P3, which is larger by `gain` in every third trial, the targets."""
    rng, info = np.random.default_rng(seed), cap()
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    fields = np.exp(-np.sum((positions[:, None] - positions) ** 2, axis=2) / 0.08**2)
    maps = fields[:, [info["ch_names"].index(wave[3]) for wave in WAVES]]
    phases = [np.clip((TIMES - first) / (last - first), 0, 1) for first, last, *_ in WAVES]
    courses = (
        size * np.array([w[2] for w in WAVES])[:, None] * np.sin(np.pi * np.array(phases)) ** 2
    )
    is_target = np.arange(n_trials) % 3 == 0
    amplitudes = rng.normal(1, 0.3, (n_trials, 3)) + np.outer(is_target, [0, 0, gain])
    white = rng.normal(size=(2, n_trials, len(maps), TIMES.size + 20))
    noise = 2e-6 * (fields @ lfilter([1], [1, -0.7], white[0]) + white[1])[..., 20:]
    trials = noise + np.einsum("ik,ck,kt->ict", amplitudes, maps, courses)
    events = np.column_stack([100 * np.arange(n_trials), 0 * is_target, 2 - is_target])
    names = {"seen/target": 1, "seen/other": 2}
    epochs = mne.EpochsArray(trials, info, events, TIMES[0], names, baseline=(None, 0))
    response = maps * amplitudes.mean(axis=0) @ courses
    return SimpleNamespace(
        epochs=epochs, maps=maps, courses=courses, amplitudes=amplitudes, response=response
    )


@pytest.fixture(scope="session")
def simulate():
    return simulated


@pytest.fixture(scope="session")
def truth():
    return simulated()


@pytest.fixture
def epochs(truth):
    return truth.epochs.copy()


@pytest.fixture(scope="session")
def model(truth):
    return EvokedSFPCA().fit(truth.epochs)


@pytest.fixture(scope="session")
def contrast(truth):
    return EvokedSFPCA(contrast=("target", "other")).fit(truth.epochs)
