import numpy as np
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.response import fit_shape, impulse_response, longest_lag
from sfpca_neuro.core.events.templates import impulses_at, template_source

PEAKS = 50 + np.cumsum(np.random.default_rng(0).integers(15, 60, 95))


def wave(lags):
    return np.exp(-((lags / 2.5) ** 2)) - 0.5 * np.exp(-(((lags - 12) / 4) ** 2))


COURSE = wave(np.arange(4000) - PEAKS[:, None]).sum(axis=0)


def test_overlapping_events_give_the_waveform_of_one(bench):
    response = impulse_response(impulses_at(PEAKS, bench.segments), np.array([COURSE, -2 * COURSE]))
    lags = np.arange(response.shape[1]) - response.shape[1] // 2
    assert_allclose(response / [[1], [-2]], [wave(lags)] * 2, atol=0.06)


def test_the_average_of_noise_is_shrunk(bench):
    noise = bench.noise()
    response = impulse_response(impulses_at(bench.peaks, bench.segments), noise)
    plain = noise[:, bench.segments.around(bench.peaks, response.shape[1] // 2)].mean(axis=1)
    assert np.linalg.norm(response) < 0.3 * np.linalg.norm(plain)


def test_a_response_stops_short_of_the_next_event(bench):
    assert 10 < longest_lag(impulses_at(np.arange(0, 4000, 40), bench.segments)) < 40


def test_the_shape_frees_the_events_of_the_background(bench):
    course = 15 * bench.spikes()
    residual = bench.planted(course)
    y, events = bench.field @ residual.X, impulses_at(bench.peaks, bench.segments)
    source = template_source(residual, y, events, 1)
    shape, expected, rest, gate = fit_shape(source, source.traces, residual.edges, 1.0)
    assert np.std(gate * (expected + rest) - course) < np.std(source.traces - course) / 2
    assert gate[bench.peaks].min() == 1
    assert not gate[bench.peaks + 160].any()
    found, again = shape.read(source.traces, source.events, False, False)
    assert_allclose(found * again, (expected + rest) * gate, atol=1e-4)
