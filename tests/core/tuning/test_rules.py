import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter, resample_poly

from sfpca_neuro import sfpca
from sfpca_neuro.core.side import CheckedSide, Choice, Side
from sfpca_neuro.core.tuning.rules import tune
from sfpca_neuro.datasets.paper_simulations import one_way_simulation
from sfpca_neuro.operators import half_gain_frequency

TUNED = {"lambda_v": "auto", "alpha_v": "auto", "penalty_v": "adaptive_lasso"}


def rank_one(v, d, seed, n=100):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(n)
    signal = d * np.outer(u / np.linalg.norm(u), v / np.linalg.norm(v))
    return signal, signal + rng.standard_normal(signal.shape)


def error_over_svd(v, d, seed):
    signal, X = rank_one(v, d, seed)
    fit = sfpca(X, **TUNED)
    u, s, vt = np.linalg.svd(X, full_matrices=False)
    estimates = fit.u * fit.d @ fit.v.T, s[0] * np.outer(u[:, 0], vt[0])
    ours, plain = (np.sum((signal - estimate) ** 2) for estimate in estimates)
    return ours / plain


def ongoing(rng, size):
    return lfilter([0.44], [1, -0.9], rng.standard_normal(size))


def blinks(size, onsets):
    train = np.zeros(size)
    for onset in onsets:
        train[onset : onset + 80] = 12 * np.hanning(80)
    return train


def against_background(y):
    side = CheckedSide(Side(noise="background", penalty="adaptive_lasso"), y.size)
    tuned = tune(side, y, 0.0)
    return tuned, side.subproblem(tuned.choice, y).solve(y, None, 1e-8)


def test_the_pulses_of_the_paper_are_found_with_their_supports():
    for seed in range(3):
        truth = one_way_simulation(300, seed)
        fit = sfpca(truth.X, 3, **TUNED)
        assert np.all(np.abs(np.sum(fit.v * truth.v, axis=0)) > 0.99)
        assert np.mean((fit.v != 0) == (truth.v != 0)) > 0.96


@pytest.mark.parametrize("d", [20, 60])
@pytest.mark.parametrize("shape", ["rough", "heavy tails", "smooth", "both"])
def test_a_dense_truth_is_no_worse_than_the_svd(shape, d):
    rng = np.random.default_rng(0)
    rough, smooth = rng.standard_normal(200), np.sin(np.arange(200) / 20) + 0.3
    v = {
        "rough": rough,
        "heavy tails": rng.laplace(size=200),
        "smooth": smooth,
        "both": smooth + rough / 2,
    }[shape]
    assert np.mean([error_over_svd(v, d, seed) for seed in range(3)]) < 1.05


@pytest.mark.parametrize("shape", ["spikes", "box", "long pulse"])
def test_other_sparse_shapes_beat_the_svd(shape):
    v = {
        "spikes": 1.0 * (np.arange(200) % 23 == 3),
        "box": np.repeat([0.0, 1, 0, 0], 50),
        "long pulse": np.pad(np.hanning(200), 300),
    }[shape]
    assert np.mean([error_over_svd(v, 35, seed) for seed in range(3)]) < 0.5


def test_a_smooth_pulse_below_the_reach_of_the_svd_is_found():
    v = np.pad(np.hanning(100), 250)
    _, X = rank_one(v, 14.5, 0)
    v /= np.linalg.norm(v)
    assert abs(np.linalg.svd(X)[2][0] @ v) < 0.4
    assert abs(sfpca(X, **TUNED).v[:, 0] @ v) > 0.9


def test_the_users_candidates_are_all_tried_and_kept():
    X = one_way_simulation(100, 0).X
    fit = sfpca(X, lambda_v=[0, 1, 2], alpha_v=[100, 1])
    search = fit.search_v[0]
    tried = sorted(zip(search.alpha, search.lam, strict=True))
    assert tried == [(alpha, lam) for alpha in (1, 100) for lam in (0, 1, 2)]
    assert (fit.alpha_v[0], fit.lambda_v[0]) == (search.alpha[search.best], search.lam[search.best])
    assert search.best == np.argmin(search.criterion)
    assert fit.search_u[0].criterion.size == 0


def test_the_criterion_is_the_bic_with_exact_df():
    y = 4 * np.pad(np.hanning(20), 20) + np.random.default_rng(0).standard_normal(60)
    side = CheckedSide(Side(alpha=3.0, lam=[0.5, 1.0]), 60)
    search = tune(side, y, 1.1).search
    differences = np.diff(np.eye(60), 2, axis=0)
    for lam, criterion in zip(search.lam, search.criterion, strict=True):
        x = side.subproblem(Choice(3.0, lam), y).solve(y, None, 1e-10)
        kept = differences[:, x != 0]
        df = np.trace(np.linalg.inv(np.eye(kept.shape[1]) + 3 * kept.T @ kept))
        rss = np.linalg.lstsq(x[:, None], y, rcond=None)[1][0]
        assert criterion == pytest.approx(rss / 1.1**2 + np.log(60) * df, rel=1e-3)


def test_the_rank_is_found_and_noise_has_none():
    for seed in range(5):
        assert sfpca(one_way_simulation(100, seed).X, "auto").d.size == 3
        assert sfpca(one_way_simulation(300, seed).X, "auto", **TUNED).d.size == 3
        for shape in (100, 200), (500, 20), (5, 5):
            assert sfpca(np.random.default_rng(seed).normal(size=shape), "auto").d.size == 0


def test_correlated_noise_has_no_transients():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 12)) @ ongoing(rng, (12, 4000))
    assert sfpca(X, "auto", noise="background", **TUNED).d.size == 0
    X += np.outer(3 * rng.normal(size=12), blinks(4000, [500, 1800, 3000]))
    assert sfpca(X, "auto", noise="background", **TUNED).d.size == 1


def test_the_background_rule_does_not_depend_on_the_sampling_rate():
    truth = blinks(5000, range(300, 4800, 700))
    y = truth + ongoing(np.random.default_rng(0), truth.size)
    slow, x_slow = against_background(y)
    fast, x_fast = against_background(resample_poly(y, 4, 1))
    assert np.mean(x_slow[truth == 0] == 0) > 0.97
    assert np.mean((x_fast[::4] != 0) == (x_slow != 0)) > 0.97
    cut_offs = half_gain_frequency(slow.choice.alpha, 1), half_gain_frequency(fast.choice.alpha, 4)
    assert_allclose(*cut_offs, rtol=0.45)


def test_three_pulses_in_a_long_recording_are_not_missed_by_the_sample():
    truth = blinks(300_000, [20_000, 151_000, 287_500])
    tuned, x = against_background(truth + ongoing(np.random.default_rng(0), truth.size))
    assert not tuned.ongoing
    assert np.corrcoef(x, truth)[0, 1] > 0.9


def test_a_noisy_row_does_not_become_the_map():
    rng = np.random.default_rng(0)
    smooth_map = np.sin(np.linspace(0, 3, 30))
    X = np.outer(smooth_map / 3, blinks(2000, [200, 900, 1500])) + ongoing(rng, (30, 2000)) / 3
    X[7] += 5 * ongoing(rng, 2000)
    assert abs(np.linalg.svd(X, full_matrices=False)[0][7, 0]) > 0.95
    fit = sfpca(X, lambda_u="auto", alpha_u="auto", noise="background", **TUNED)
    assert np.corrcoef(fit.u[:, 0], smooth_map)[0, 1] > 0.95
