from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from sklearn.exceptions import ConvergenceWarning

from sfpca_neuro.compare.matching import match_components
from sfpca_neuro.core.events.joint_readout import make_readout, read_jointly
from sfpca_neuro.core.fitting.decompose import collect, decompose
from sfpca_neuro.core.fitting.options import Options
from sfpca_neuro.core.side import CheckedSide, Side
from sfpca_neuro.operators import temporal_operator
from sfpca_neuro.operators.voxels import voxel_operator, voxel_pooling
from sfpca_neuro.penalties import AdaptiveLasso

MASK = np.ones((30, 30, 1), bool)
OMEGA = voxel_operator(MASK)
ALPHAS = 2.0 ** np.arange(-1, 4)


def blob(x, y):
    rows, columns = np.indices(MASK.shape[:2]).reshape(2, -1)
    return np.maximum(1 - ((rows - x) ** 2 + (columns - y) ** 2) / 16, 0)


def mixture(maps, correlation, seed=0):
    rng = np.random.default_rng(seed)
    courses = ndimage.gaussian_filter1d(rng.normal(size=(len(maps) + 1, 120)), 1.5)
    courses = np.sqrt(1 - correlation) * courses[1:] + np.sqrt(correlation) * courses[0]
    courses /= courses.std(axis=1, keepdims=True)
    return np.transpose(maps) @ courses + rng.normal(size=(MASK.size, 120))


def fit(X, count, alpha_u=ALPHAS, lam_u="auto", alpha_v=(0.5, 2), tol=1e-6, max_iter=500):
    u = Side(OMEGA, alpha_u, lam_u, AdaptiveLasso(power=2), relative=True)
    v = Side(None, alpha_v, 0, noise="neighbours")
    return fit_sides(X, count, u, v, MASK, tol, max_iter)


def fit_sides(X, count, u, v, mask, tol, max_iter):
    pooling = voxel_pooling(mask, np.ones(3), 10_000)
    sides = [CheckedSide(u, X.shape[0]), CheckedSide(v, X.shape[1])]
    found = decompose(X, count, sides, Options(tol=tol, max_iter=max_iter), pooling=pooling)
    result, choices = collect(found, X.shape, tol), [each.v.tuned.choice for each in found]
    readout = make_readout(X, result.u, (result.v * result.d).T, sides[1], choices)
    return SimpleNamespace(result=result, readout=readout)


@pytest.mark.parametrize("seed", range(3))
def test_sources_with_correlated_time_courses_stay_apart(seed):
    maps = np.array([blob(6, 6), blob(22, 8), blob(14, 22)])
    result = fit(mixture(maps, 0.5, seed), 3).result
    assert match_components(maps.T, result.u).correlation.min() > 0.95
    assert all(np.diff(objective).min(initial=0) > -1e-9 for objective in result.objective)


@pytest.mark.parametrize("seed", range(3))
def test_spare_components_do_not_split_a_network(seed):
    maps = np.array([blob(6, 6) + blob(22, 8) + blob(22, 22), blob(7, 22)])
    result = fit(mixture(maps, 0, seed), 6).result
    assert result.u.shape[1] == 6
    assert match_components(maps.T, result.u).correlation.min() > 0.95


def test_time_courses_are_the_penalised_regression_on_overlapping_maps():
    X = mixture([blob(10, 10), blob(13, 13)], 0)
    joint = fit(X, 2, alpha_v=3.0)
    u, omega = joint.result.u, temporal_operator(120)
    normal = np.kron(u.T @ u, np.eye(120)) + 3 * np.kron(np.eye(2), omega.toarray())
    expected = np.linalg.solve(normal, (u.T @ X).ravel()).reshape(2, 120)
    gains = np.array([[rule.gain] for rule in joint.readout.rules])
    np.testing.assert_allclose(read_jointly(joint.readout, X, omega), gains * expected, atol=1e-6)
    assert np.all((gains > 1) & (gains < 1.3))


def test_no_penalty_gives_the_svd():
    X = mixture([blob(6, 6), 2 * blob(22, 8)], 0.3)
    result = fit(X, 2, alpha_u=0, lam_u=0, alpha_v=0).result
    left, values, _ = np.linalg.svd(X, full_matrices=False)
    np.testing.assert_allclose(result.d, values[:2])
    np.testing.assert_allclose(np.abs(result.u), np.abs(left[:, :2]), atol=1e-6)


def test_exact_data_give_their_rank_and_no_more():
    X = np.outer(blob(10, 10), np.sin(np.arange(120) / 5))
    with pytest.warns(UserWarning, match="their rank is 1"):
        result = fit(X, 3).result
    assert result.u.shape[1] == 1
    assert result.u[:, 0] @ blob(10, 10) > 0.98 * np.linalg.norm(blob(10, 10))


def test_no_convergence_is_reported():
    with pytest.warns(ConvergenceWarning, match="tol=1e-12 was asked for"):
        fit(mixture([blob(10, 10)], 0), 1, tol=1e-12, max_iter=1)


def test_a_strong_rough_time_course_is_not_smoothed_away():
    rng = np.random.default_rng(0)
    X = np.outer(3 * blob(10, 10), rng.normal(size=120)) + rng.normal(size=(MASK.size, 120))
    assert fit(X, 1, alpha_v=(0.1, 1, 10, 100)).result.alpha_v == 0.1


@pytest.mark.parametrize("seed", range(3))
def test_maps_that_nearly_coincide_do_not_blow_the_time_courses_up(seed):
    mask = np.ones((3, 3, 2), bool)
    X = np.random.default_rng(seed).normal(size=(18, 50))
    u, v = (
        Side(voxel_operator(mask), 50.0, penalty=AdaptiveLasso(power=2), relative=True),
        Side(None, 2.0, 0),
    )
    readout = fit_sides(X, 8, u, v, mask, tol=1e-4, max_iter=999).readout
    modelled = readout.maps @ read_jointly(readout, X, temporal_operator(50))
    assert np.linalg.norm(X - modelled) < np.linalg.norm(X)
