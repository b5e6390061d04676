import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from sfpca_neuro.core.events import bands
from sfpca_neuro.core.events.segments import Segments

EDGES = ((1, 9), (9, 17), (30, 46))


def test_a_window_is_flat_in_the_middle_third_and_zero_outside():
    gains = bands.window_of(np.array([0, 3, 4.5, 6, 7.5, 9, 12, 20]), 3, 12)
    assert_allclose(gains, [0, 0, 0.5**0.5, 1, 1, 1, 0, 0], atol=1e-12)


def test_a_burst_lands_in_its_band_at_its_time(bench):
    X = bench.noise() / 10 + np.outer(bench.field, 10 * bench.spindles(np.array([1234])))
    slow, own, fast = bands.split_into_bands(X, bench.segments, EDGES, 50.0)
    assert abs(own.samples[own.power.argmax()] - 1234) <= 100 / 8 / 2
    assert own.power.max() > 100 * max(slow.power.max(), fast.power.max())


def test_a_band_that_keeps_its_phase_is_the_filtered_data(bench):
    wave = np.cos(2 * np.pi * 6.3 * np.arange(4000) / 100 + 1)
    (band,) = bands.split_into_bands(wave[None], bench.segments, ((1, 11),), 50.0, keep_phase=True)
    assert np.corrcoef(band.signals[0, : band.samples.size], wave[band.samples])[0, 1] > 0.98


def test_a_step_at_a_join_is_no_event(bench):
    X = bench.noise() + np.repeat([1000, -1000], 2000)
    for band in bands.split_into_bands(X, Segments(np.array([2000, 2000]), 100.0), EDGES, 50.0):
        assert band.power.max() < 6 * np.median(band.power)


def test_a_band_that_a_filter_emptied_is_left_out(bench):
    X = sosfiltfilt(butter(8, 18, fs=100, output="sos"), bench.noise() * np.hanning(4000))
    assert [band.low for band in bands.split_into_bands(X, bench.segments, EDGES, 50.0)] == [1, 9]


def test_a_weighted_gram_is_that_of_the_weighted_signals(bench):
    band = bench.planted(np.zeros(4000)).bands[0]
    weights = np.random.default_rng(0).choice(np.float32([0, 0.5, 1]), 4000)
    expected = band.weighted(weights).gram
    assert_allclose(band.weighted_gram(weights[band.samples]), expected, atol=1e-5 * expected.max())


def test_a_whitener_inverts_the_covariance_plus_a_ridge(bench):
    covariance = np.cov(bench.noise())
    whitener, variances = bands.shrunk_whitener(covariance, 4000, 12)
    ridge = np.linalg.inv(whitener.T @ whitener) - covariance
    assert_allclose(ridge, ridge[0, 0] * np.eye(12), atol=1e-10)
    assert_allclose(whitener @ covariance @ whitener.T, np.diag(variances), atol=1e-10)
    assert_allclose(bands.unwhitened(whitener, whitener), np.eye(12), atol=1e-10)
    assert bands.shrunk_whitener(covariance, 20, 12)[1].sum() < variances.sum()


def test_huber_weights_cap_the_loud_moments_and_spare_the_rest():
    energy = 7 * np.random.default_rng(0).gamma(10, size=5000)
    energy[0] = 1e4
    weights, scale, cap = bands.huber_weights(energy, 10)
    assert scale == pytest.approx(1 / 7, rel=0.05)
    assert_allclose(scale * energy * weights**2, np.minimum(scale * energy, cap))
    assert np.mean(weights == 1) > 0.9


def test_glitches_hardly_change_a_robust_whitener(bench):
    clean = bench.noise().astype(np.float32)
    spoilt = clean.copy()
    spoilt[:, ::400] += 100 * bench.field[:, None]
    one, other = (bands.robust_whitening(X, 4000, 12)[0] @ bench.field for X in (clean, spoilt))
    assert np.linalg.norm(other) > 0.5 * np.linalg.norm(one)
