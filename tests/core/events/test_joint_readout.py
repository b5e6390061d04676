import numpy as np
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.joint_readout import read_jointly
from sfpca_neuro.core.events.readout import Readout, SourceRule
from sfpca_neuro.core.penalties import Lasso
from sfpca_neuro.operators import temporal_operator

X = np.random.default_rng(0).standard_normal((3, 50))
MAPS = np.array([[1, 0.6], [0, 0.8], [0, 0]])


def read(lam, gain):
    rules = (SourceRule(0.0, lam, gain, Lasso()),) * 2
    return read_jointly(Readout(MAPS, MAPS, rules), X, temporal_operator([50]))


def test_without_penalties_it_is_least_squares_times_the_gain():
    assert_allclose(read(0.0, 2.0), 2 * np.linalg.lstsq(MAPS, X)[0], atol=1e-6)


def test_with_a_threshold_it_meets_the_optimality_conditions_of_the_lasso():
    courses = read(0.5, 1.0)
    slopes, active = MAPS.T @ (X - MAPS @ courses), courses != 0
    assert_allclose(slopes[active], 0.5 * np.sign(courses[active]), atol=1e-6)
    assert np.abs(slopes[~active]).max() <= 0.5
