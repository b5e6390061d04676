import numpy as np
from numpy.testing import assert_allclose

from sfpca_neuro.core.events.alignment import are_right, in_common, tallest
from sfpca_neuro.core.events.bands import split_into_bands
from sfpca_neuro.core.events.search import WhitenedBand


def test_rough_marks_give_the_band_the_map_and_the_moments(bench):
    bands, peaks = bench.whitened(bench.planted(8 * bench.spindles())), bench.peaks[:5]
    marks = peaks + np.array([25, -25, 10, -20, 0])
    common, p_value = in_common(bands, marks - 40, marks + 40)
    assert common.band is bands[1]
    assert abs(bench.map_of(common.band, common.direction) @ bench.field) > 0.9
    assert_allclose(common.band.band.samples[common.moments], peaks, atol=20)
    assert p_value < 1e-3


def test_with_its_phase_a_band_passes_over_taller_pulses_of_the_other_sign(bench):
    peaks = bench.peaks[:5]
    course = 12 * bench.spikes(peaks) - 20 * bench.spikes(peaks[:2] + 25)
    X = bench.noise() + np.outer(bench.field, course)
    (band,) = split_into_bands(X, bench.segments, ((0.3, 22),), 50.0, keep_phase=True)
    common, _ = in_common([WhitenedBand.of(band, bench.segments, 12)], peaks - 30, peaks + 50)
    assert_allclose(band.samples[common.moments], peaks, atol=2)


def test_a_wrong_mark_is_told_by_its_energy(bench):
    marks = bench.peaks[:5] + np.array([0, 0, 150, 0, 0])
    bands = bench.whitened(bench.planted(20 * bench.spikes()))
    common, _ = in_common(bands, marks - 30, marks + 30)
    assert are_right(np.sqrt(common.energies)).tolist() == [True, True, False, True, True]


def test_marks_in_noise_seldom_have_anything_in_common(bench):
    bands = bench.whitened(bench.residual(bench.noise()))[:1]
    marks = bench.peaks[:4] + 45 * np.arange(30)[:, None]
    assert sum(in_common(bands, each - 20, each + 20)[1] <= 0.05 for each in marks) <= 4


def test_tallest_gives_samples_of_the_recording():
    assert tallest(np.array([0, 3, 1, 9, 2, 5]), np.array([[0, 1, 2], [4, 5, 5]])).tolist() == [
        1,
        5,
    ]
