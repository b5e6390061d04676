import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sfpca_neuro.core.fitting.variance import explained_variance_ratio


@given(st.integers(0, 10_000))
def test_explained_variance_is_the_fall_of_the_residual(seed):
    rng = np.random.default_rng(seed)
    X, maps, sources = rng.normal(size=(14, 40)), rng.normal(size=(14, 3)), rng.normal(size=(3, 40))
    left = [np.sum((X - maps[:, :k] @ sources[:k]) ** 2) for k in range(4)]
    ratios = explained_variance_ratio(left[0], maps.T @ X, maps, sources)
    assert_allclose(ratios, -np.diff(left) / left[0], atol=1e-12)
