import numpy as np
import pytest

from sfpca_neuro.core.events.detection import EnergyDetector, MatchedFilter
from sfpca_neuro.core.events.examples import ExamplesGuide


def guide_at(peaks):
    return ExamplesGuide("mine", peaks - 20, peaks + 20)


@pytest.mark.parametrize(
    ("shape", "height", "detector"),
    [("spikes", 14, MatchedFilter), ("spindles", 7, EnergyDetector)],
)
def test_the_examples_choose_the_detector_and_pass_over_larger_events(
    bench, shape, height, detector
):
    course = getattr(bench, shape)
    X = bench.noise() + height * np.outer(bench.field, course())
    X += 2 * height * np.outer(bench.other_field, course(bench.peaks + 170))
    source, p_value = guide_at(bench.peaks[:5]).search(bench.residual(X), 1)
    assert isinstance(source.detector, detector)
    assert abs(source.maps[:, 0] @ bench.field) > 0.95
    assert len(source.events) == 10
    assert np.abs(source.events.peaks(source.traces[0]) - bench.peaks).max() < 20
    assert p_value < 0.01


def test_examples_in_a_train_give_all_of_it(bench):
    peaks = 20 + np.cumsum(np.random.default_rng(0).integers(36, 44, 98))
    source, _ = guide_at(peaks[10:60:10]).search(bench.planted(12 * bench.spikes(peaks)), 1)
    np.testing.assert_allclose(source.events.firsts, peaks, atol=1)


def test_marks_in_noise_are_nearly_always_refused(bench):
    refusals = []
    for seed in range(10):
        try:
            guide_at(bench.peaks[:5]).search(bench.residual(bench.noise(seed)), 1)
        except ValueError as error:
            refusals.append("nothing in common" in str(error))
    assert sum(refusals) >= 8
