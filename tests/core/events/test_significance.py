import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from sfpca_neuro.core.events.significance import NoiseScores, locking_p_value, peaks_p_value


def blind_p_value(bench, residual):
    bands = bench.whitened(residual)
    best = max(band.search().scores().max() for band in bands)
    return NoiseScores(bands, 40.0).p_values(np.array([best]))[0]


def test_the_blind_search_is_calibrated_in_noise_and_has_power(bench):
    p_values = np.array([blind_p_value(bench, bench.residual(bench.noise(k))) for k in range(40)])
    assert np.sum(p_values <= 0.05) <= 5
    assert 0.25 < np.median(p_values) < 0.8
    assert blind_p_value(bench, bench.planted(5 * bench.spindles())) < 0.01


def test_without_bands_there_is_no_p_value():
    assert np.isnan(NoiseScores([], 1.0).p_values(np.ones(2))).all()


def test_one_peak_has_the_chance_that_rice_gives():
    y = np.tile([-1.0, 1.0], 100)
    y[51] = 5
    assert peaks_p_value(y, np.array([51])) == pytest.approx(2 * 100 * np.exp(-12.5), rel=1e-3)
    assert peaks_p_value(y, np.array([], int)) == 1


def test_the_peaks_of_noise_are_seldom_significant(bench):
    noise = gaussian_filter1d(np.random.default_rng(0).standard_normal((200, 4000)), 3)
    p_values = [peaks_p_value(y, bench.segments.peaks(y, 3, 0.2)) for y in noise / noise.std()]
    assert 0 < np.mean(np.array(p_values) <= 0.05) <= 0.07


@pytest.mark.parametrize("mean", [0, 0.15, 0.25])
def test_the_locking_p_value_is_that_of_flipping_signs(mean):
    rng = np.random.default_rng(0)
    maps = rng.standard_normal((6, 40)) + mean
    flipped = np.linalg.norm(maps @ rng.choice([-1, 1], (40, 20_000)), axis=0)
    expected = np.mean(flipped >= np.linalg.norm(maps.sum(axis=1)))
    assert locking_p_value(maps) == pytest.approx(expected, abs=0.015)
