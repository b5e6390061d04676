import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import convolve1d

from sfpca_neuro.core.events.segments import Segments


@pytest.mark.parametrize("mirror", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_convolution_is_numpys_on_each_segment_alone(seed, mirror):
    rng = np.random.default_rng(seed)
    lengths, half = rng.integers(1, 900, 1 + seed % 4), int(rng.integers(0, 40))
    signals, taps = rng.standard_normal((2, lengths.sum())), rng.standard_normal((2, 2 * half + 1))
    mode = "symmetric" if mirror else "constant"
    expected = [
        np.concatenate(
            [
                np.convolve(np.pad(part, half, mode), own, "valid")
                for part in np.split(row, np.cumsum(lengths)[:-1])
            ]
        )
        for row, own in zip(signals, taps, strict=True)
    ]
    found = Segments(lengths, 100.0).convolve(signals, taps, mirror=mirror)
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_a_run_ends_at_a_join():
    mask = np.array([0, 1, 1, 1, 1, 0, 1], bool)
    firsts, ends = Segments(np.array([3, 4]), 100.0).runs(mask)
    assert (firsts.tolist(), ends.tolist()) == ([1, 3, 6], [3, 5, 7])


def test_the_baseline_goes_straight_under_an_event():
    line, weights = np.linspace(0, 1, 2000), np.ones(2000)
    weights[950:1050] = 0
    found = Segments(np.array([2000]), 100.0).baseline((line + 9 * (1 - weights))[None], weights, 1)
    np.testing.assert_allclose(found[0, 500:1500], line[500:1500], atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("lengths", [[300], [120, 7, 173]])
def test_a_local_mean_is_scipys_in_each_segment(lengths, dtype):
    values = np.random.default_rng(0).standard_normal((2, 300)).astype(dtype)
    window = np.hanning(33)[1:-1]
    parts = np.split(values, np.cumsum(lengths)[:-1], axis=1)
    expected = np.hstack([convolve1d(part, window / window.sum()) for part in parts])
    means = Segments(np.array(lengths), 100.0).local_mean(values, 0.15)
    assert_allclose(means, expected, atol=1e-6)
