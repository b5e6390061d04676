import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sfpca_neuro import penalties as pen
from sfpca_neuro.core.linear import interior
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.core.penalties import freedom
from sfpca_neuro.core.solvers import newton, proximal, subproblem
from sfpca_neuro.core.solvers.subproblem import solve_subproblem
from sfpca_neuro.operators import temporal_operator, voxel_operator

SIDE = Roughness(temporal_operator([700, 500]))
TIME = np.arange(1200)
Y = np.random.default_rng(0).standard_normal(1200) + 6 * np.exp(-(((TIME - 300) / 60) ** 2))


@pytest.mark.parametrize(
    "penalty",
    [pen.SparseGroupLasso(50), pen.Slope(), pen.SparseFusedLasso(), pen.TrendFilter()],
    ids=lambda penalty: type(penalty).__name__,
)
@pytest.mark.parametrize("alpha", [1e4, 1e8])
def test_heavy_smoothing_is_solved_in_few_steps(penalty, alpha, monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 400)
    monkeypatch.setattr(interior, "MAX_STEPS", 40)
    penalty, smoother = penalty.bind(SIDE), SIDE.smoother(alpha)
    lam = 0.1 * penalty.lambda_max(Y)
    x = solve_subproblem(Y, lam, penalty, smoother)
    # The minimum is where y − Sx is λ times a subgradient of P at x.
    force = Y - smoother.matrix @ x
    assert force @ x == pytest.approx(lam * penalty.value(x), rel=1e-4)
    assert penalty.lambda_max(force) == pytest.approx(lam, rel=1e-3)


@pytest.mark.parametrize(
    ("module", "limit", "penalty", "solver"),
    [
        (proximal, "MAX_STEPS", pen.Lasso(), "proximal_gradient"),
        (proximal, "MAX_STEPS", pen.Lasso(), "accelerated"),
        (newton, "MAX_STEPS", pen.GroupLasso(50), "auto"),
        (interior, "MAX_STEPS", pen.FusedLasso(), "auto"),
        (subproblem, "MAX_LINEARISATIONS", pen.MCP(), "auto"),
    ],
)
def test_running_out_of_steps_warns(module, limit, penalty, solver, monkeypatch):
    monkeypatch.setattr(module, limit, 2)
    with pytest.warns(ConvergenceWarning, match="reached .* tolerance"):
        x = solve_subproblem(Y, 1.0, penalty.bind(SIDE), SIDE.smoother(100), solver=solver)
    assert np.isfinite(x).all()


def test_acceleration_needs_fewer_steps(monkeypatch):
    monkeypatch.setattr(proximal, "MAX_STEPS", 1000)
    problem = Y, 1.0, pen.Lasso(), SIDE.smoother(20)
    fast = solve_subproblem(*problem, solver="accelerated")
    np.testing.assert_allclose(fast, solve_subproblem(*problem), atol=1e-8)
    with pytest.warns(ConvergenceWarning):
        solve_subproblem(*problem, solver="proximal_gradient")


def test_a_grid_too_large_to_factorise(monkeypatch):
    side = Roughness(voxel_operator(np.ones((14, 14, 14), bool)))
    assert side.bands is None
    y, smoother = np.random.default_rng(0).standard_normal(side.size), side.smoother(1)
    penalty = pen.GroupLasso(14).bind(side)
    x = solve_subproblem(y, 2.0, penalty, smoother)
    np.testing.assert_allclose(penalty.prox(x + y - smoother.matvec(x), 2.0), x, atol=1e-8)
    estimated = penalty.df(x, 2.0, smoother)
    monkeypatch.setattr(freedom, "MAX_EXACT_SIZE", side.size)
    assert estimated == pytest.approx(penalty.df(x, 2.0, smoother), rel=0.02)
    with pytest.raises(ValueError, match="too slow for a graph of 15625"):
        pen.FusedLasso().bind(Roughness(voxel_operator(np.ones((25, 25, 25), bool))))
