from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import SFPCA
from sfpca_neuro.artifacts.scores import Scorer, outliers
from sfpca_neuro.pipelines.sensor.reading import read_sources

NOISE = np.random.default_rng(0).standard_normal((4, 2000))
BEATS = np.exp(-(((np.arange(2000) % 80 - 20) / 2) ** 2))
SOURCES = np.array([BEATS, NOISE[0], np.zeros(2000)])


@pytest.fixture(scope="module")
def scorer():
    """Of `SOURCES`, in a recording whose first two seconds are bad."""
    info = mne.create_info(["a", "b", "c", "ECG"], 100.0, ["eeg"] * 3 + ["ecg"])
    raw = mne.io.RawArray(1e-6 * (NOISE + np.outer([0, 0, 0, 50], BEATS)), info)
    raw.set_annotations(mne.Annotations(0, 2, "BAD_start"))
    fit = SFPCA(1, spatial_smoothness=0, seek=()).fit(raw)._fit
    return Scorer(replace(read_sources(fit, raw), data=SOURCES), None, None, True)


def test_scores_are_correlations_outside_bad_spans_and_zero_for_silence(scorer):
    target = NOISE[3] + 50 * BEATS
    expected = [*np.corrcoef(target[200:], SOURCES[:2, 200:])[0, 1:], 0]
    assert_allclose(scorer.score("ECG"), expected, atol=1e-9)
    assert_allclose(scorer.score(target), expected, atol=1e-9)


def test_prominence_is_the_swing_in_deviations_of_the_background(scorer):
    locked, unrelated, silent = scorer.prominence("ECG")
    assert locked == pytest.approx(50 * np.sum(BEATS**3) / np.sum(BEATS**2), rel=0.2)
    assert silent == 0 <= unrelated < 1


def test_only_what_repeats_with_each_beat_is_locked(scorer):
    locked, unrelated, silent = scorer.beat_locking("ECG")
    assert locked > 0.95
    assert silent == 0 < unrelated < 0.35
    with pytest.warns(RuntimeWarning, match="No steady heartbeat"):
        assert not scorer.beat_locking(np.zeros(2000)).any()


@pytest.mark.parametrize(("target", "message"), [([1, 2], "2 samples"), (BEATS * np.nan, "NaN")])
def test_an_unusable_target_is_refused(scorer, target, message):
    with pytest.raises(ValueError, match=message):
        scorer.score(target)


def test_outliers_do_not_mask_each_other_and_small_scores_are_none():
    assert outliers(np.array([0.02, 0.8, 0.01, 0.9, 0.03, 0.0]), 3) == [3, 1]
    assert outliers(np.array([0.1, 0.001, 0.002, 0.001]), 3) == []
