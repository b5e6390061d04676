import numpy as np
import pytest
from scipy.stats import sem

from sfpca_neuro.studies.simulation import run_study
from sfpca_neuro.viz.simulation import plot_factors


def test_replicates_depend_on_the_seed_and_not_on_the_jobs():
    serial, parallel, other = (
        run_study("one-way-100", replicates=3, methods=["SSVD"], **settings)
        for settings in ({}, {"jobs": 2}, {"seed": 1})
    )
    assert serial.scores == parallel.scores != other.scores
    errors = [scores["", "rSE"] for scores in serial.scores["SSVD"]]
    assert len(set(errors)) == 3
    assert serial.summary("SSVD")["", "rSE"] == pytest.approx((np.mean(errors), sem(errors)))


def test_sfpca_is_best_in_the_two_way_study_and_is_drawn():
    result = run_study("two-way", replicates=1)
    errors = {method: scores[0]["", "rSE"] for method, scores in result.scores.items()}
    assert min(errors, key=errors.get).startswith("SFPCA")
    assert max(errors.values()) < 1
    figure = plot_factors(result.example, result.grid)
    last_image = figure.axes[-1].images[0].get_array()
    np.testing.assert_array_equal(
        last_image.filled(0).ravel(), result.example["SFPCA adaptive"].u[:, 1]
    )
