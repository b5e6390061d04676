import numpy as np
import pytest
from scipy import ndimage

from sfpca_neuro.core.side import CheckedSide, Side
from sfpca_neuro.core.tuning.map_search import MapSearch
from sfpca_neuro.operators import voxel_operator
from sfpca_neuro.penalties import AdaptiveLasso


@pytest.mark.parametrize("noise_width", [0, 1])
def test_search_keeps_the_blob_and_not_the_noise_even_if_that_is_smooth(noise_width):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(30, 30)), noise_width)
    rows, columns = np.indices((30, 30)).reshape(2, -1)
    blob = np.maximum(1 - ((rows - 12) ** 2 + (columns - 15) ** 2) / 16, 0)
    y = 10 * blob + noise.ravel() / noise.std()
    omega, alphas = voxel_operator(np.ones((30, 30), bool)), 2.0 ** np.arange(-1, 4)
    side = Side(omega, alphas, penalty=AdaptiveLasso(power=2), relative=True)
    tuned, subproblem, _ = MapSearch(CheckedSide(side, y.size)).tune(y, None)
    found, true = subproblem.solve(y, None, 1e-8) != 0, blob > 0
    assert 2 * np.sum(found & true) / (found.sum() + true.sum()) > 0.8
    assert tuned.search.criterion.argmin() == tuned.search.best
