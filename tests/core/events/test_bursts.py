import numpy as np
import pytest

from sfpca_neuro.core.events.bands import window_of
from sfpca_neuro.core.events.bursts import Sensitivity, burst_source, fit_detector


def detected(residual, y, sensitivity):
    window = window_of(residual.frequencies, 8, 18)
    arguments = residual.segments, residual.frequencies, window, 1.0, sensitivity
    return window, fit_detector(y, *arguments)[1]


@pytest.mark.parametrize(("height", "count"), [(0.1, 11), (0.5, 10)])
def test_a_small_burst_counts_by_its_share_of_the_typical_height(bench, height, count):
    residual = bench.planted(50 * bench.spindles() + 15 * bench.spindles(np.array([780])))
    _, events = detected(residual, bench.field @ residual.X, Sensitivity(8, height))
    assert len(events) == count
    assert len(events.holding(bench.peaks)) == 10


def test_one_channel_leads_to_the_map_and_to_a_cleaner_trace(bench):
    course = 12 * bench.spindles()
    residual = bench.planted(course)
    y = residual.X[0]
    window, events = detected(residual, y, Sensitivity.usual())
    source = burst_source(residual, y, window, events, 1, Sensitivity.usual())
    assert source.maps[:, 0] @ bench.field > 0.98
    assert source.filters[:, 0] @ source.maps[:, 0] == pytest.approx(1)
    assert np.std(source.traces[0] - course) < np.std(bench.field @ residual.X - course)
    assert len(source.events) == len(source.events.holding(bench.peaks)) == 10
