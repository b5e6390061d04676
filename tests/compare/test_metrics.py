import numpy as np
import pytest

from sfpca_neuro.compare.metrics import Factors, align, recovery

TRUTH = Factors(np.eye(2), np.array([2.0, 1]), np.array([[0.6, 0], [0.8, 0], [0, 1], [0, 0]]))
REFERENCE = Factors(TRUTH.u, TRUTH.d, np.array([[1, 0], [0, 0], [0, 0.6], [0, 0.8]]))


def test_scores_worked_by_hand_ignore_order_and_sign():
    v = np.array([[0, 0], [0, -0.6], [1, 0], [0, -0.8]])
    scores = recovery(
        TRUTH, Factors(np.array([[0, -1.0], [1, 0]]), np.array([1.0, 2]), v), REFERENCE
    )
    assert scores == pytest.approx(
        {
            ("v1", "TP"): 0.5,
            ("v1", "FP"): 0.5,
            ("v1", "angle"): 0.52 / 0.4,
            ("v2", "TP"): 1,
            ("v2", "FP"): 0,
            ("v2", "angle"): 0,
            ("", "rSE"): 8 * 0.52 / (8 * 0.4 + 2 * 0.4),
        }
    )


def test_a_missing_component_counts_as_zero():
    only_second = Factors(-TRUTH.u[:, 1:], TRUTH.d[1:], -TRUTH.v[:, 1:])
    np.testing.assert_array_equal(align(TRUTH, only_second).v, TRUTH.v * [0, 1])
    scores = recovery(TRUTH, only_second, REFERENCE)
    assert (scores["v1", "TP"], scores["v1", "angle"]) == (0, pytest.approx(1 / 0.4))
