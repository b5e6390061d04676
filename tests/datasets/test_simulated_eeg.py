import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from sfpca_neuro.datasets import simulate_eeg


@pytest.fixture(scope="module")
def sim():
    return simulate_eeg(duration=60)


def noise_of(sim):
    return sim.raw.get_data() - sim.maps @ sim.time_courses


def test_regressing_the_data_on_the_true_time_courses_gives_the_true_maps(sim):
    maps = np.linalg.lstsq(sim.time_courses.T, sim.raw.get_data().T, rcond=None)[0].T
    assert_allclose(maps, sim.maps, atol=0.1)
    assert_allclose(sim.maps.max(axis=0), 1)


def test_sources_lie_where_they_are_said_to(sim):
    peaks = dict(zip(sim.names, np.array(sim.raw.ch_names)[sim.maps.argmax(axis=0)], strict=True))
    assert peaks["blink"] in ("Fp1", "Fp2", "Fpz")
    assert peaks["slow wave"] in ("Cz", "FCz")
    assert peaks["spike and wave"] in ("T7", "C5")
    assert peaks["alpha burst"] in ("PO4", "O2", "PO8")


def test_blinks_are_one_sided_pulses_of_a_real_size_and_length(sim):
    peaks, found = signal.find_peaks(sim.time_courses[0], height=0, width=0, rel_height=1)
    assert len(peaks) == 15
    assert sim.time_courses[0].min() == 0
    assert np.all((found["peak_heights"] > 100e-6) & (found["peak_heights"] < 250e-6))
    assert_allclose(found["widths"] / 256, 0.35, atol=0.07)
    assert np.all(np.mean(sim.time_courses == 0, axis=1) > 0.75)


def test_background_is_one_over_f_and_shared_by_neighbours(sim):
    noise = noise_of(sim)
    frequencies, power = signal.welch(noise, 256, nperseg=512)
    band = (frequencies >= 2) & (frequencies <= 30)
    slope = np.polyfit(np.log(frequencies[band]), np.log(power.mean(axis=0)[band]), 1)[0]
    assert slope == pytest.approx(-1, abs=0.1)
    assert noise.std() == pytest.approx(10e-6, rel=0.1)
    correlation = np.corrcoef(noise)[sim.raw.ch_names.index("C3")]
    assert correlation[sim.raw.ch_names.index("C1")] > 0.6
    assert correlation[sim.raw.ch_names.index("T8")] < 0.2
    assert np.linalg.matrix_rank(noise) == 64


def test_the_seed_decides_everything():
    first, again, other = (simulate_eeg(duration=3, random_state=seed) for seed in (1, 1, 2))
    assert_array_equal(first.raw.get_data(), again.raw.get_data())
    assert not np.allclose(first.time_courses, other.time_courses)
    assert abs(np.corrcoef(noise_of(first).ravel(), noise_of(other).ravel())[0, 1]) < 0.2


@pytest.mark.parametrize(("name", "sfreq"), [("biosemi16", 50), ("EGI_256", 1000)])
def test_other_caps_and_rates_hold_every_source(name, sfreq):
    montage = mne.channels.make_standard_montage(name)
    sim = simulate_eeg(duration=2, sfreq=sfreq, montage=montage)
    assert sim.raw.get_data().shape == (len(montage.ch_names), 2 * sfreq)
    assert np.isfinite(sim.raw.get_data()).all()
    assert np.all(np.abs(sim.time_courses).max(axis=1) > 30e-6)


@pytest.mark.parametrize(
    ("name", "value"), [("duration", 1), ("duration", np.nan), ("sfreq", 10), ("montage", 3)]
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        simulate_eeg(**{name: value})
