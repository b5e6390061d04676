import numpy as np
import pytest
from scipy import sparse

from sfpca_neuro.core.linear import bordered
from sfpca_neuro.operators import temporal_operator


@pytest.mark.parametrize("general", [False, True], ids=["skyline", "superlu"])
@pytest.mark.parametrize("corner", [50.0, 0.0])
def test_bordered_system_matches_dense_algebra(general, corner, monkeypatch):
    if general:
        monkeypatch.setattr(bordered, "_SKYLINE_WORK", -np.inf)
    rng = np.random.default_rng(0)
    matrix = sparse.eye_array(20) + 3 * temporal_operator(20)
    border, shift = rng.standard_normal((4, 20)) * (rng.random((4, 20)) < 0.4), rng.random(20)
    whole = np.block([[matrix.toarray() + np.diag(shift), border.T], [border, corner * np.eye(4)]])
    system = bordered.BorderedSystem(bordered.lower_triangle(matrix), sparse.coo_array(border))
    right = rng.standard_normal(24)
    found = np.concatenate(system.factorise(shift, corner)(right[:20], right[20:]))
    np.testing.assert_allclose(found, np.linalg.solve(whole, right), atol=1e-10)
    expected = np.trace(np.linalg.inv(whole)[:20, :20])
    assert system.trace_inverse(shift, corner) == pytest.approx(expected)
