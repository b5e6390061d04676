from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.core.events.detection import EnergyDetector, Events, Guard, MatchedFilter
from sfpca_neuro.core.events.segments import Segments

SEGMENTS, SAMPLES, FREQUENCIES = Segments(np.array([500, 500]), 100.0), np.arange(1000), [0, 50]
EVENTS = Events(SEGMENTS, np.array([100, 480]), np.array([120, 500]), *np.array([[0.5, 1]] * 2))
ALL_PASS = EnergyDetector(np.array(FREQUENCIES), np.ones(2), 0.1, 1.0)


def wavelet(lags):
    return (1 - 2 * (lags / 5) ** 2) * np.exp(-((lags / 5) ** 2))


TEMPLATE = wavelet(np.arange(-25, 26))
MATCHED = MatchedFilter(np.array(FREQUENCIES), TEMPLATE / (TEMPLATE @ TEMPLATE), 100.0, 0.5, 0.2)


def test_a_gate_has_each_weight_and_tapers_off_but_not_across_a_join():
    assert_array_equal(EVENTS.gate[[50, 100, 119, 200, 499, 500]], [0, 0.5, 0.5, 0, 1, 0])
    assert np.all(np.diff(EVENTS.gate[119:128]) < 0)
    assert np.flatnonzero(EVENTS.quiet(0.1, 0.2) == 0).tolist() == [
        *range(90, 140),
        *range(470, 500),
    ]


def test_drift_is_taken_from_between_the_events():
    pulse = 1.0 * ((SAMPLES >= 100) & (SAMPLES < 120))
    assert_allclose(EVENTS.without_drift((pulse + 7)[None])[0], pulse, atol=1e-3)


def test_the_strength_of_a_burst_is_its_rms_over_the_threshold():
    heights = np.repeat([0, 4, 0, 1.2, 0, 0, 0, 2, 0, 0], 100)
    events = ALL_PASS.detect(heights * np.sin(2 * np.pi * SAMPLES / 5), SEGMENTS)
    assert_allclose(events.strength, np.array([4, 2]) / np.sqrt(2), rtol=0.02)
    assert_allclose([events.firsts, events.ends], [[100, 700], [200, 800]], atol=8)


def test_an_upward_detector_ignores_dips_until_it_is_inverted():
    y, upward = np.repeat([0, 3.0, 0, 0, 0, 0, 0, -3, 0, 0], 100), replace(ALL_PASS, upward=True)
    assert upward.detect(y, SEGMENTS).peaks(y).tolist() == [100]
    assert upward.inverted().detect(y, SEGMENTS).peaks(y).tolist() == [700]


def test_a_matched_filter_gives_each_height_and_a_time_between_samples():
    y = 2 * wavelet(SAMPLES - 200.3) + 0.4 * wavelet(SAMPLES - 400) + wavelet(SAMPLES - 700) + 9
    events = MATCHED.detect(y, SEGMENTS)
    assert events.firsts.tolist() == [200, 700]
    assert_allclose(events.strength, [4, 2], rtol=0.02)
    assert np.average(SAMPLES[:500], weights=events.impulses[:500]) == pytest.approx(
        200.3, abs=0.02
    )
    assert_allclose(MATCHED.inverted().detect(-y, SEGMENTS).impulses, events.impulses)


def test_a_matched_filter_keeps_its_scale_at_another_rate():
    events = MATCHED.detect(wavelet(SAMPLES / 2.5 - 200), Segments(np.array([1000]), 250.0))
    assert events.firsts.tolist() == [500]
    assert events.strength[0] == pytest.approx(2, rel=0.02)


def test_a_glitch_of_a_reference_channel_counts_as_one_beat():
    events = replace(MATCHED, reference="ECG").detect(1.5 * wavelet(SAMPLES - 200), SEGMENTS)
    assert events.impulses.sum() == pytest.approx(1)


def test_a_guard_discounts_an_event_by_the_excess_energy():
    y, disturbed = wavelet(SAMPLES - 200) + wavelet(SAMPLES - 700), np.repeat([1.0, 8.0], 500)
    guarded = replace(MATCHED, guard=Guard(1, np.array([0, 1.0, 0]), 100.0, 4.0, np.zeros((1, 1))))
    output = guarded.output(np.array([y, disturbed]), SEGMENTS)
    assert_allclose(output[[200, 700]], [1, 4 / 64], rtol=1e-3)
    assert guarded.events(output, SEGMENTS).firsts.tolist() == [200]
