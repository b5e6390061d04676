from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def deflated(bench):
    """What is left is the noise."""
    course = 20 * bench.spikes()
    return bench.planted(course).deflated(bench.field[:, None], course[None])


def test_products_are_those_of_the_explicit_residual(bench, deflated):
    noise, course = bench.noise(), bench.spikes()[None]
    assert_allclose(deflated.traces(np.eye(12)), noise, atol=1e-4)
    assert_allclose(deflated.filtered(np.ones(deflated.frequencies.size)), noise, atol=1e-4)
    assert_allclose(deflated.regress(course), noise @ course.T, atol=1e-3)
    assert_allclose(deflated.cut(np.array([210]), 3)[:, 0], noise[:, 207:214], atol=1e-4)


def test_it_knows_the_events_that_were_taken(bench, deflated):
    assert deflated.has_taken(bench.peaks)
    assert not deflated.has_taken(bench.peaks + 150)


def test_the_beamformer_has_its_closed_form(bench, deflated):
    covariance = np.cov(bench.noise())
    whitener = np.linalg.inv(np.linalg.cholesky(covariance))
    expected = np.linalg.solve(covariance, bench.field)
    found = deflated.beamformer(bench.field[:, None], whitener)[:, 0]
    assert_allclose(found, expected / (expected @ bench.field))


def test_filters_stay_in_the_span_of_the_data(bench, deflated):
    referenced = replace(deflated, basis=np.linalg.svd(np.ones((12, 1)))[0][:, 1:])
    assert_allclose(referenced.inside(bench.field), bench.field - bench.field.mean())


def test_the_whitener_is_that_of_the_quiet_samples(bench):
    residual, quiet = bench.planted(20 * bench.spindles()), np.ones(4000)
    quiet[bench.segments.around(bench.peaks, 70)] = 0
    whitener = residual.whitener(np.ones(residual.frequencies.size), quiet)
    assert np.linalg.cond(np.cov(whitener @ bench.noise())) < 2.5


def test_the_density_follows_the_spectrum_of_the_background(bench):
    residual = bench.residual(bench.noise())
    at_5, at_13 = np.interp([5, 13], residual.frequencies, residual.density())
    true = np.abs(1 - 0.7 * np.exp(2j * np.pi * np.array([5, 13]) / 100)) ** -2
    assert at_5 / at_13 == pytest.approx(true[0] / true[1], rel=0.25)
