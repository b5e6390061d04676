from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.core.events.detection import Guard, MatchedFilter
from sfpca_neuro.core.events.readout import Readout, SourceRule
from sfpca_neuro.core.events.shape import EventShape
from sfpca_neuro.core.penalties import Lasso

PLAIN = SourceRule(0.0, 0.0, 1.0, Lasso())
LAGS = np.arange(-20, 21)
WAVE = LAGS / 3 * np.exp(-((LAGS / 3) ** 2))


def timed_rule(**options):
    """Puts `WAVE` wherever it finds it."""
    detector = MatchedFilter(
        np.array([0, 50]), WAVE[::-1] / (WAVE @ WAVE), 100.0, 0.5, 0.2, **options
    )
    shape = EventShape(detector, np.zeros(2), 0.0, WAVE[None], 100.0, 1e-4, np.zeros((1, 2)))
    return replace(PLAIN, shape=shape)


def waves(peaks):
    return np.convolve(np.isin(np.arange(4000), peaks), WAVE, "same")


def test_a_plain_rule_is_a_soft_threshold_times_its_gain(bench):
    y = bench.noise()[0]
    found = SourceRule(0.0, 1.0, 2.0, Lasso()).solve(y, bench.segments.roughness)
    assert_allclose(found, 2 * np.sign(y) * np.maximum(np.abs(y) - 1, 0), atol=1e-7)


def test_a_later_component_is_read_from_what_the_earlier_leave(bench):
    maps, courses = np.array([[1, 0], [0.7, 1]]), bench.noise()[:2]
    found, _ = Readout(np.eye(2), maps, (PLAIN, PLAIN)).read(maps @ courses, bench.segments)
    assert_allclose(found, courses, atol=1e-7)


def test_events_are_read_whole_and_all_else_is_exactly_zero(bench):
    y = 2 * waves(bench.peaks) + 0.3 * waves([780])
    readout = Readout(np.eye(1), np.eye(1), (timed_rule(),))
    (course,), (events,) = readout.read(y[None], bench.segments)
    assert_array_equal(events.firsts, bench.peaks)
    assert_allclose(course, 2 * waves(bench.peaks), atol=1e-6)
    assert not course[700:900].any()


def test_a_reference_channel_gives_the_times(bench):
    readout, y = Readout(np.eye(1), np.eye(1), (timed_rule(reference="ECG"),)), np.zeros((1, 4000))
    course = readout.read(y, bench.segments, references={"ECG": waves([780])})[0][0]
    assert_allclose(course, waves([780]), atol=1e-6)
    assert not readout.read(waves([780])[None], bench.segments)[0].any()


@pytest.fixture
def guarded():
    guards = [Guard(count, np.array([0, 1.0, 0]), 100.0, 4.0, np.eye(count, 3)) for count in (1, 2)]
    rules = timed_rule(guard=guards[0]), PLAIN, timed_rule(guard=guards[1], reference="ECG")
    filters, maps, columns = np.random.default_rng(0).standard_normal((3, 4, 3))
    return Readout(filters, maps, rules, columns)


def test_guards_follow_their_components_and_channels(guarded):
    assert_array_equal(guarded.select([2, 1]).guards, guarded.guards[:, 1:])
    assert_array_equal(guarded.take(np.arange(4)[::-1]).guards, guarded.guards[::-1])


def test_the_state_restores_every_part(guarded):
    again = Readout.from_state(guarded.to_state())
    np.testing.assert_equal(again.to_state(), guarded.to_state())
    assert [(rule.n_guards, rule.reference) for rule in again.rules] == [
        (1, ""),
        (0, ""),
        (2, "ECG"),
    ]
