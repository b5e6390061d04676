import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.guided import MapGuide, TimesGuide, TrainGuide

BEATS = 40 + np.cumsum(np.random.default_rng(0).integers(70, 90, 48))


def pulses(peaks):
    return np.exp(-(((np.arange(4000) - peaks[:, None]) / 8) ** 2)).sum(axis=0)


@pytest.fixture(scope="module")
def by_map(bench):
    """Starts from a rough map, and believes in those near the true one."""

    def log_odds(maps):
        return 40 * (bench.field @ maps / np.linalg.norm(maps, axis=0) - 0.8)

    start = bench.field + 0.5 * bench.other_field
    return MapGuide("eyes", start[:, None], np.empty((0, 4000)), log_odds)


@pytest.fixture(scope="module")
def by_times(bench):
    noise = 0.02 * np.random.default_rng(0).standard_normal(4000)
    return TimesGuide("heart", bench.spikes(BEATS) + noise, "ECG")


def test_a_rough_map_leads_to_the_true_one_and_to_every_pulse(bench, by_map):
    source, p_value = by_map.search(bench.planted(15 * pulses(bench.peaks)), 1)
    assert source.maps[:, 0] @ bench.field > 0.97
    assert len(source.events.holding(bench.peaks)) == 10
    assert len(source.events) <= 11
    assert p_value < 1e-3


def test_a_map_guide_takes_neither_noise_nor_other_maps(bench, by_map):
    for field in 0 * bench.field, bench.other_field:
        X = bench.noise() + np.outer(field, 25 * pulses(bench.peaks))
        assert by_map.search(bench.residual(X), 1) is None


def test_the_rebounds_of_downward_pulses_are_not_taken_for_events(bench, by_map):
    found = by_map.search(bench.planted(-25 * pulses(bench.peaks)), 1)
    assert found is None or len(found.source.events.holding(bench.peaks)) == 10


def test_a_faint_source_is_timed_by_the_other_channel(bench, by_times):
    source, p_value = by_times.search(bench.planted(2.5 * bench.spikes(BEATS)), 1)
    assert abs(source.maps[:, 0] @ bench.field) > 0.85
    assert source.detector.reference == "ECG"
    assert_allclose(source.events.firsts, BEATS, atol=1)
    assert p_value < 1e-3


def test_a_clear_source_needs_the_other_channel_no_longer(bench, by_times):
    source, _ = by_times.search(bench.planted(40 * bench.spikes(BEATS)), 1)
    assert source.detector.reference == ""
    assert_allclose(source.events.firsts, BEATS, atol=1)


def test_beats_to_which_nothing_is_locked_seldom_give_a_source(bench, by_times):
    found = [by_times.search(bench.residual(bench.noise(seed)), 1) for seed in range(10)]
    assert found.count(None) >= 9


def test_a_trace_without_beats_gives_no_source(bench):
    residual = bench.planted(10 * bench.spikes(BEATS))
    for trace in np.zeros(4000), bench.spikes():
        assert TimesGuide("heart", trace, "ECG").search(residual, 1) is None


def test_a_train_is_found_once(bench):
    course = 12 * bench.spikes(BEATS)
    residual = bench.planted(course)
    source, p_value = TrainGuide().search(residual, 1)
    assert abs(source.maps[:, 0] @ bench.field) > 0.97
    assert_allclose(source.events.firsts, BEATS, atol=1)
    assert p_value < 1e-3
    assert TrainGuide().search(residual.deflated(bench.field[:, None], course[None]), 1) is None
