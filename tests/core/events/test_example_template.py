import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.core.events.example_template import template_from_examples


def source_of(bench, residual):
    spans = bench.segments.around(bench.peaks[:4], 30)
    return template_from_examples(residual, bench.peaks[:4], spans, 26.0, 0.08)


def test_four_examples_find_the_other_events(bench):
    source = source_of(bench, bench.planted(12 * bench.spikes()))
    assert abs(source.maps[:, 0] @ bench.field) > 0.97
    assert_allclose(source.events.firsts, bench.peaks, atol=1)
    again = source.detector.detect(source.watched, bench.segments)
    assert_array_equal(again.firsts, source.events.firsts)


def test_the_guard_keeps_out_a_glitch_that_holds_the_event(bench):
    glitch = np.outer(15 * bench.field + 80 * bench.other_field, bench.spikes(np.array([780])))
    X = bench.noise() + np.outer(bench.field, 12 * bench.spikes()) + glitch
    assert_allclose(source_of(bench, bench.residual(X)).events.firsts, bench.peaks, atol=1)
