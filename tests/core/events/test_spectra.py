import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.core.events import spectra
from sfpca_neuro.core.events.segments import Segments

SEGMENTS, EDGES = Segments(np.array([40_000]), 100.0), np.arange(5.0, 50, 5)
WHITE = np.random.default_rng(0).standard_normal((2, 40_000))


def test_bins_widen_up_to_the_top_and_have_a_node_each():
    edges = spectra.frequency_edges(40.0)
    assert edges[-1] == pytest.approx(40)
    assert np.all(np.diff(edges, 2) > 0)
    assert np.searchsorted(edges, spectra.nodes_of(edges)).tolist() == list(range(edges.size + 1))


def test_the_density_of_a_difference_follows_its_gain():
    density = spectra.density_of(np.diff(WHITE[0], prepend=0), SEGMENTS, EDGES) / 40_000
    assert_allclose(density, 4 * np.sin(np.pi * (EDGES[1:] - 2.5) / 100) ** 2, rtol=0.1)


@pytest.mark.parametrize("power", [0, 1, 9])
def test_the_share_of_signal_is_the_wiener_gain(power):
    gate = np.arange(40_000) // 200 % 2.0
    trace = WHITE[0] + np.sqrt(power) * gate * WHITE[1]
    found = spectra.Spectra.of(trace[None], SEGMENTS, EDGES, gate, 1 - gate)
    assert_allclose(found.share, power / (power + 1), atol=0.08)


def test_the_coherence_time_of_a_flat_band_is_one_over_its_width():
    frequencies = np.arange(0.05, 50, 0.1)
    power = 1.0 * ((frequencies > 20) & (frequencies < 30))
    assert spectra.coherence_time(frequencies, power) == pytest.approx(0.1)


def test_the_spread_is_the_deviation_of_the_noise_despite_outliers():
    trace = 3 * WHITE[0] + 1000 * (WHITE[1] > 2.5)
    assert spectra.spread_of(trace) == pytest.approx(3, rel=0.06)
