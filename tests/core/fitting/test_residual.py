import numpy as np
import pytest

from sfpca_neuro.core.fitting.residual import Residual


@pytest.mark.parametrize("p", [7, 16_384, 40_001])
@pytest.mark.parametrize("columns", [(), (3,)])
def test_products_equal_those_of_the_deflated_matrix(p, columns):
    rng = np.random.default_rng(p)
    X = rng.standard_normal((5, p))
    residual, deflated = Residual(X), X.copy()
    for d in (3.0, 2.0):
        u, v = rng.standard_normal(5), rng.standard_normal(p)
        residual.deflate(u, d, v, "hotelling")
        deflated -= d * np.outer(u, v)

    u, v = rng.standard_normal((5, *columns)), rng.standard_normal((p, *columns))
    np.testing.assert_allclose(residual.transpose_times(u), deflated.T @ u, atol=1e-10)
    np.testing.assert_allclose(residual.times(v), deflated @ v, atol=1e-8)
