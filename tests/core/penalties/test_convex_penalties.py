"""Each convex penalty against CVXPY, and its degrees of freedom against finite differences."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from sfpca_neuro import penalties as pen
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.core.solvers.subproblem import solve_subproblem
from sfpca_neuro.operators import temporal_operator, voxel_operator

SIZE, JOIN = 24, 14
RNG = np.random.default_rng(0)
Y = RNG.standard_normal(SIZE) + 3 * np.sin(np.arange(SIZE) / 2.5)
WEIGHTS = RNG.uniform(0.3, 2, SIZE)
LABELS = RNG.permutation(np.arange(SIZE) % 4)
DENSE = RNG.standard_normal((30, SIZE)) * (RNG.random((30, SIZE)) < 0.15)
GRID = voxel_operator(np.ones((4, 6), bool))
SIDES = {"chain": Roughness(temporal_operator([JOIN, SIZE - JOIN])), "grid": Roughness(GRID @ GRID)}


def jumps(x, order=1):
    return cp.norm1(cp.diff(x[:JOIN], order)) + cp.norm1(cp.diff(x[JOIN:], order))


def grid_jumps(x):
    image = cp.reshape(x, (4, 6), order="C")
    return cp.sum(cp.abs(image[1:] - image[:-1])) + cp.sum(cp.abs(image[:, 1:] - image[:, :-1]))


def blocks(x):
    return sum(cp.norm2(x[a:b]) for a, b in [(0, 5), (5, 10), (10, 14), (14, 19), (19, 24)])


def sorted_l1(x):
    weights = norm.ppf(1 - 0.2 * np.arange(1, SIZE + 1) / (2 * SIZE))
    falls = weights - np.append(weights[1:], 0)
    return sum(fall * cp.sum_largest(cp.abs(x), k + 1) for k, fall in enumerate(falls))


# name: class, settings, side, and the penalty written out independently
CASES = {
    "lasso": (pen.Lasso, {}, "chain", cp.norm1),
    "weighted": (pen.WeightedLasso, {"weights": WEIGHTS}, "chain", lambda x: WEIGHTS @ cp.abs(x)),
    "epochs": (pen.GroupLasso, {}, "chain", lambda x: cp.norm2(x[:JOIN]) + cp.norm2(x[JOIN:])),
    "blocks": (pen.GroupLasso, {"groups": 5}, "chain", blocks),
    "labels": (
        pen.GroupLasso,
        {"groups": np.array(list("abcd"))[LABELS], "weights": [1, 2, 0.5, 1.5]},
        "grid",
        lambda x: sum(w * cp.norm2(x[g == LABELS]) for g, w in enumerate([1, 2, 0.5, 1.5])),
    ),
    "sparse group": (
        pen.SparseGroupLasso,
        {"groups": 5, "l1_ratio": 0.3},
        "chain",
        lambda x: 0.3 * cp.norm1(x) + 0.7 * blocks(x),
    ),
    "fused": (pen.FusedLasso, {}, "chain", jumps),
    "sparse fused": (
        pen.SparseFusedLasso,
        {"l1_ratio": 0.3},
        "chain",
        lambda x: 0.3 * cp.norm1(x) + 0.7 * jumps(x),
    ),
    "fused grid": (pen.FusedLasso, {}, "grid", grid_jumps),
    "sparse fused grid": (
        pen.SparseFusedLasso,
        {},
        "grid",
        lambda x: (cp.norm1(x) + grid_jumps(x)) / 2,
    ),
    "linear trend": (pen.TrendFilter, {}, "chain", lambda x: jumps(x, 2)),
    "quadratic trend": (pen.TrendFilter, {"degree": 2}, "chain", lambda x: jumps(x, 3)),
    "trend grid": (pen.TrendFilter, {}, "grid", lambda x: cp.norm1(GRID @ x)),
    "generalized": (pen.GeneralizedLasso, {"matrix": DENSE}, "grid", lambda x: cp.norm1(DENSE @ x)),
    "slope": (pen.Slope, {"fdr": 0.2}, "chain", sorted_l1),
}
each_case = pytest.mark.parametrize("name", CASES)
both_signs = pytest.mark.parametrize("nonnegative", [False, True], ids=["signed", "nonnegative"])


def build(name, nonnegative=False):
    kind, settings, side, _ = CASES[name]
    return kind(**settings, nonnegative=nonnegative).bind(SIDES[side]), SIDES[side]


@each_case
@both_signs
def test_subproblem_matches_cvxpy(name, nonnegative):
    penalty, side = build(name, nonnegative)
    x = cp.Variable(SIZE, nonneg=nonnegative)
    lam, alpha = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
    cost, rough = CASES[name][3](x), cp.quad_form(x, side.matrix.toarray(), assume_PSD=True)
    problem = cp.Problem(cp.Minimize((cp.sum_squares(x - Y) + alpha * rough) / 2 + lam * cost))
    for alpha.value, share in [(0, 0.3), (2, 0.05), (2, 0.6), (3000, 0.2)]:
        lam.value = share * penalty.lambda_max(Y)
        smoother = side.smoother(alpha.value)
        ours = solve_subproblem(Y, float(lam.value), penalty, smoother)
        best = problem.solve(solver="CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9)
        np.testing.assert_allclose(ours, x.value, atol=3e-4)
        x.value = ours  # refused if it breaks the constraint
        assert problem.objective.value <= best + 1e-7
        assert penalty.value(ours) == pytest.approx(cost.value, abs=1e-10)


@each_case
@both_signs
@pytest.mark.parametrize("alpha", [0, 3])
def test_df_is_the_divergence(name, nonnegative, alpha):
    penalty, side = build(name, nonnegative)
    smoother, lam, step = side.smoother(alpha), 0.2 * penalty.lambda_max(Y), 1e-5
    x = solve_subproblem(Y, lam, penalty, smoother, tol=1e-12)
    moved = [
        solve_subproblem(y, lam, penalty, smoother, x, tol=1e-12) for y in Y + step * np.eye(SIZE)
    ]
    # Bounds that repeat flat rows are kept solvable by a tiny ridge, which amplifies rounding.
    error = 2e-2 if nonnegative and "trend" in name else 1e-3
    assert penalty.df(x, lam, smoother) == pytest.approx(np.trace(moved - x) / step, abs=error)


@each_case
@both_signs
def test_lambda_max_is_where_the_solution_stops_changing(name, nonnegative):
    penalty, _ = build(name, nonnegative)
    limit = penalty.lambda_max(Y)
    final = penalty.prox(Y, 50 * limit)
    np.testing.assert_allclose(penalty.prox(Y, limit), final, atol=1e-7)
    assert np.abs(penalty.prox(Y, 0.99 * limit) - final).max() > 1e-4


@pytest.mark.parametrize("name", ["lasso", "sparse group", "sparse fused", "slope", "linear trend"])
@pytest.mark.parametrize("solver", ["proximal_gradient", "accelerated"])
def test_first_order_solvers_find_the_same_solution_and_zeros(name, solver):
    penalty, side = build(name)
    smoother, lam = side.smoother(0.3), 0.4 * penalty.lambda_max(Y)
    expected = solve_subproblem(Y, lam, penalty, smoother)
    found = solve_subproblem(Y, lam, penalty, smoother, solver=solver)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    np.testing.assert_array_equal(found == 0, expected == 0)


@pytest.mark.parametrize("name", ["sparse fused", "sparse fused grid", "slope", "sparse group"])
def test_zeros_and_ties_are_exact(name):
    penalty, side = build(name)
    x = solve_subproblem(Y, 0.5 * penalty.lambda_max(Y), penalty, side.smoother(1))
    levels = np.unique(np.abs(x))
    assert levels[0] == 0
    assert np.diff(levels).min() > 1e-5
    assert levels.size - 1 < np.count_nonzero(x) or name == "sparse group"


@given(
    name=st.sampled_from(list(CASES)),
    nonnegative=st.booleans(),
    seed=st.integers(0, 1000),
    share=st.floats(0.01, 1.2),
    unit=st.sampled_from([1e-13, 1e6]),
)
def test_units_and_the_start_change_nothing(name, nonnegative, seed, share, unit):
    penalty, side = build(name, nonnegative)
    y, start = np.random.default_rng(seed).standard_normal((2, SIZE))
    smoother, lam = side.smoother(5), share * penalty.lambda_max(y)
    assert penalty.lambda_max(unit * y) * share == pytest.approx(unit * lam, rel=1e-6, abs=0)
    scaled = solve_subproblem(unit * y, unit * lam, penalty, smoother, unit * start)
    np.testing.assert_allclose(
        scaled / unit, solve_subproblem(y, lam, penalty, smoother), atol=1e-7
    )
