import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro.cohort.summary.matching import Maps, match_across


@given(st.integers(0, 1000), st.integers(2, 6))
def test_shuffled_flipped_and_incomplete_copies_are_regrouped(seed, n_subjects):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(60, 4))
    cohort, origins, flips = [], [], []
    for index in range(n_subjects):
        rows = rng.permutation(60)[:50]
        origins.append(rng.permutation(4)[: 4 if index == 1 else rng.integers(2, 5)])
        flips.append(rng.choice([-1, 1], len(origins[-1])))
        noisy = (truth + rng.normal(0, 0.3, truth.shape))[np.ix_(rows, origins[-1])]
        cohort.append(Maps(noisy * flips[-1] * 10.0 ** rng.integers(-6, 6), rows))
    seen = set()
    for found, origin, flip in zip(match_across(cohort), origins, flips, strict=True):
        assert sorted(found.other) == list(range(len(origin)))
        signs = found.signs * flip[found.other]
        seen.update(zip(found.reference, origin[found.other], signs, strict=True))
    # Each group holds one true map, with one sign.
    assert sorted(group for group, _, _ in seen) == sorted(true for _, true, _ in seen)
    assert len(seen) == 4


def test_a_map_is_scored_against_the_others_only():
    first, second = np.random.default_rng(0).normal(size=(2, 200, 2))
    second[:, 0] += 2 * first[:, 1]
    rows = np.arange(200)
    a, b = match_across([Maps(first, rows), Maps(second[:, :1], rows)])
    expected = np.corrcoef(first[:, 1], second[:, 0])[0, 1]
    assert (b.reference[0], b.correlation[0]) == (0, pytest.approx(expected))
    assert a.correlation[a.other == 1] == pytest.approx(expected)
    assert np.isnan(a.correlation[a.other == 0]).all()
