import mne
import numpy as np
import pytest

from sfpca_neuro import SFPCA

SFREQ = 100.0
FIXED = {
    "spatial_smoothness": 0.1,
    "spatial_sparsity": 0.0,
    "temporal_smoothness": 20.0,
    "temporal_sparsity": 0.27,
}


class Scene:
    """Blinks and occipital bursts over correlated noise, on 16 electrodes."""

    def __init__(self, sfreq=SFREQ, seconds=16, seed=0):
        rng = np.random.default_rng(seed)
        montage = mne.channels.make_standard_montage("biosemi16")
        info = mne.create_info(montage.ch_names, sfreq, "eeg").set_montage(montage)
        sites = np.array([channel["loc"][:3] for channel in info["chs"]])
        distances = np.linalg.norm(sites[:, None] - sites, axis=-1)
        self.maps = np.exp(-distances[:, [info.ch_names.index(n) for n in ("Fp1", "Oz")]] / 0.06)
        times = np.arange(round(seconds * sfreq)) / sfreq

        def pulses(first):
            offset = (times - first + 2) % 4 - 2
            return np.where(np.abs(offset) < 0.2, np.cos(np.pi * offset / 0.4) ** 2, 0)

        bursts = pulses(3) * np.sin(2 * np.pi * 4 * times)
        self.sources = np.array([200e-6 * pulses(1), 70e-6 * bursts])
        self.blinks = np.outer(self.maps[:, 0], self.sources[0])
        noise = np.exp(-distances / 0.04) @ rng.normal(scale=5e-6, size=(16, times.size))
        self.raw = mne.io.RawArray(self.maps @ self.sources + noise, info)

    def blink_error(self, before, after):
        removed = before.get_data("eeg") - after.get_data("eeg")
        return np.linalg.norm(removed - self.blinks) / np.linalg.norm(self.blinks)


@pytest.fixture(scope="session")
def make_scene():
    return Scene


@pytest.fixture(scope="session")
def scene():
    return Scene()


@pytest.fixture
def raw(scene):
    return scene.raw.copy()


@pytest.fixture
def epochs(raw):
    return mne.make_fixed_length_epochs(raw, 2.0, preload=True)


@pytest.fixture(scope="session")
def quick():
    """Makes a model that has nothing to tune."""
    return lambda n_components=2, **settings: SFPCA(n_components, **(FIXED | settings))


@pytest.fixture(scope="session")
def tuned_once(scene):
    return SFPCA(2).fit(scene.raw)


@pytest.fixture
def model(tuned_once):
    """The default fit of `raw`."""
    return tuned_once.copy()
