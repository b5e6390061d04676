import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from sfpca_neuro.core.events import templates

PEAKS = np.cumsum(np.random.default_rng(0).integers(40, 80, 62))


def test_at_the_threshold_an_event_and_noise_are_equally_likely(bench):
    def odds(count):
        height = templates.even_odds(0.2, count, bench.segments)
        return count * norm.pdf(height, 1, 0.2) / norm.pdf(height, 0, 0.2)

    assert odds(5) == pytest.approx(odds(50))
    assert templates.even_odds(0, 5, bench.segments) == 0.5


def test_a_filter_from_half_of_the_events_finds_them_all(bench):
    residual = bench.planted(15 * bench.spikes(PEAKS))
    y, some = bench.field @ residual.X, templates.impulses_at(PEAKS[::2], bench.segments)
    detector, events, clarity = templates.fit_matched_filter(y, some, residual)
    assert_allclose(events.firsts, PEAKS, atol=1)
    assert np.median(detector.output(y, bench.segments)[PEAKS]) == pytest.approx(1, abs=0.05)
    assert clarity > 5


def test_one_channel_leads_to_the_map(bench):
    residual = bench.planted(12 * bench.spikes(PEAKS))
    events = templates.impulses_at(PEAKS, bench.segments)
    source = templates.template_source(residual, residual.X[0], events, 1)
    assert source.maps[:, 0] @ bench.field > 0.99
    assert source.filters[:, 0] @ source.maps[:, 0] == pytest.approx(1)
    assert_allclose(source.events.firsts, PEAKS, atol=1)


def test_no_events_give_no_source(bench):
    residual, nothing = (
        bench.residual(bench.noise()),
        templates.impulses_at(PEAKS[:0], bench.segments),
    )
    assert templates.template_source(residual, residual.X[0], nothing, 1) is None
