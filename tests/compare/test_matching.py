from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro.compare.matching import correlate, match_components

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.sampled_from([1e-200, 1e-13, 1.0, 1e200]))
def test_correlation_is_pearsons_in_any_unit(seed, unit):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(3, 1, (20, 2)), rng.normal(size=(20, 3))
    expected = np.corrcoef(first.T, second.T)[:2, 2:]
    np.testing.assert_allclose(correlate(first * unit, second), expected, atol=1e-12)


@given(seeds, st.integers(1, 4), st.integers(1, 4))
def test_no_other_pairing_is_better(seed, n_reference, n_other):
    rng = np.random.default_rng(seed)
    reference, other = rng.normal(size=(6, n_reference)), rng.normal(size=(6, n_other))
    size = np.abs(np.corrcoef(reference.T, other.T)[:n_reference, n_reference:])
    size = size if n_reference <= n_other else size.T
    best = max(
        size[range(len(size)), order].sum()
        for order in permutations(range(size.shape[1]), len(size))
    )
    assert match_components(reference, other).correlation.sum() == pytest.approx(best)


def test_order_and_signs_are_undone():
    reference = np.random.default_rng(0).normal(size=(30, 3))
    other = reference[:, [2, 0, 1]] * [-1, 1, -1]
    match = match_components(reference, other)
    np.testing.assert_array_equal(other[:, match.other] * match.signs, reference)


def test_constant_vectors_correlate_with_nothing():
    flat = np.column_stack([np.zeros(7), np.full(7, 0.1)])
    match = match_components(flat, np.arange(14.0).reshape(7, 2))
    assert match.correlation.tolist() == [0, 0]
    assert match.signs.tolist() == [1, 1]


@pytest.mark.parametrize(("other", "cause"), [([1, 2], "lengths 3 and 2"), ([1, np.nan, 2], "NaN")])
def test_bad_vectors_are_refused(other, cause):
    with pytest.raises(ValueError, match=cause):
        correlate([1, 2, 3], other)
