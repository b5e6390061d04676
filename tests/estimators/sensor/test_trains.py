"""Events that fill the recording, and recordings that are not stationary noise."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import simulate_eeg

TIMES = np.arange(3000) / 100


@pytest.fixture(scope="module")
def eeg():
    return simulate_eeg(duration=30.0, sfreq=100.0, montage="biosemi32")


def host(eeg, added=0, n_kept=0):
    """The background and the first `n_kept` sources, with something added."""
    rest = eeg.maps[:, n_kept:] @ eeg.time_courses[n_kept:]
    raw = mne.io.RawArray(eeg.raw.get_data() - rest + added, eeg.raw.info)
    return raw.filter(1.0, None, method="iir")


def discharges(rate, end=29.5):
    times = np.arange(0.5, end, 1 / rate)
    times += np.random.default_rng(0).uniform(-0.08, 0.08, times.size) / rate
    lags = TIMES - times[:, None]
    shape = np.exp(-((lags / 0.025) ** 2)) - 0.4 * np.exp(-(((lags - 0.11) / 0.06) ** 2))
    return times, 80e-6 * shape.sum(axis=0)


@pytest.mark.parametrize(("rate", "seconds"), [(1, 29), (2, 29), (3, 29), (4, 29), (3, 10)])
def test_each_discharge_of_a_train_is_listed_once(eeg, rate, seconds):
    times, course = discharges(rate, seconds - 0.3)
    raw = host(eeg, np.outer(eeg.maps[:, 2], course)).crop(0, seconds)
    model = SFPCA(1).fit(raw)
    source = model.get_sources(raw).get_data()[0]
    assert abs(np.corrcoef(source, course[: source.size])[0, 1]) > 0.9
    assert model.p_values_[0] < 0.05
    events = model.get_events(raw)
    assert_allclose([row["time"] for row in events], times, atol=0.03)
    assert events[0]["label"] == "events"


@pytest.mark.parametrize("reference", ["average", ["Cz"]])
@pytest.mark.parametrize("with_blinks", [False, True])
def test_frontal_periodic_discharges_are_not_taken_for_the_eyes(eeg, reference, with_blinks):
    sites = np.array([channel["loc"][:3] for channel in eeg.raw.info["chs"]])
    distances = np.linalg.norm(sites - sites[eeg.raw.ch_names.index("AF3")], axis=1)
    added = np.outer(np.exp(-((distances / 0.07) ** 2)), discharges(1.5)[1])
    raw, plain = (host(eeg, a, int(with_blinks)).set_eeg_reference(reference) for a in (added, 0))
    raw.info["bads"] = [] if reference == "average" else reference
    model = SFPCA(3).fit(raw)
    labels = model.label_components(raw)
    assert labels.count("blink") == with_blinks
    eyes = model.labels_["blink"] + model.labels_["eye movement"]
    removed = raw.get_data() - model.apply(raw.copy(), exclude=eyes).get_data()
    planted = raw.get_data() - plain.get_data()
    # A blink that falls on a discharge is rightly removed.
    removed -= plain.get_data() - host(eeg).set_eeg_reference(reference).get_data()
    assert np.vdot(removed, planted) < 0.1 * np.vdot(planted, planted)


def test_alpha_that_waxes_and_wanes_is_no_train(eeg):
    poles = [1, -2 * 0.98 * np.cos(2 * np.pi * 10 / 100), 0.98**2]
    alpha = lfilter([1], poles, np.random.default_rng(0).standard_normal(TIMES.size))
    raw = host(eeg, np.outer(eeg.maps[:, 3], 40e-6 * alpha / alpha.std()))
    assert SFPCA("auto").fit(raw).n_components_ == 0


@pytest.mark.parametrize("kind", ["overlapping epochs", "repeated", "rising", "resampled"])
def test_noise_is_seldom_significant(kind):
    p_values = []
    for seed in range(4):
        data = 1e-5 * np.random.default_rng(seed).standard_normal((8, 3000))
        data = np.tile(data[:, :750], 4) if kind == "repeated" else data
        data *= np.geomspace(1, 3 if kind == "rising" else 1, 3000)
        inst = mne.io.RawArray(data, mne.create_info(8, 100.0, "eeg"))
        if kind == "overlapping epochs":
            inst = mne.make_fixed_length_epochs(inst.crop(0, 12), 2.0, overlap=1.5, preload=True)
        elif kind == "resampled":
            inst.resample(200)
        p_values.append(SFPCA(1, spatial_smoothness=0).fit(inst).p_values_[0])
    assert sorted(p_values)[1] > 0.05


def test_events_in_overlapping_epochs_are_still_significant(raw):
    epochs = mne.make_fixed_length_epochs(raw, 2.0, overlap=1.5, preload=True)
    assert SFPCA(2).fit(epochs).p_values_.max() < 0.05
