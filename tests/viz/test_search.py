import numpy as np
import pytest

from sfpca_neuro import sfpca
from sfpca_neuro.viz import plot_search


@pytest.fixture(scope="module")
def matrix():
    rng = np.random.default_rng(0)
    pulse = np.r_[np.hanning(30), np.zeros(50)]
    return np.outer(rng.normal(size=20), 3 * pulse) + rng.normal(size=(20, 80))


def test_the_ring_is_on_the_chosen_parameters(matrix):
    fit = sfpca(matrix, lambda_v="auto", alpha_v="auto")
    unsearched, searched = plot_search(fit).axes[:2]
    assert unsearched.texts[0].get_text() == "not searched"
    ring = searched.lines[-1].get_xydata()[0]
    assert ring[0] == fit.alpha_v[0]
    # The other side moves on a little after the search, and with it the λ that zeroes this one.
    assert ring[1] == pytest.approx(fit.sparsity_v[0], rel=0.1)


def test_one_searched_parameter_gives_a_curve_of_the_criterion(matrix):
    fit = sfpca(matrix, alpha_v=[0, 1, 100, 1e4])
    curve, ring = plot_search(fit).axes[1].lines
    assert set(curve.get_xdata()) <= {0, 1, 100, 1e4}
    search = fit.search_v[0]
    assert sorted(curve.get_ydata()) == sorted(search.criterion - search.criterion.min())
    assert ring.get_xdata() == fit.alpha_v[0]


def test_other_objects_are_refused(matrix):
    with pytest.raises(TypeError, match="what sfpca"):
        plot_search(matrix)
