import numpy as np
import pytest
from scipy import ndimage

from sfpca_neuro.datasets.paper_simulations import one_way_simulation, two_way_simulation


@pytest.mark.parametrize(
    ("data", "shape", "strengths"),
    [
        (one_way_simulation(120, 0), (120, 200), [30, 24, 20]),
        (two_way_simulation(0), (625, 200), [200 / 6, 200 / 7]),
    ],
)
def test_signal_has_the_stated_singular_values_under_unit_noise(data, shape, strengths):
    assert data.X.shape == shape
    np.testing.assert_allclose(np.linalg.svd(data.signal)[1][: len(strengths)], strengths)
    assert np.std(data.X - data.signal) == pytest.approx(1, abs=0.02)


def test_supports_are_three_pulses_two_bumps_and_a_square():
    pulses = one_way_simulation(10, 0).v
    assert np.count_nonzero(pulses, axis=0).tolist() == [65, 56, 68]
    bumps, square = two_way_simulation(0).u.T.reshape(2, 25, 25)
    assert ndimage.label(bumps)[1] == 2
    np.testing.assert_allclose(square[square != 0], np.full(49, 1 / 7))
