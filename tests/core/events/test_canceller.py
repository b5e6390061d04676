import numpy as np

from sfpca_neuro.core.events.canceller import fit_canceller
from sfpca_neuro.core.events.detection import Guard
from sfpca_neuro.core.events.segments import Segments

SEGMENTS = Segments(np.array([3000]), 100.0)
BLIND = np.random.default_rng(0).standard_normal((2, 3000)).astype(np.float32)
TRAVELLED = 2 * np.roll(BLIND[0], 4) - np.roll(BLIND[1], -2)


def test_it_cancels_a_background_that_arrives_earlier_or_later_and_keeps_the_event():
    event, weights = np.zeros(3000, np.float32), np.ones(3000, np.float32)
    event[1500], weights[1490:1510] = 50, 0
    taps = fit_canceller(TRAVELLED + event, BLIND, weights, SEGMENTS, 2, 6)
    expected = np.zeros((2, 13))
    expected[0, 6 + 4], expected[1, 6 - 2] = 2, -1
    np.testing.assert_allclose(taps, expected, atol=0.12)
    left = Guard(2, np.ones(1), 100.0, 1.0, taps).cancelled(TRAVELLED + event, BLIND, SEGMENTS)
    assert np.std((left - event)[10:-10]) < 0.1 * TRAVELLED.std()


def test_few_samples_get_few_taps():
    weights = (np.arange(3000) < 40).astype(np.float32)
    assert fit_canceller(TRAVELLED, BLIND, weights, SEGMENTS, 1, 20).shape == (2, 3)
    assert not fit_canceller(TRAVELLED, BLIND, 0 * weights, SEGMENTS, 1, 20).any()
