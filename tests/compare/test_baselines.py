import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from sfpca_neuro.compare import baselines_smooth as smooth
from sfpca_neuro.compare import baselines_sparse as sparse
from sfpca_neuro.compare.baselines import BASELINES, Axis, fit_baseline
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.operators import temporal_operator

U = np.pad(np.hanning(12), (4, 14)) / np.linalg.norm(np.hanning(12))
V = np.pad(np.hanning(20), (30, 10)) / np.linalg.norm(np.hanning(20))
X = 30 * np.outer(U, V) + np.random.default_rng(0).standard_normal((30, 60))
ROWS, COLUMNS = (Axis(temporal_operator(size), np.arange(size)) for size in X.shape)


def fit(name, matrix=X, count=1, **changes):
    return fit_baseline(name, matrix, count, **{"rows": ROWS, "columns": COLUMNS} | changes)


def test_pca_is_the_svd():
    left, values, right = np.linalg.svd(X)
    found = fit("pca", count=3)
    np.testing.assert_allclose(
        (found.u * found.d) @ found.v.T, left[:, :3] * values[:3] @ right[:3]
    )


@pytest.mark.parametrize("name", list(BASELINES)[1:])
def test_each_method_beats_pca_whatever_the_units(name):
    found, plain = fit(name), fit("pca")
    errors = [np.linalg.norm(f.d * f.u @ f.v.T - 30 * np.outer(U, V)) for f in (found, plain)]
    assert errors[0] < 0.9 * errors[1]
    assert found.v.all() == (name == "twfpca")
    metres = Axis(COLUMNS.omega, np.arange(60) / 1000)
    scaled = fit(name, X * 1e-6, columns=metres)
    np.testing.assert_allclose(scaled.v, found.v, atol=1e-6)
    assert fit(name, rows=None).u.all()


@pytest.mark.parametrize("name", BASELINES)
def test_nothing_to_find_gives_zero_components(name):
    found = fit(name, np.zeros_like(X), 2)
    assert found.v.shape == (60, 2)
    assert not found.v.any()


@given(seed=st.integers(0, 1000), price=st.floats(0.1, 10))
def test_ssvd_threshold_has_the_lowest_bic_of_a_fine_grid(seed, price):
    y = np.random.default_rng(seed).standard_t(3, 15)

    def bic(x):
        return np.sum((y - x) ** 2) + price * np.count_nonzero(x)

    lams = np.linspace(0, np.abs(y).max(), 300, endpoint=False) ** 3
    grid = [bic(np.sign(y) * np.maximum(np.abs(y) - lam / y**2, 0)) for lam in lams]
    found = sparse.adaptive_threshold_by_bic(y, price)
    assert found.any()
    assert bic(found) <= min(grid) + 1e-9


@pytest.mark.parametrize("bound", [1, 1.3, 3, 9])
def test_pmd_update_matches_cvxpy(bound):
    x = cp.Variable(60)
    best = cp.Problem(cp.Maximize(X[8] @ x), [cp.norm2(x) <= 1, cp.norm1(x) <= bound]).solve()
    found = sparse.threshold_to_bound(X[8], bound)
    found = found / np.linalg.norm(found)
    assert np.abs(found).sum() <= bound + 1e-9
    assert X[8] @ found == pytest.approx(best, rel=1e-5)


def test_gcv_matches_the_hat_matrix():
    hat = np.linalg.inv(np.eye(60) + 5 * COLUMNS.omega.toarray()) / 1.2
    expected = np.mean((X[8] - hat @ X[8]) ** 2) / (1 - np.trace(hat) / 60) ** 2
    smoother = Roughness(COLUMNS.omega).smoother(5)
    assert smooth.conditional_gcv(X[8], smoother, 1.2) == pytest.approx(expected)


def test_gpca_lasso_matches_cvxpy_in_the_gaussian_kernel():
    pixels = np.argwhere(np.ones((5, 6)))
    expected = np.eye(30) + 100 * np.exp(-cdist(pixels, pixels, "sqeuclidean") / 2)
    matrix = smooth.Kernel(3.0 * pixels, 30, 2, "rows").metric.matrix
    np.testing.assert_allclose(matrix.toarray(), expected, atol=1e-3)
    y, x = matrix @ X[:, 40], cp.Variable(30)
    cost = cp.quad_form(x, matrix.toarray()) / 2 - y @ x + 100 * cp.norm1(x)
    cp.Problem(cp.Minimize(cost)).solve(solver="CLARABEL")
    np.testing.assert_allclose(
        smooth.lasso_in_metric(matrix, y, 100, np.zeros(30)), x.value, atol=5e-3
    )


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("ica", {}, "name must be one of"),
        ("sgpca", {"sigma": 0}, "sigma"),
        ("sgpca", {"rows": COLUMNS}, "rows must have 30"),
        ("twfpca", {"columns": ROWS}, "columns must have shape"),
    ],
)
def test_bad_arguments_are_named(name, changes, message):
    with pytest.raises(ValueError, match=message):
        fit(name, **changes)
