import numpy as np
import pytest

from sfpca_neuro.compare.pairs import Components, pair_up
from sfpca_neuro.operators import temporal_operator


@pytest.fixture
def factors():
    rng = np.random.default_rng(0)
    maps, sources = rng.normal(size=(8, 3)), rng.normal(1, 1, (3, 40))
    return maps @ sources + rng.normal(5, 1, (8, 40)), maps, sources


def test_variance_is_what_removing_one_component_takes_away(factors):
    data, maps, sources = factors
    left = [(data - np.outer(maps[:, k], sources[k])).var(axis=1).sum() for k in range(3)]
    expected = 1 - np.array(left) / data.var(axis=1).sum()
    np.testing.assert_allclose(Components.of(data, maps, sources).variance, expected)


def test_pairs_are_aligned_and_measured(factors):
    data, maps, sources = factors
    sparse = sources[:2] * (np.arange(40) >= 10)
    order, signs = [2, 1, 0], np.array([1, -1, 1])
    ours = Components.of(data, maps[:, :2], sparse, fit_time=1.5)
    theirs = Components.of(data, maps[:, order] * signs, sources[order] * signs[:, None])
    comparison = pair_up(ours, theirs, omega_time=temporal_operator([20, 20]), draw=None)

    assert comparison.pairs == [(0, 2), (1, 1)]
    np.testing.assert_array_equal(comparison.ica.sources, sources[:2])
    row = comparison.table[1]
    assert row["map r"] == pytest.approx(1)
    assert row["time r"] == pytest.approx(np.corrcoef(sparse[1], sources[1])[0, 1])
    assert (row["SFPCA time zeros"], row["ICA time zeros"]) == (0.25, 0)
    assert (row["SFPCA fit time (s)"], row["ICA fit time (s)"]) == (1.5, None)
    curvature = np.sum(np.diff(sources[1].reshape(2, 20), 2) ** 2)
    assert row["ICA roughness"] == pytest.approx(curvature / np.sum(sources[1] ** 2))
    assert "Matched from 3 ICA components" in str(comparison)
    assert comparison._repr_html_().count("<tr>") == 5
