"""Theorem 2: five earlier methods are special cases. Each is computed here in its own way."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg

from sfpca_neuro import sfpca

RNG = np.random.default_rng(3)
X = np.outer(np.hanning(14), np.sin(np.arange(20) / 3)) * 3 + RNG.standard_normal((14, 20))
LEFT, VALUES, RIGHT = np.linalg.svd(X)

pytestmark = pytest.mark.parametrize("solver", ["auto", "proximal_gradient", "accelerated"])


def metric(size, alpha):
    second = np.diff(np.eye(size), 2, axis=0)
    return np.eye(size) + alpha * second.T @ second


def assert_same_direction(fit, u, v, atol=1e-6):
    sign = np.sign(fit.u[:, 0] @ u)
    np.testing.assert_allclose(sign * fit.u[:, 0], u / np.linalg.norm(u), atol=atol)
    np.testing.assert_allclose(sign * fit.v[:, 0], v / np.linalg.norm(v), atol=atol)


def test_no_penalty_is_the_svd(solver):
    fit = sfpca(X, solver=solver)
    assert_same_direction(fit, LEFT[:, 0], RIGHT[0])
    assert fit.d[0] == pytest.approx(VALUES[0])


def test_sparse_v_is_the_sparse_pca_of_shen_and_huang(solver):
    # Alternating least squares for ½‖X − uvᵀ‖² + λ‖v‖₁ with ‖u‖ = 1; v keeps the scale.
    u = LEFT[:, 0]
    for _ in range(500):
        v = np.sign(X.T @ u) * np.maximum(np.abs(X.T @ u) - 2, 0)
        u = X @ v / np.linalg.norm(X @ v)
    assert 0 < np.count_nonzero(v) < v.size
    assert_same_direction(sfpca(X, lambda_v=2, solver=solver), u, v)


@pytest.fixture(scope="module")
def two_way_sparse():
    """Block ascent on uᵀXv − ‖u‖₁ − 1.5‖v‖₁ within the unit balls, by a conic solver."""
    steps = []
    for size, lam in [(14, 1.0), (20, 1.5)]:
        x, y = cp.Variable(size), cp.Parameter(size)
        steps.append((x, y, cp.Problem(cp.Maximize(y @ x - lam * cp.norm1(x)), [cp.norm2(x) <= 1])))
    other = RIGHT[0]
    for _ in range(15):
        for (x, y, problem), matrix in zip(steps, (X, X.T), strict=True):
            y.value = matrix @ other
            problem.solve(solver="CLARABEL")
            other = x.value
    return steps[0][0].value, other


def test_sparse_u_and_v_is_two_way_sparse_pca(solver, two_way_sparse):
    fit = sfpca(X, lambda_u=1, lambda_v=1.5, solver=solver)
    assert_same_direction(fit, *two_way_sparse, atol=1e-4)
    assert not fit.u.all()
    assert not fit.v.all()


def test_smooth_v_is_the_functional_pca_of_silverman(solver):
    v = linalg.eigh(X.T @ X, metric(20, 4))[1][:, -1]
    assert_same_direction(sfpca(X, alpha_v=4, solver=solver), X @ v, v)


def test_smooth_u_and_v_is_two_way_functional_pca(solver):
    # Huang, Shen and Buja: the SVD of the half-smoothed matrix, half-smoothed once more.
    rows, columns = (linalg.inv(linalg.sqrtm(s)) for s in (metric(14, 2), metric(20, 4)))
    left, _, right = np.linalg.svd(rows @ X @ columns)
    fit = sfpca(X, alpha_u=2, alpha_v=4, solver=solver)
    assert_same_direction(fit, rows @ left[:, 0], columns @ right[0])
