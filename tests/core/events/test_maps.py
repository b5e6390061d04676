import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.maps import further_maps, halves_of, regressed_map


def test_the_halves_share_the_course_and_its_energy(bench):
    halves = halves_of(bench.spindles())
    assert_allclose(halves.sum(axis=0), bench.spindles(), atol=1e-6)
    assert halves[0] @ halves[1] == 0
    assert halves[0] @ halves[0] == pytest.approx(halves[1] @ halves[1], rel=0.1)


def test_the_map_is_the_regression_and_its_error_has_the_true_size(bench):
    course, sizes = 4 * bench.spindles(), []
    for seed in range(8):
        residual = bench.planted(course, seed)
        found, error = regressed_map(residual, course, np.array([0, 1.0, 0]))
        expected = residual.X @ course
        assert_allclose(found[:, 0], expected / np.linalg.norm(expected), atol=1e-5)
        sizes.append(np.linalg.norm([error, found[:, 0] - bench.field], axis=1))
    assert np.divide(*np.mean(sizes, axis=0)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("lag", [8, 200])
def test_a_second_map_is_found_only_if_it_comes_with_the_events(bench, lag):
    second = np.outer(bench.other_field, 15 * bench.spikes(bench.peaks + lag))
    residual = bench.residual(bench.noise() + np.outer(bench.field, 30 * bench.spikes()) + second)
    gains, whitener = np.ones(residual.frequencies.size), np.eye(12)
    maps = further_maps(
        residual, bench.field[:, None], bench.peaks, np.ones(10), 40, gains, whitener
    )
    assert np.any(np.abs(bench.other_field @ maps) > 0.9) == (lag == 8)
