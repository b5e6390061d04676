"""Names, settings, saving, users' own penalties, and every penalty under automatic tuning."""

import numpy as np
import pytest
from scipy import sparse

from sfpca_neuro import penalties as pen
from sfpca_neuro import sfpca
from sfpca_neuro.core.linear.smoothing import Roughness
from sfpca_neuro.core.penalties import (
    penalty_from_state,
    penalty_to_state,
    resolve_penalty,
)
from sfpca_neuro.operators import temporal_operator

NAMES = [
    *("lasso", "adaptive_lasso", "group_lasso", "sparse_group_lasso", "fused_lasso"),
    *("sparse_fused_lasso", "trend_filter", "slope", "scad", "mcp"),
]
RNG = np.random.default_rng(0)
OMEGA = temporal_operator([20, 20, 20, 20])
TRUTH = np.concatenate([np.zeros(20), np.hanning(20), np.zeros(40)]) / np.linalg.norm(
    np.hanning(20)
)
X = 22 * np.outer(np.ones(30) / np.sqrt(30), TRUTH) + RNG.standard_normal((30, 80))


class OwnLasso:
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, z, threshold):
        return np.sign(z) * np.maximum(np.abs(z) - threshold, 0)


class OwnSubclass(OwnLasso, pen.Penalty):
    pass


@pytest.mark.parametrize("name", [*NAMES, "nonnegative_group_lasso"])
def test_tuned_fit_beats_the_svd(name):
    fit = sfpca(X, lambda_v="auto", alpha_v=[0, 8], omega_v=OMEGA, penalty_v=name)
    svd = np.linalg.svd(X)[2][0]
    assert 1 - abs(fit.v[:, 0] @ TRUTH) < 1 - abs(svd @ TRUTH)
    assert 0 < fit.df_v[0] < 40


def test_default_groups_are_the_epochs():
    fit = sfpca(X, lambda_v=7, omega_v=OMEGA, penalty_v="group_lasso")
    np.testing.assert_array_equal(np.flatnonzero(fit.v), np.arange(20, 40))


def test_default_groups_can_be_applied_to_a_single_epoch():
    penalty = pen.GroupLasso().bind(Roughness(temporal_operator(4)))
    np.testing.assert_allclose(penalty.prox(np.array([3.0, 0, 0, 4]), 1), [2.4, 0, 0, 3.2])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_neighbours_are_consecutive_for_any_order_of_differences(order):
    penalty = pen.FusedLasso().bind(Roughness(temporal_operator([6, 6], order=order)))
    assert penalty.value(np.append(np.arange(6.0), np.full(6, 100))) == pytest.approx(5)


@pytest.mark.parametrize("own", [OwnLasso(), OwnSubclass()])
def test_own_penalty_fits_and_tunes_like_the_built_in_one(own):
    fits = [sfpca(X, lambda_v="auto", alpha_v=2, penalty_v=each) for each in (own, "lasso")]
    np.testing.assert_allclose(fits[0].v, fits[1].v, atol=1e-4)
    with pytest.raises(TypeError, match=f"{type(own).__name__} cannot be saved"):
        penalty_to_state(resolve_penalty(own, "penalty_v"))


def test_own_prox_of_the_wrong_shape_is_named():
    own = OwnLasso()
    own.prox = lambda z, threshold: z[:3]
    with pytest.raises(ValueError, match="prox of OwnLasso"):
        sfpca(X, lambda_v=1, penalty_v=own)


@pytest.mark.parametrize(
    "penalty",
    [
        *(
            resolve_penalty(sign + name, "penalty")
            for sign in ("", "nonnegative_")
            for name in NAMES
        ),
        pen.WeightedLasso(np.arange(80.0), nonnegative=True),
        pen.SparseGroupLasso(["a", "b"] * 40, weights=[1, 3], l1_ratio=0.2),
        pen.GroupLasso(7),
        pen.GeneralizedLasso(sparse.eye_array(40, 80)),
        pen.TrendFilter(degree=2),
        pen.Slope(np.linspace(2, 0, 80)),
        pen.SCAD(gamma=2.5),
    ],
    ids=lambda penalty: type(penalty).__name__,
)
def test_state_restores_the_penalty(penalty):
    state = penalty_to_state(penalty)
    assert all(np.asarray(value).dtype.kind in "biufU" for value in state.values())
    first, second = (each.bind(Roughness(OMEGA)) for each in (penalty, penalty_from_state(state)))
    np.testing.assert_array_equal(first.prox(X[0], 0.3), second.prox(X[0], 0.3))


@pytest.mark.parametrize("state", [{"name": "future"}, {"name": "lasso", "bogus": 1}, {}])
def test_damaged_state_is_refused(state):
    with pytest.raises(ValueError, match="saved"):
        penalty_from_state(state)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "laso", "penalty_v must be one of lasso"),
        (lambda: "weighted_lasso", r"WeightedLasso\(\.\.\.\)"),
        (lambda: 3, "penalty_v must be a name"),
        (lambda: pen.Lasso, r"write Lasso\(\)"),
        (lambda: "group_lasso", "has only one"),
        (lambda: pen.WeightedLasso([1, 2]), "2 weights, but .* 80"),
        (lambda: pen.WeightedLasso([1, -2]), "non-negative"),
        (lambda: pen.WeightedLasso([0, 0]), "positive weight"),
        (lambda: pen.GroupLasso([0, 1]), "2 group labels"),
        (lambda: pen.GroupLasso(0), "block length"),
        (lambda: pen.GroupLasso([[0, 1], [2]]), "one label for each entry"),
        (lambda: pen.GroupLasso(40, weights=[1, 2, 3]), "3 weights for 2 groups"),
        (lambda: pen.SparseFusedLasso(l1_ratio=1), "l1_ratio"),
        (lambda: pen.GeneralizedLasso(np.eye(3)), "3 columns"),
        (lambda: pen.GeneralizedLasso([[np.nan]]), "finite"),
        (lambda: pen.TrendFilter(degree=5), "degree"),
        (lambda: pen.Slope([1, 2]), "must not increase"),
        (lambda: pen.SCAD(gamma=2), "above 2"),
        (lambda: pen.MCP(gamma=1), "above 1"),
    ],
)
def test_bad_settings_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sfpca(X, lambda_v=1, penalty_v=make())
