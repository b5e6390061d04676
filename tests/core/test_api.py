import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sfpca_neuro import sfpca
from sfpca_neuro.operators import temporal_operator

PENALISED = {"lambda_u": 0.5, "lambda_v": 0.8, "alpha_u": 1.0, "alpha_v": 5.0}
seeds = st.integers(0, 10_000)
alphas = st.sampled_from([0, 0.3, 10, 1e4])
lambdas = st.floats(0, 1)


def matrix(seed=0, n=14, p=40):
    rng = np.random.default_rng(seed)
    left, right = np.sin(np.linspace(0, 3, n)), np.cos(np.linspace(0, 5, p)) ** 3
    return 4 * np.outer(left, right) + rng.standard_normal((n, p))


def second_differences(size):
    differences = np.diff(np.eye(size), 2, axis=0)
    return differences.T @ differences


def on_ellipse(x, alpha):
    return x / np.sqrt(x @ x + alpha * x @ second_differences(x.size) @ x)


def objective(X, u, v, lambda_u, lambda_v):
    return u @ X @ v - lambda_u * np.abs(u).sum() - lambda_v * np.abs(v).sum()


@pytest.mark.parametrize("deflation", ["hotelling", "projection", "schur"])
@pytest.mark.parametrize("init", ["auto", "svd", "truncated", "randomized"])
@pytest.mark.parametrize("shape", [(30, 50), (50, 30)])
def test_without_penalties_it_is_the_svd(shape, init, deflation):
    X = matrix(0, *shape)
    fit = sfpca(X, 3, init=init, deflation=deflation, tol=1e-11)
    u, d, vt = np.linalg.svd(X, full_matrices=False)
    assert_allclose(fit.d, d[:3])
    assert_allclose(fit.u * fit.d @ fit.v.T, u[:, :3] * d[:3] @ vt[:3], atol=1e-7)
    assert np.all(fit.u[np.abs(fit.u).argmax(axis=0), range(3)] > 0)


@pytest.mark.parametrize("deflation", ["hotelling", "projection", "schur"])
@pytest.mark.parametrize("transpose", [False, True])
def test_a_later_component_is_the_first_of_the_deflated_matrix(deflation, transpose):
    X = matrix().T if transpose else matrix()
    settings = {"lambda_u": 0.2, "lambda_v": 0.2, "alpha_u": 0.1, "alpha_v": 0.5}
    both = sfpca(X, 2, deflation=deflation, **settings)
    u, d, v = both.u[:, :1], both.d[0], both.v[:, :1]
    deflated = {
        "hotelling": X - d * u @ v.T,
        "projection": (np.eye(len(u)) - u @ u.T) @ X @ (np.eye(len(v)) - v @ v.T),
        "schur": X - X @ v @ u.T @ X / d,
    }[deflation]
    assert_allclose(both.v[:, 1], sfpca(deflated, **settings).v[:, 0], atol=1e-6)
    assert d == pytest.approx((u.T @ X @ v).item())


@given(seeds, lambdas, lambdas, alphas, alphas, st.sampled_from(["lasso", "adaptive_lasso"]))
def test_the_objective_never_falls(seed, lambda_u, lambda_v, alpha_u, alpha_v, penalty):
    X = 5 * matrix(seed)
    fit = sfpca(X, 1, lambda_u, lambda_v, alpha_u, alpha_v, penalty_v=penalty)
    history = fit.objective[0]
    assert np.all(np.diff(history) >= -1e-9 * np.abs(history).max())
    if penalty == "lasso":
        u, v = on_ellipse(fit.u[:, 0], alpha_u), on_ellipse(fit.v[:, 0], alpha_v)
        assert history[-1] == pytest.approx(objective(X, u, v, lambda_u, lambda_v))


@given(seeds, alphas, st.booleans())
def test_theorem_1_a_large_lambda_zeroes_the_component(seed, alpha, rows):
    X = matrix(seed)
    name = "lambda_u" if rows else "lambda_v"
    bound = np.linalg.norm(X, axis=int(rows)).max()
    with pytest.warns(UserWarning, match=f"{name} is so large"):
        fit = sfpca(X, 2, alpha_u=alpha, alpha_v=alpha, **{name: bound})
    assert (fit.u.shape, fit.d.shape, fit.v.shape) == ((14, 0), (0,), (40, 0))


@given(seeds, st.sampled_from(list(PENALISED)))
def test_theorem_1_every_parameter_moves_both_vectors(seed, name):
    X = matrix(seed)
    one, other = sfpca(X, **PENALISED), sfpca(X, **PENALISED | {name: 1.5 * PENALISED[name]})
    assert np.abs(one.u - other.u).max() > 1e-5
    assert np.abs(one.v - other.v).max() > 1e-6


@given(seeds, st.floats(0.2, 0.99))
def test_theorem_1_the_solution_is_on_the_boundary_and_beats_its_neighbours(seed, shrink):
    X = matrix(seed)
    fit = sfpca(X, **PENALISED)
    u, v = on_ellipse(fit.u[:, 0], 1.0), on_ellipse(fit.v[:, 0], 5.0)
    best = objective(X, u, v, 0.5, 0.8)
    assert objective(X, shrink * u, v, 0.5, 0.8) < best
    assert objective(X, u, shrink * v, 0.5, 0.8) < best
    nudge = np.random.default_rng(seed).normal(scale=1e-3, size=v.size)
    assert objective(X, u, on_ellipse(v + nudge, 5.0), 0.5, 0.8) < best


