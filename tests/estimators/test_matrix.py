import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.utils.estimator_checks import check_estimator

from sfpca_neuro import MatrixSFPCA
from sfpca_neuro.datasets.paper_simulations import one_way_simulation

DATA = one_way_simulation(200, 0)
X = DATA.X + np.linspace(-5, 5, 200)


@pytest.fixture(scope="module")
def model():
    return MatrixSFPCA(3).fit(X)


@pytest.mark.filterwarnings("ignore:n_components=5 is more than the data hold")
def test_passes_the_checks_of_scikit_learn():
    statuses = [check["status"] for check in check_estimator(MatrixSFPCA(), on_skip=None)]
    assert statuses.count("passed") > 30


def test_without_regularisation_it_is_pca():
    ours = MatrixSFPCA(3, feature_smoothness=0, feature_sparsity=0).fit(X)
    pca = PCA(3, svd_solver="full").fit(X)
    for name in ("components_", "mean_", "explained_variance_", "explained_variance_ratio_"):
        np.testing.assert_allclose(getattr(ours, name), getattr(pca, name), atol=1e-7)
    np.testing.assert_allclose(ours.transform(X), pca.transform(X), atol=1e-6)


def test_defaults_recover_the_pulses_better_than_pca(model):
    errors = [1 - np.abs(fit.components_ @ DATA.v).max(axis=0) for fit in (model, PCA(3).fit(X))]
    assert np.all(errors[0] < 0.7 * errors[1])


def test_smoothing_backs_off_when_feature_order_means_nothing():
    order = np.random.default_rng(0).permutation(200)
    fits = MatrixSFPCA(3).fit(X[:, order]), PCA(3).fit(X[:, order])
    errors = [np.mean(1 - np.abs(fit.components_ @ DATA.v[order]).max(axis=0)) for fit in fits]
    assert errors[0] < 1.1 * errors[1]


def test_units_and_sample_order_change_nothing(model):
    other = MatrixSFPCA(3).fit(1e-6 * X[::-1])
    np.testing.assert_allclose(other.components_, model.components_, atol=1e-6)


def test_explained_variance_is_that_of_regression_on_overlapping_components():
    X = np.cumsum(np.random.default_rng(0).standard_normal((40, 30)), axis=1)
    fit = MatrixSFPCA(4, feature_smoothness=5, feature_sparsity=0.3, feature_penalty="lasso").fit(X)
    assert np.abs(np.triu(fit.components_ @ fit.components_.T, 1)).max() > 0.1
    centred = X - X.mean(axis=0)
    spans = [fit.components_[:k].T for k in range(1, 5)]
    left = [np.linalg.lstsq(span, centred.T, rcond=None)[1].sum() for span in spans]
    explained = 1 - np.array(left) / np.sum(centred**2)
    np.testing.assert_allclose(np.cumsum(fit.explained_variance_ratio_), explained)
    assert np.sum((X - fit.inverse_transform(fit.transform(X))) ** 2) == pytest.approx(left[-1])


def test_scores_of_a_row_do_not_depend_on_other_rows():
    fit = MatrixSFPCA(1, sample_sparsity=0.1, sample_smoothness=1, center=False).fit(DATA.X)
    assert not fit.result_.u.all()
    assert not fit.mean_.any()
    np.testing.assert_allclose(fit.transform(X[7:8]), fit.transform(X)[7:8])


def test_nonnegative_components_stay_nonnegative():
    fit = MatrixSFPCA(1, sample_penalty="nonnegative_lasso", feature_penalty="nonnegative_lasso")
    assert fit.fit(X).components_.min() == fit.result_.u.min() == 0


def test_constant_data_give_no_components_and_the_mean_back():
    with pytest.warns(UserWarning, match="no components"):
        fit = MatrixSFPCA().fit(np.full((7, 4), 0.1))
    np.testing.assert_allclose(fit.inverse_transform(fit.transform(np.ones((2, 4)))), 0.1)


@pytest.mark.parametrize(
    "setting",
    [
        {"feature_sparsity": 1.5},
        {"sample_smoothness": -1},
        {"feature_operator": np.eye(3)},
        {"sample_penalty": "ridge"},
        {"n_components": 0},
        {"center": "no"},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_bad_settings_are_named(setting):
    with pytest.raises((TypeError, ValueError), match=next(iter(setting))):
        MatrixSFPCA(**setting).fit(X)


def test_scores_of_the_wrong_width_are_refused(model):
    with pytest.raises(ValueError, match="2 columns, but there are 3"):
        model.inverse_transform(np.ones((1, 2)))
