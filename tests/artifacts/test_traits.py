"""The traits of constructed sources, put in the place of a fit's own."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from sfpca_neuro import SFPCA
from sfpca_neuro.artifacts.traits import traits_of
from sfpca_neuro.pipelines.sensor.reading import read_sources

TIMES = np.arange(2000) / 100
BEATS = np.arange(1.0, 19.5)


def pulses(centres=BEATS, signs=1, width=0.05):
    lags = (TIMES[:, None] - centres) / width
    return np.sum(signs * np.exp(-(lags**2)) * (np.abs(lags) < 3), axis=1)


@pytest.fixture(scope="module")
def measure():
    """Of a fit to one popping electrode, beside an ECG at `BEATS` and an EOG of noise."""
    data = np.random.default_rng(0).standard_normal((10, TIMES.size))
    data[0] += 30 * pulses(np.array([2.4, 7.5, 11.3, 17.6]))
    data[-1] += 50 * pulses()
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(10, 100.0, ["eeg"] * 8 + ["eog", "ecg"]))
    fit = SFPCA(1, spatial_smoothness=0).fit(raw)._fit
    sources = read_sources(fit, raw)
    return lambda y: traits_of(fit, replace(sources, data=y[None], detected=[None]))[0]


def test_without_positions_only_a_single_sensor_is_recognised(measure):
    traits = measure(pulses())
    assert traits.sensor > 0
    assert np.isnan([traits.eyes, traits.heart]).all()


@pytest.mark.parametrize("frequency", [10, 30])
def test_the_spectrum_of_a_burst_lies_at_its_frequency(measure, frequency):
    traits = measure(pulses(BEATS[::3], width=0.3) * np.cos(2 * np.pi * frequency * TIMES))
    assert traits.centre == pytest.approx(frequency, abs=0.2)
    assert traits.fast_share == pytest.approx(float(frequency > 20), abs=0.01)
    assert traits.bandwidth < 1.5 / frequency


def test_one_sidedness_is_the_excess_of_one_sign(measure):
    assert measure(-pulses()).one_sided == pytest.approx(1)
    assert measure(pulses(BEATS[:4], np.array([1, 1, -1, 1]))).one_sided == pytest.approx(0.5)


def test_rhythm_is_the_share_of_the_recording_that_is_filled(measure):
    steady = measure(pulses(BEATS[:11]))
    assert (steady.periodic, steady.pulse) == pytest.approx((0.5, 0.5))
    uneven = measure(pulses(np.cumsum([1, *[0.5, 1, 1.7] * 5])))
    assert (uneven.periodic, uneven.pulse) == pytest.approx((5 / 20, 16 / 20))


def test_a_channel_counts_only_if_it_repeats_with_the_events(measure):
    locked = measure(pulses())
    assert locked.in_ecg > 0.95
    assert locked.in_eog == measure(pulses(BEATS + 0.5)).in_ecg == 0


def test_a_silent_source_has_no_rhythm_or_spectrum(measure):
    traits = measure(np.zeros(TIMES.size))
    assert traits.periodic == traits.pulse == traits.centre == traits.in_ecg == 0
