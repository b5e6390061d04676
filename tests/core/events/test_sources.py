"""The fit as a whole, without MNE: its order, its smoothing, and the paper's fit beside it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.examples import ExamplesGuide
from sfpca_neuro.core.events.guided import TrainGuide
from sfpca_neuro.core.events.regularising import regularise, threshold_plainly
from sfpca_neuro.core.events.sources import Timing, fit_sources
from sfpca_neuro.core.events.templates import impulses_at, template_source
from sfpca_neuro.core.fitting.options import Options
from sfpca_neuro.core.side import CheckedSide, Side
from sfpca_neuro.core.tuning.rules import tune


def sides(space=(0, 0), time=("auto", "auto"), penalty="adaptive_lasso"):
    """From the α and the sparsity of each."""
    return [
        CheckedSide(Side(alpha=space[0], lam=space[1], relative=True), 12),
        CheckedSide(Side(alpha=time[0], lam=time[1], penalty=penalty, relative=True), 4000),
    ]


def fitted(bench, X, count, settings=None, whiten=True, guides=()):
    timing = Timing(bench.segments, 50.0)
    return fit_sources(
        X, count, settings or sides(), timing, Options(), whiten=whiten, guides=guides
    )


def cosines(maps, fields):
    return np.abs(np.sum(maps * np.transpose(fields), axis=0)) / np.linalg.norm(maps, axis=0)


@pytest.fixture(scope="module")
def two(bench):
    """Faint spikes, and clear spindles."""
    courses = 12 * bench.spikes(), 15 * bench.spindles(bench.peaks + 170)
    return bench.noise() + np.transpose([bench.field, bench.other_field]) @ courses


def test_a_guide_goes_first_and_one_that_finds_nothing_takes_no_place(bench, two):
    guides = ExamplesGuide("a", bench.peaks[:5] - 10, bench.peaks[:5] + 10), TrainGuide()
    fit = fitted(bench, two, 2, guides=guides)
    assert fit.guides == ["examples/a", ""]
    assert cosines(fit.result.u, [bench.field, bench.other_field]).min() > 0.95
    assert cosines(fitted(bench, two, 1).result.u, [bench.other_field]) > 0.95


def test_trains_leave_half_of_the_components_to_rare_events(bench, two):
    ticks = [18 * bench.spikes(np.arange(20, 3980, apart)) for apart in (37, 45, 58)]
    X = two + np.eye(12)[:, [1, 5, 9]] @ ticks
    assert fitted(bench, X, 6, guides=[TrainGuide()]).guides[:3] == ["train"] * 3
    fit = fitted(bench, X, 3, guides=[TrainGuide()])
    assert fit.guides == ["train", "train", ""]
    assert cosines(fit.result.u[:, 2:], [bench.other_field]) > 0.95


def test_auto_keeps_what_was_planted_and_the_readout_gives_its_courses_again(bench, two):
    fit = fitted(bench, two, "auto")
    assert fit.p_values.size == 2
    again, _ = fit.readout.read(fit.readout.probes.T @ two, bench.segments)
    assert_allclose(again, fit.courses, atol=1e-3 * np.abs(again).max())


def test_the_papers_fit_without_penalties_is_the_svd(bench, two):
    fit = fitted(bench, two, 2, sides(time=(0, 0), penalty="lasso"), whiten=False)
    u, d, vt = np.linalg.svd(two, full_matrices=False)
    assert_allclose(fit.readout.maps @ fit.courses, u[:, :2] * d[:2] @ vt[:2], atol=1e-2)


def test_a_map_is_smoothed_by_the_closed_form_and_its_course_has_zeros(bench):
    course = 15 * bench.spikes()
    residual = bench.planted(course)
    events = impulses_at(bench.peaks, bench.segments)
    source = template_source(residual, bench.field @ residual.X, events, 1)
    found = regularise(residual, source, sides(space=(5, 0)), False)
    second = np.diff(np.eye(12), 2, axis=0)
    expected = np.linalg.solve(np.eye(12) + 5 * second.T @ second, source.maps[:, 0])
    assert cosines(found.maps, [expected / np.linalg.norm(expected)]) == pytest.approx([1])
    truth = np.outer(bench.field, course)
    assert np.linalg.norm(found.maps @ found.courses - truth) < 0.35 * np.linalg.norm(truth)
    assert not found.courses[0, bench.peaks + 160].any()


def test_a_plain_threshold_is_soft_with_its_shrinkage_undone_by_least_squares(bench):
    y, time = bench.noise()[0], sides(time=(0, 0.4), penalty="lasso")[1]
    _, rule, (course,) = threshold_plainly(time, y, tune(time, y, 1.0))
    soft = np.sign(y) * np.maximum(np.abs(y) - 0.4 * np.abs(y).max(), 0)
    assert_allclose(course, soft * (y @ soft) / (soft @ soft), atol=1e-7)
    assert_allclose(rule.solve(y, time.roughness), course, atol=1e-7)