@pytest.mark.parametrize("penalty", ["lasso", "adaptive_lasso"])
@pytest.mark.parametrize("noise", ["white", "background"])
def test_units_change_nothing(noise, penalty):
    X = matrix(n=20, p=300)
    X[:, 100:130] += 8 * np.outer(np.linspace(-1, 1, 20), np.hanning(30))
    automatic = dict.fromkeys(PENALISED, "auto") | {"noise": noise, "penalty_v": penalty}
    volts, microvolts = sfpca(1e-6 * X, 2, **automatic), sfpca(X, 2, **automatic)
    assert_allclose(volts.v, microvolts.v, atol=1e-6)
    assert_array_equal(volts.v != 0, microvolts.v != 0)
    assert_array_equal(volts.alpha_v, microvolts.alpha_v)
    assert_allclose(volts.lambda_v, 1e-6 * microvolts.lambda_v, rtol=1e-5)


def test_shuffling_rows_with_their_operator_shuffles_u():
    X, order = matrix(), np.random.default_rng(0).permutation(14)
    automatic = dict.fromkeys(PENALISED, "auto")
    omega = second_differences(14)[np.ix_(order, order)]
    shuffled = sfpca(X[order], omega_u=omega, **automatic)
    assert_allclose(shuffled.u, sfpca(X, **automatic).u[order], atol=1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.coo_array])
def test_any_form_of_omega_gives_the_same(form):
    given = sfpca(matrix(), omega_v=form(second_differences(40)), **PENALISED)
    assert_allclose(given.v, sfpca(matrix(), **PENALISED).v, atol=1e-9)


def test_a_long_stiff_problem_needs_no_square_matrix_and_no_copy():
    X = matrix(n=100, p=30_000)
    X.setflags(write=False)
    sfpca(X[:5, :500], lambda_v=1, alpha_v=1e8)  # compiles
    tracemalloc.start()
    fit = sfpca(X, 2, lambda_v=0.01, alpha_v=1e8, omega_v=temporal_operator([10_000] * 3))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.8 * X.nbytes
    assert fit.converged.all()
    assert abs(np.corrcoef(fit.v[:, 0], np.cos(np.linspace(0, 5, 30_000)) ** 3)[0, 1]) > 0.999


def test_a_nonnegative_side_finds_its_sign():
    for X in (matrix(), -matrix()):
        fit = sfpca(X, lambda_u=0.1, penalty_u="nonnegative_lasso")
        assert fit.u.min() >= 0
        assert fit.d[0] > 0.95 * np.linalg.norm(X, 2)


def test_more_components_than_the_rank_warn():
    X = np.outer(np.arange(6), np.arange(9)) + 1
    with pytest.warns(UserWarning, match="rank is 2"):
        assert sfpca(X, 4, alpha_v=1).d.size == 2
    with pytest.warns(UserWarning, match="zero throughout"):
        assert sfpca(np.zeros((3, 4))).d.size == 0


@pytest.mark.parametrize("noise", ["white", "background"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (2, 2), (3, 4)])
def test_tiny_and_exact_matrices_can_be_tuned(shape, noise):
    X = np.outer(np.arange(shape[0]) + 1.0, np.arange(shape[1]) % 7 + 1.0)
    fit = sfpca(X, **dict.fromkeys(PENALISED, "auto"), penalty_v="adaptive_lasso", noise=noise)
    noise_is_known_to_be_absent = noise == "white" and min(shape) > 1
    assert fit.d[0] > (0.999 if noise_is_known_to_be_absent else 0) * np.linalg.norm(X)


def test_stopping_early_warns_with_both_tolerances():
    with pytest.warns(ConvergenceWarning, match=r"tol=1e-08 was asked for, and \S+ reached"):
        fit = sfpca(matrix(), max_iter=2, **PENALISED)
    assert not fit.converged[0]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"omega_v": np.eye(3)}, "omega_v must have shape"),
        ({"omega_u": np.triu(np.ones((14, 14)))}, "omega_u must be symmetric"),
        ({"omega_v": second_differences(40) - 0.01 * np.eye(40)}, "omega_v is indefinite"),
        ({"omega_u": np.full((14, 14), np.nan)}, "omega_u holds NaN"),
        ({"alpha_u": -1}, "alpha_u must be finite and not negative"),
        ({"alpha_v": 1e20}, "alpha_v .* too large"),
        ({"lambda_v": [1, np.nan]}, "lambda_v must be finite"),
        ({"lambda_u": "best"}, "lambda_u must be a number"),
        ({"lambda_u": []}, "lambda_u must be a number"),
        ({"n_components": 0}, "n_components"),
        ({"n_components": 2.5}, "n_components"),
        ({"noise": "pink"}, "noise must be one of"),
        ({"deflation": "none"}, "deflation"),
        ({"solver": "magic"}, "solver"),
        ({"init": "zeros"}, "init"),
        ({"tol": 0}, "tol"),
        ({"X": np.ones(5)}, "2-D"),
        ({"X": [[1, np.inf], [0, 1]]}, "inf at row 0, column 1"),
        ({"X": np.full((2, 2), 1e200)}, "too large"),
    ],
)
def test_bad_arguments_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        sfpca(**{"X": matrix()} | settings)


def test_a_large_indefinite_operator_is_refused():
    rng = np.random.default_rng(0)
    links = sparse.coo_array((np.ones(9000), rng.integers(0, 3000, (2, 9000))), (3000, 3000))
    with pytest.raises(ValueError, match="omega_v is indefinite"):
        sfpca(matrix(p=3000), alpha_v=1, omega_v=links + links.T)
