import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.search import score


@pytest.fixture(scope="module")
def band(bench):
    return bench.whitened(bench.planted(6 * bench.spindles()))[1]


def best_of(band):
    found = band.search()
    return found.directions[found.scores().argmax()], found.scores().max()


def test_the_best_direction_is_the_planted_map(bench, band):
    assert abs(bench.map_of(band, best_of(band)[0]) @ bench.field) > 0.95


def test_a_surrogate_keeps_the_covariance_and_loses_the_events(band):
    noise = band.without_events(np.random.default_rng(0))
    one, other = (each.signals @ each.signals.T for each in (band, noise))
    assert np.linalg.norm(one - other) < 0.15 * np.linalg.norm(one)
    assert best_of(noise)[1] < best_of(band)[1] / 4


def test_no_direction_of_a_deflated_band_sees_the_map(bench, band):
    directions = band.deflated(bench.field[:, None]).search().directions
    assert_allclose(directions @ band.whitener @ bench.field, 0, atol=1e-4)


def test_each_step_raises_the_objective(bench, band):
    start = band.allowed(best_of(band)[0] + np.full((1, 12), 0.25, np.float32))[0]
    direction, objective, _ = band.converge(start, 50)
    assert 1 < objective.size < 50
    assert np.all(np.diff(objective) > 0)
    assert abs(bench.map_of(band, direction) @ bench.field) > 0.95


def test_repeated_events_outscore_one_with_their_whole_evidence():
    evidence = np.zeros((3, 400), np.float32)
    evidence[0, ::80], evidence[1, 7] = 1, 5
    repeated, single, silent = score(evidence)
    assert repeated > single > silent == 0
