import numpy as np
import pytest

from sfpca_neuro.core.events.peaks import event_peaks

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
