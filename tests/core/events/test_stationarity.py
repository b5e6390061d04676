import numpy as np
import pytest

from sfpca_neuro.core.events.segments import Segments
from sfpca_neuro.core.events.stationarity import repeated, sample_weights


@pytest.mark.parametrize("n_channels", [1, 12])
def test_a_copied_stretch_is_repeated_and_its_original_is_not(bench, n_channels):
    X = bench.noise()[:n_channels]
    assert not repeated(X, bench.segments).any()
    X[:, 3000:3500] = X[:, 500:1000] + 3
    wrong = repeated(X, bench.segments) != (np.arange(4000) // 500 == 6)
    assert wrong.sum() < 10


@pytest.mark.parametrize("error", [0, 0.02])
def test_the_overlap_of_epochs_is_repeated_even_if_not_exactly(bench, error):
    X = bench.noise()[:, (50 * np.arange(20)[:, None] + np.arange(200)).ravel()]
    found = repeated(X + error * bench.noise(1), Segments(np.full(20, 200), 100.0)).reshape(20, 200)
    assert not found[0].any()
    assert np.mean(found[1:] == (np.arange(200) < 150)) > 0.98


def test_weights_undo_a_rising_level_and_ignore_events(bench):
    level = np.geomspace(1, 4, 4000)
    residual = bench.residual(level * bench.noise() + np.outer(bench.field, 30 * bench.spikes()))
    levelled = (level * sample_weights(residual.X, bench.segments, residual.bands))[500:-500]
    assert levelled.max() < 1.3 * levelled.min()
