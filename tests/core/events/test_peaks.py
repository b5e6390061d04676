import numpy as np
import pytest

from sfpca_neuro.core.events.peaks import WAVEFORM_TIMES, event_peaks, waveform
from sfpca_neuro.core.events.segments import Segments
from sfpca_neuro.core.events.templates import impulses_at

TIMES, CENTRES = np.arange(2000) / 100, np.array([3, 8, 9.5, 16])
SHAPES = {
    "long burst": lambda t: np.exp(-((t / 0.35) ** 2)) * np.cos(2 * np.pi * 12 * t),
    "rebound": lambda t: np.exp(-((t / 0.08) ** 2)) - 0.6 * np.exp(-(((t - 0.4) / 0.12) ** 2)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_event_counts_once(shape):
    source = sum(SHAPES[shape](TIMES - centre) for centre in CENTRES)
    assert event_peaks(source, 100).tolist() == (100 * CENTRES).tolist()


def test_a_silent_source_has_none():
    assert event_peaks(np.zeros(100), 100).size == 0


def test_the_events_of_a_matched_filter_peak_where_their_average_does():
    peaks = np.arange(100, 1900, 22)
    source = np.exp(-(((np.arange(2000) - peaks[:, None]) / 3) ** 2)).sum(axis=0)
    detected = impulses_at(peaks - 6, Segments(np.array([2000]), 100.0))
    assert event_peaks(-source, 100, detected).tolist() == peaks.tolist()


def test_the_waveform_is_the_average_with_the_sign_that_most_have():
    shape, signs = SHAPES["rebound"], [-1, 1, -1, -1]
    source = sum(sign * shape(TIMES - centre) for sign, centre in zip(signs, CENTRES, strict=True))
    found = waveform(source, (100 * CENTRES).astype(int), 100)
    np.testing.assert_allclose(found, -shape(WAVEFORM_TIMES), atol=1e-6)
