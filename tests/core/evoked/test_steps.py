"""Each step of the evoked fit, against a closed form or a constructed case."""

import numpy as np
import pytest
from scipy import fft, stats

from sfpca_neuro.core.evoked.amplitudes import Filters
from sfpca_neuro.core.evoked.design import Design
from sfpca_neuro.core.evoked.maps import MapSmoother
from sfpca_neuro.core.evoked.noise import estimate_noise
from sfpca_neuro.core.evoked.scan import Scan
from sfpca_neuro.core.evoked.shrinkage import shrink
from sfpca_neuro.core.evoked.timebase import Timebase
from sfpca_neuro.core.evoked.waves import Waves
from sfpca_neuro.core.penalties import AdaptiveLasso
from sfpca_neuro.core.side import CheckedSide, Side
from sfpca_neuro.operators import temporal_operator

SAMPLES = np.arange(32)
TIMEBASE = Timebase(32, np.zeros(32, bool))


def bump(centre, width):
    return np.exp(-0.5 * ((SAMPLES - centre) / width) ** 2)


def noise_of(trials):
    return estimate_noise(trials, Design().residuals, 1)


def test_the_cosines_are_those_of_scipy():
    assert np.allclose(TIMEBASE.cosines, fft.dct(np.eye(32), norm="ortho", axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_a_slope_is_that_of_weighted_least_squares(seed):
    x, y, weights = np.random.default_rng(seed).uniform(0.1, 1, (3, 9))
    slope, intercept = np.polyfit(x, y, 1, w=np.sqrt(weights))
    assert Design(x).coefficients(weights) @ y == pytest.approx(slope)
    assert np.allclose(Design(x).residuals(y, weights), y - slope * x - intercept)


@pytest.mark.parametrize("predictor", [None, [0, 0, 0, 1, 1, 1], [0, 1, 1, 0, 0, 0]])
def test_few_trials_are_shuffled_in_every_way_once(predictor):
    y, ones = np.array([1.3, 0.4, 2.2, -0.5, 0.9, 3.1]), np.ones(6)
    design = Design(predictor and np.array(predictor, float))
    null = design.shuffled(ones, 199, np.random.default_rng(0)) @ y
    ours = (1 + np.sum(abs(null) >= abs(design.coefficients(ones) @ y) - 1e-12)) / (1 + null.size)
    if predictor is None:
        groups, kind = (y,), "samples"
    else:
        groups, kind = (y[design.predictor == 1], y[design.predictor == 0]), "independent"
    exact = stats.permutation_test(
        groups,
        lambda first, second=0: abs(np.mean(first) - np.mean(second)),
        permutation_type=kind,
        alternative="greater",
    )
    assert ours == pytest.approx(exact.pvalue)
    largest = exact.null_distribution.max()
    assert design.smallest_p(6) == pytest.approx(np.mean(exact.null_distribution > largest - 1e-12))


def test_the_noise_has_the_covariance_and_the_spectrum_that_made_it():
    rng = np.random.default_rng(0)
    mixing, spectrum = rng.normal(size=(4, 4)) + 2 * np.eye(4), np.linspace(3, 1, 32)
    trials = mixing @ rng.normal(size=(300, 4, 32)) * np.sqrt(spectrum)
    trials[0] *= 10
    noise = noise_of(trials + 5)
    ours = np.multiply.outer(noise.colorer @ noise.colorer.T, noise.spectrum)
    truth = np.multiply.outer(mixing @ mixing.T, spectrum)
    assert np.linalg.norm(ours - truth) < 0.1 * np.linalg.norm(truth)
    assert noise.weights[0] == pytest.approx(0.01, rel=0.3)


def test_shrinking_keeps_a_clear_wave_and_little_of_the_noise():
    rng = np.random.default_rng(0)
    noise, measured = noise_of(rng.normal(size=(100, 12, 32))), rng.normal(size=(12, 32))
    truth = 10 * np.outer(rng.normal(size=12), bump(12, 2))
    kept = shrink(truth @ TIMEBASE.cosines.T + measured, noise, TIMEBASE).response
    assert np.sum((kept - truth) ** 2) < 0.3 * np.sum(measured**2)
    assert np.sum(shrink(measured, noise, TIMEBASE).response ** 2) < 0.05 * np.sum(measured**2)


@pytest.mark.parametrize("contrast", [False, True])
def test_the_scan_keeps_its_level_in_skewed_and_unequal_noise(contrast):
    rng, found = np.random.default_rng(1), []
    design = Design(np.arange(12.0) // 8 if contrast else None)
    for _ in range(100):
        trials = rng.exponential(size=(12, 3, 32)) if contrast else rng.laplace(size=(12, 3, 32))
        trials *= rng.lognormal(0, 0.5, (12, 1, 1))
        found.append(Scan(trials, design, TIMEBASE, 39, rng).next_shape(np.zeros((0, 32)))[1])
    assert np.mean(np.array(found) <= 0.05) <= 0.08
    assert np.mean(found) == pytest.approx(0.5, abs=0.08)


def test_the_scan_finds_a_wave_and_then_no_more():
    rng = np.random.default_rng(0)
    trials = (rng.normal(size=(30, 6, 32)) + bump(20, 2)) @ TIMEBASE.cosines.T
    scan = Scan(trials, Design(), TIMEBASE, 99, rng)
    shape, p_value = scan.next_shape(np.zeros((0, 32)))
    assert (TIMEBASE.shapes[shape].argmax(), p_value) == (pytest.approx(20, abs=1), 0.01)
    assert scan.next_shape(bump(20, 2)[None])[1] > 0.05


def test_two_waves_of_one_map_and_opposite_signs_come_apart():
    side = Side(temporal_operator(32), penalty=AdaptiveLasso(nonnegative=True), relative=True)
    truth = np.array([bump(8, 1.5), bump(17, 2.5)])
    waves = Waves(np.outer([1, 2, 3], [1, -2] @ truth), CheckedSide(side, 32))
    for start in (bump(10, 3), bump(15, 2)):
        waves.add(start)
    waves.refine(5, np.arange(2))
    assert np.corrcoef(waves.courses, truth).diagonal(2).min() > 0.99
    assert not waves.courses[0, 15:].any() and not waves.courses[1, :9].any()


def test_a_map_is_smoothed_as_far_as_its_noise_warrants():
    side, truth = CheckedSide(Side(temporal_operator(32), relative=True), 32), bump(14, 5)
    noise, alphas = np.random.default_rng(0).normal(size=32), []
    for size in (1e-4, 0.2):
        smoother, measured = MapSmoother(side, size * np.eye(32)), truth + size * noise
        choice = smoother.choose(measured, measured, np.ones(32))
        alphas.append(choice.alpha)
    smoothed = smoother.smooth(measured, choice)
    system = np.eye(32) + choice.alpha * temporal_operator(32).toarray()
    assert np.allclose(system @ smoothed, measured)
    assert alphas[0] < 0.01 and np.linalg.norm(smoothed - truth) < 0.8 * np.linalg.norm(0.2 * noise)


def test_amplitudes_of_overlapping_components_are_exact_whatever_the_offsets():
    rng = np.random.default_rng(0)
    trials, maps = rng.normal(size=(20, 5, 32)), rng.normal(size=(5, 2))
    noise, courses = noise_of(trials), np.array([bump(12, 3), bump(15, 3)])
    filters = Filters.matched(maps, courses, noise.whitener @ trials, noise, TIMEBASE)
    trial = maps * [0.5, -2] @ courses + rng.normal(0, 100, (5, 1))
    assert np.allclose(filters.of(trial), [0.5, -2])
    assert np.allclose(filters.of_cosines(trial[None] @ TIMEBASE.cosines.T, TIMEBASE), [0.5, -2])
