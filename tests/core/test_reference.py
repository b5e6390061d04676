"""The solutions of MoMA, the R package of the method's authors."""

import json
from pathlib import Path

import numpy as np
import pytest

from sfpca_neuro import sfpca
from sfpca_neuro.penalties import GroupLasso


@pytest.fixture(scope="module")
def reference():
    return json.loads((Path(__file__).parents[1] / "data" / "moma.json").read_text())


@pytest.mark.parametrize("solver", ["auto", "accelerated"])
@pytest.mark.parametrize("index", range(12))
def test_matches_moma(reference, index, solver):
    settings = dict(reference["cases"][index])
    u, v = np.array(settings.pop("u")), np.array(settings.pop("v"))
    if settings["penalty_v"] == "group_lasso":
        settings["penalty_v"] = GroupLasso(5)
    fit = sfpca(reference["X"], solver=solver, **settings)
    sign = np.sign(u @ fit.u[:, 0])
    np.testing.assert_allclose(sign * fit.u[:, 0], u, rtol=0, atol=1e-6)
    np.testing.assert_allclose(sign * fit.v[:, 0], v, rtol=0, atol=1e-6)
    np.testing.assert_array_equal(fit.v[:, 0] == 0, v == 0)
