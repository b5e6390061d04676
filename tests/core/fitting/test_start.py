import numpy as np
import pytest

from sfpca_neuro.core.fitting.residual import Residual
from sfpca_neuro.core.fitting.start import leading_singular_pairs


@pytest.mark.parametrize("values", [[3], [3, 1], [3, 2, 1, 0], [3, 3, 3, 3], [3, 3, 1], [3, 0, 0]])
def test_one_singular_pair_is_found_whatever_the_ties(values):
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.normal(size=(n, len(values))))[0] for n in (len(values), 9))
    X = left * values @ right.T
    found, vectors = leading_singular_pairs(Residual(X), 1, "auto", rng)
    assert [found[0], np.linalg.norm(vectors[:, 0] @ X)] == pytest.approx([3, 3])
