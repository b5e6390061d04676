import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from sfpca_neuro.core.tuning.noise import robust_spread, white_noise_level
from sfpca_neuro.datasets.paper_simulations import one_way_simulation


def test_the_noise_level_ignores_the_signal():
    X = 3 * one_way_simulation(300, 0).X
    sigma, rank = white_noise_level(np.linalg.svd(X)[1], np.sum(X**2), X.shape)
    assert (sigma, rank) == (pytest.approx(3, rel=0.01), 3)


def test_the_robust_spread_is_scipys():
    values = np.random.default_rng(0).standard_cauchy(501)
    expected = median_abs_deviation(values, scale="normal")
    assert robust_spread(values) == pytest.approx(expected, rel=1e-5)
