import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, sparse

from sfpca_neuro.core.linear.graph import GraphSystem
from sfpca_neuro.operators.voxels import voxel_operator


def operator(kind):
    rng = np.random.default_rng(0)
    laplacian = voxel_operator(rng.random((8, 7, 6)) < 0.9, (2, 2, 3))
    if kind == "laplacian":
        return laplacian
    if kind == "squared":
        return sparse.csr_array(laplacian @ laplacian)
    chain = sparse.csr_array(np.diff(np.eye(300), 2, axis=0)[:, rng.permutation(300)])
    return sparse.csr_array(chain.T @ chain)


def dense(omega, alpha):
    return np.eye(omega.shape[0]) + alpha * omega.toarray()


def problem(size, seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=size) + 3 * np.sin(np.arange(size) / 30)
    thresholds = rng.uniform(0, 3, size)
    thresholds[rng.random(size) < 0.1] = 0
    return y, thresholds


KINDS = ["laplacian", "squared", "shuffled chain"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("alpha", [0, 1, 100, 1e8])
def test_solve_matches_a_dense_solve(kind, alpha):
    omega = operator(kind)
    y = problem(omega.shape[0], 0)[0] + 1
    expected = np.linalg.solve(dense(omega, alpha), y)
    error = np.linalg.norm(GraphSystem(omega, alpha).solve(y) - expected)
    assert error <= max(1e-9, 1e-13 * alpha) * np.linalg.norm(expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("alpha", [0.3, 100])
@pytest.mark.parametrize("nonnegative", [False, True])
def test_solve_l1_matches_cvxpy(kind, alpha, nonnegative):
    omega = operator(kind)
    y, thresholds = problem(omega.shape[0], 1)
    z = cp.Variable(y.size, nonneg=nonnegative)
    quadratic = cp.quad_form(z, cp.psd_wrap(sparse.csc_matrix(dense(omega, alpha))))
    cp.Problem(cp.Minimize(quadratic / 2 - y @ z + thresholds @ cp.abs(z))).solve(
        cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11
    )
    x, converged = GraphSystem(omega, alpha).solve_l1(y, thresholds, None, nonnegative, 1e-10)
    assert converged
    np.testing.assert_allclose(x, z.value, atol=2e-6)
    assert (x == 0).any()


@given(
    kind=st.sampled_from(KINDS),
    exponent=st.integers(-2, 8),
    seed=st.integers(0, 1000),
    nonnegative=st.booleans(),
    warm=st.booleans(),
    level=st.sampled_from([0.0, 0.05, 1.0]),
)
def test_solve_l1_is_optimal_from_any_start(kind, exponent, seed, nonnegative, warm, level):
    omega, alpha = operator(kind), 10.0**exponent
    y, thresholds = problem(omega.shape[0], seed)
    thresholds *= level
    thresholds[:3] = [np.inf, 1e300, 1e20]
    start = np.random.default_rng(seed).normal(size=y.size) if warm else None
    x, converged = GraphSystem(omega, alpha).solve_l1(y, thresholds, start, nonnegative, 1e-10)
    assert converged
    pull = y - dense(omega, alpha) @ x
    on = x != 0
    np.testing.assert_allclose(pull[on], thresholds[on] * np.sign(x[on]), atol=1e-5)
    assert np.all((pull if nonnegative else np.abs(pull))[~on] <= thresholds[~on] + 1e-5)
    assert not nonnegative or x.min() >= 0


def test_tolerance_bounds_the_error_at_any_scale():
    omega = operator("laplacian")
    y, thresholds = problem(omega.shape[0], 2)
    system = GraphSystem(omega, 10)
    exact, _ = system.solve_l1(y, thresholds, None, False, 1e-12)
    rough, _ = system.solve_l1(1e-12 * y, 1e-12 * thresholds, None, False, 1e-3)
    assert np.linalg.norm(1e12 * rough - exact) <= 1e-3 * np.linalg.norm(exact)
    assert not system.solve_l1(y, np.abs(y), exact, False, 1e-3)[0].any()


@pytest.mark.parametrize("alpha", [0.1, 3, 100])
@pytest.mark.parametrize(("share", "error"), [(0.0, 0), (0.08, 1e-10), (0.4, 0.04), (1.0, 0.04)])
def test_trace_matches_a_dense_inverse(alpha, share, error):
    omega = voxel_operator(np.ones((12, 11, 10)))
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(12, 11, 10)), 2).ravel()
    support = field.argsort().argsort() < share * field.size
    expected = np.trace(np.linalg.inv(dense(omega, alpha)[np.ix_(support, support)]))
    trace = GraphSystem(omega, alpha).trace_inverse(support)
    assert trace == pytest.approx(expected, rel=error, abs=8 * error)
    assert GraphSystem(omega, alpha).trace_inverse(support) == trace
