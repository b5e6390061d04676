import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.field import Field, principal_maps
from sfpca_neuro.core.events.segments import Segments


@pytest.mark.parametrize("seed", range(5))
def test_principal_maps_are_the_singular_vectors_of_what_is_subtracted(seed):
    rng = np.random.default_rng(seed)
    maps, courses = rng.standard_normal((12, 3)), rng.standard_normal((3, 200))
    maps[4] = 0
    turned, turn = principal_maps(maps, courses)
    assert_allclose(turned @ turn, maps, atol=1e-12)
    left = np.linalg.svd(maps @ courses)[0][:, :3]
    assert_allclose(np.abs(turned.T @ left), np.eye(3), atol=1e-9)
    assert not turned[4].any()


def test_maps_that_repeat_each_other_become_one():
    maps = np.outer([0, 2.0, 0], [1, -3])
    turned, turn = principal_maps(maps, np.random.default_rng(0).standard_normal((2, 50)))
    assert_allclose(turned, [[0, 0], [1, 0], [0, 0]], atol=1e-12)
    assert_allclose(turned @ turn, maps)


@pytest.mark.parametrize(("shown", "kept"), [(2, 1), (1, 1), (0.4, 0.4), (-1, 0.01)])
def test_an_event_is_no_larger_than_the_sensors_show(shown, kept):
    pulse, segments = np.pad(np.hanning(30), 100)[None], Segments(np.array([230]), 100.0)
    bounded = Field(np.eye(1), 0.0).bounded(pulse, np.ones((1, 1)), shown * pulse[0], segments)
    assert_allclose(bounded, kept * pulse, rtol=1e-5)
