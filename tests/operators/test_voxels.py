import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro.operators.voxels import voxel_operator, voxel_pooling


@given(seed=st.integers(0, 1000))
def test_quadratic_form_sums_squared_slopes_inside_the_mask(seed):
    rng = np.random.default_rng(seed)
    mask = rng.random((4, 3, 5)) < 0.7
    sides = rng.uniform(1, 4, 3)
    volume = rng.normal(size=mask.shape)
    expected = 0.0
    for a, b in itertools.combinations(np.argwhere(mask), 2):
        if np.abs(a - b).sum() == 1:
            slope = (volume[tuple(a)] - volume[tuple(b)]) / np.linalg.norm((a - b) * sides)
            expected += (slope * sides.min()) ** 2
    omega = voxel_operator(mask, sides)
    assert volume[mask] @ omega @ volume[mask] == pytest.approx(expected)
    np.testing.assert_allclose(omega @ np.ones(mask.sum()), 0, atol=1e-12)
    np.testing.assert_array_equal(omega.toarray(), omega.toarray().T)


def test_thickness_of_a_single_slice_is_ignored():
    mask = np.ones((3, 4, 1), bool)
    thin = voxel_operator(mask, (2, 3, 0.1)).toarray()
    np.testing.assert_allclose(thin, voxel_operator(mask[..., 0], (20, 30)).toarray())


def test_single_voxel():
    assert voxel_operator(np.ones((1, 1, 1))).toarray().tolist() == [[0]]


@pytest.mark.parametrize(
    ("mask", "size", "error", "message"),
    [
        (np.zeros((2, 2, 2)), 1, ValueError, "empty"),
        (np.full((2, 2, 2), np.nan), 1, ValueError, "NaN"),
        ("mask.nii", 1, TypeError, "mask must be"),
        (np.ones((2, 2, 2)), (1, 0, 1), ValueError, "voxel_size"),
        (np.ones((2, 2, 2)), (1, 1), ValueError, "voxel_size"),
    ],
)
def test_bad_input_is_named(mask, size, error, message):
    with pytest.raises(error, match=message):
        voxel_operator(mask, size)


def test_pooling_averages_nearby_voxels_and_keeps_the_level_of_white_noise():
    mask = np.ones((40, 40, 40), bool)
    pooling = voxel_pooling(mask, np.full(3, 2.0), 10_000)
    assert pooling.shape == (20**3, 40**3)
    np.testing.assert_allclose((pooling * pooling).sum(axis=1), 1)
    assert np.ptp(np.argwhere(mask)[pooling[[4210]].indices], axis=0).max() < 10
