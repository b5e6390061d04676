import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from sfpca_neuro.operators import half_gain_alpha, half_gain_frequency, temporal_operator


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.integers(1, 3))
def test_is_the_block_diagonal_of_squared_differences(lengths, order):
    differences = [np.diff(np.eye(length), order, axis=0) for length in lengths]
    expected = linalg.block_diag(*(d.T @ d for d in differences))
    omega = temporal_operator(lengths, order=order)
    assert isinstance(omega, sparse.csr_array)
    np.testing.assert_array_equal(omega.toarray(), expected)
    assert omega.nnz == np.count_nonzero(expected)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("frequency", [3.0, 40.0])
def test_the_smoother_halves_the_half_gain_frequency(frequency, order):
    alpha = half_gain_alpha(frequency, 200.0, order=order)
    wave = np.sin(2 * np.pi * frequency * np.arange(2000) / 200)
    smoothed = spsolve(sparse.eye_array(2000) + alpha * temporal_operator(2000, order=order), wave)
    np.testing.assert_allclose(smoothed[500:1500], wave[500:1500] / 2, atol=1e-8)
    assert half_gain_frequency(alpha, 200.0, order=order) == pytest.approx(frequency)


def test_slight_smoothing_halves_no_frequency():
    assert half_gain_frequency(0, 100) == half_gain_frequency(0.06, 100) == np.inf
    assert half_gain_frequency(1 / 16, 100) == pytest.approx(50)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: temporal_operator([4, 0]), "lengths"),
        (lambda: temporal_operator(4.5), "lengths"),
        (lambda: temporal_operator([]), "lengths"),
        (lambda: temporal_operator(9, order=0), "order"),
        (lambda: half_gain_frequency(-1, 100), "alpha"),
        (lambda: half_gain_frequency(1, 0), "sfreq"),
        (lambda: half_gain_alpha(60, 100), "frequency"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=name):
        call()
