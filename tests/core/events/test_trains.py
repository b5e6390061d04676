import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events import trains

PEAKS = np.arange(30, 3980, 40)


@pytest.mark.parametrize("sign", [1, -1])
def test_skewness_leads_to_a_train_of_either_sign(bench, sign):
    _, peaks, p_value = next(trains.train_starts(bench.planted(sign * 10 * bench.spikes(PEAKS))))
    assert_allclose(peaks, PEAKS, atol=2)
    assert p_value < 1e-6


def test_noise_is_seldom_skewed_enough(bench):
    starts = [trains.train_starts(bench.residual(bench.noise(seed))) for seed in range(20)]
    assert sum(any(p <= 0.05 for _, _, p in each) for each in starts) <= 3


@pytest.mark.parametrize(
    ("interval", "expected"), [(10, False), (25, True), (100, True), (400, False)]
)
def test_neither_a_rhythm_nor_rare_events_are_a_train(bench, interval, expected):
    assert trains.is_train(np.arange(0, 4000, interval), bench.segments) == expected


def test_the_steady_share_leaves_out_pauses():
    assert trains.steady_share(np.r_[0:11, 30:41].astype(float), 80) == 20 / 80


def test_a_steady_pace_is_unlikely_in_noise():
    intervals = np.random.default_rng(0).gamma(3, 20, (300, 20))
    assert np.mean([trains.pace_p_value(np.cumsum(each)) <= 0.05 for each in intervals]) < 0.08
    assert trains.pace_p_value(PEAKS[:20]) < 1e-4
