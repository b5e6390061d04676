import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from sfpca_neuro.core.linear import active_set
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.operators import temporal_operator, voxel_operator


def pulses(rng, size):
    return 5 * np.sin(np.arange(size) / 9) ** 9 + rng.standard_normal(size)


def gaussian_kernel(size):
    steps = np.arange(size)
    return np.exp(-((steps[:, None] - steps) ** 2) / 20) + 1e-9 * np.eye(size)


def shuffled_grid():
    order = np.random.default_rng(0).permutation(81)
    return voxel_operator(np.ones((9, 9), bool))[order][:, order]


OPERATORS = {
    "second differences": lambda: temporal_operator([50, 1, 2, 37]),
    "first differences": lambda: temporal_operator(80, order=1),
    "third differences": lambda: temporal_operator([40, 40], order=3),
    "reordered grid": shuffled_grid,
    "dense kernel": lambda: gaussian_kernel(90),
}


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("alpha", [0.5, 50, 3000])
@pytest.mark.parametrize("name", OPERATORS)
def test_the_weighted_lasso_matches_cvxpy(name, alpha, nonnegative):
    omega = sparse.csr_array(OPERATORS[name]())
    size = omega.shape[0]
    rng = np.random.default_rng(1)
    y, thresholds = pulses(rng, size), rng.uniform(0, 2, size)
    found = Roughness(omega).smoother(alpha).solve_l1(y, thresholds, nonnegative=nonnegative)

    x = cp.Variable(size, nonneg=nonnegative)
    root = np.linalg.cholesky(np.eye(size) + alpha * omega.toarray())
    objective = cp.sum_squares(root.T @ x) / 2 - y @ x + thresholds @ cp.abs(x)
    cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    assert_allclose(found, x.value, atol=1e-5)
    assert (found == 0).any()


@given(
    seed=st.integers(0, 10_000),
    exponent=st.floats(-2, 8),
    lengths=st.lists(st.integers(1, 1500), min_size=1, max_size=3),
    fraction=st.floats(0.001, 0.9),
    warm=st.booleans(),
)
def test_the_optimality_conditions_hold_at_any_alpha(seed, exponent, lengths, fraction, warm):
    rng = np.random.default_rng(seed)
    omega, alpha = temporal_operator(lengths), 10**exponent
    y = pulses(rng, sum(lengths))
    lam = fraction * np.abs(y).max()
    start = rng.standard_normal(y.size) if warm else None
    x = Roughness(omega).smoother(alpha).solve_l1(y, np.full(y.size, lam), start)

    pull = y - x - alpha * (omega @ x)
    rounding = 1e-9 + 1e-13 * alpha * np.abs(x).max()
    assert_allclose(pull[x != 0], lam * np.sign(x[x != 0]), rtol=0, atol=rounding)
    assert np.all(np.abs(pull[x == 0]) <= lam + rounding)


@pytest.mark.parametrize("alpha", [0.1, 100, 1e8])
@pytest.mark.parametrize("name", OPERATORS)
def test_df_and_leverages_are_those_of_the_dense_inverse(name, alpha):
    omega = sparse.csr_array(OPERATORS[name]())
    size = omega.shape[0]
    S = np.eye(size) + alpha * omega.toarray()
    support = np.random.default_rng(2).random(size) < 0.8
    smoother = Roughness(omega).smoother(alpha)
    exact = np.trace(np.linalg.inv(S[np.ix_(support, support)]))
    assert smoother.trace_inverse(support) == pytest.approx(exact, rel=1e-5)
    assert_allclose(smoother.leverages, np.diag(np.linalg.inv(S)), rtol=1e-4)


def test_only_true_difference_operators_are_taken_for_chains():
    chain = Roughness(temporal_operator([5, 30, 12])).chain
    assert (chain.lengths.tolist(), chain.order) == ([5, 30, 12], 2)
    assert Roughness(2 * temporal_operator(30)).chain is None


@given(st.lists(st.integers(1, 9), min_size=1, max_size=5), st.integers(1, 3))
def test_the_norm_is_that_of_the_matrix(lengths, order):
    omega = temporal_operator(lengths, order=order)
    x = np.random.default_rng(0).standard_normal(sum(lengths))
    assert Roughness(omega).smoother(7).norm(x) ** 2 == pytest.approx(x @ x + 7 * x @ omega @ x)


def test_the_active_set_method_survives_a_full_stack(monkeypatch):
    y = pulses(np.random.default_rng(0), 600)
    smoother, thresholds = Roughness(temporal_operator(600)).smoother(300), np.full(600, 0.05)
    usual = smoother.solve_l1(y, thresholds)
    monkeypatch.setattr(active_set, "_SPARE_SPANS", 4 - 600)
    x = np.zeros(600)
    bands = 300 * smoother.roughness.bands + [1, 0, 0]
    assert active_set.descend(bands, y, thresholds, x, False, 1e8, 0.0, 10, False)
    assert_allclose(x, usual, atol=1e-10)
