import numpy as np
import pytest
from scipy.integrate import quad

from sfpca_neuro import sfpca
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.core.solvers.subproblem import solve_subproblem
from sfpca_neuro.operators import temporal_operator
from sfpca_neuro.penalties import MCP, SCAD

SIDE = Roughness(temporal_operator(40))
Y = np.random.default_rng(0).standard_normal(40) + 7 * np.sin(np.arange(40) / 4) ** 3
LAM = 1.3


def scad_slope(t):
    return np.where(t <= LAM, LAM, np.maximum(3.7 * LAM - t, 0) / 2.7)


def mcp_slope(t):
    return np.maximum(LAM - t / 3, 0)


each = pytest.mark.parametrize(("kind", "slope"), [(SCAD, scad_slope), (MCP, mcp_slope)])


@each
def test_cost_is_the_integral_of_the_published_slope(kind, slope):
    for size in (0.5, 2.0, 4.5, 9.0):
        expected = quad(slope, 0, size, limit=200)[0]
        assert kind().cost(np.array([-size]), LAM) == pytest.approx(expected, rel=1e-6)


@each
@pytest.mark.parametrize("alpha", [0, 2])
@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("solver", ["auto", "proximal_gradient", "accelerated"])
def test_every_solver_meets_the_optimality_conditions(kind, slope, alpha, nonnegative, solver):
    smoother = SIDE.smoother(alpha)
    x = solve_subproblem(Y, LAM, kind(nonnegative=nonnegative), smoother, solver=solver)
    force, active = Y - smoother.matrix @ x, x != 0
    np.testing.assert_allclose(force[active], (np.sign(x) * slope(np.abs(x)))[active], atol=1e-7)
    assert (force if nonnegative else np.abs(force))[~active].max() <= LAM
    assert (x.min() >= 0) == nonnegative


@pytest.mark.parametrize("penalty", [SCAD(), MCP()])
@pytest.mark.parametrize("alpha", [0, 2])
def test_df_is_the_divergence(penalty, alpha):
    smoother, step = SIDE.smoother(alpha), 1e-5
    x = solve_subproblem(Y, LAM, penalty, smoother, tol=1e-13)
    moved = [solve_subproblem(y, LAM, penalty, smoother, tol=1e-13) for y in Y + step * np.eye(40)]
    assert penalty.df(x, LAM, smoother) == pytest.approx(np.trace(moved - x) / step, abs=1e-3)


@pytest.mark.parametrize("name", ["scad", "mcp"])
def test_components_do_not_depend_on_units(name):
    rng = np.random.default_rng(1)
    X = np.outer(rng.standard_normal(15), Y) / 3 + rng.standard_normal((15, 40))
    volts, microvolts = (
        sfpca(unit * X, lambda_v=unit * 2, alpha_v=1, penalty_v=name) for unit in (1e-6, 1)
    )
    np.testing.assert_allclose(volts.v, microvolts.v, atol=1e-7)
    np.testing.assert_allclose(volts.objective[0][-1], 1e-6 * microvolts.objective[0][-1])
    assert 0 < np.count_nonzero(volts.v) < 40
