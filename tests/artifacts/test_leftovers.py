"""The count of blinks, for removals that are constructed from the truth."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import SFPCA
from sfpca_neuro.artifacts.leftovers import count_blinks
from sfpca_neuro.datasets import simulate_eeg
from sfpca_neuro.pipelines.sensor.cleaning import Removal
from sfpca_neuro.pipelines.sensor.reading import read_sources

PEAKS = np.array([250, 700, 1050, 1600, 2100])
BLINKS = 150e-6 * np.exp(-(((np.arange(2400) - PEAKS[:, None]) / 8) ** 2))


@pytest.fixture(scope="module")
def count():
    """Of a recording with `BLINKS` on the map of `source`, less these `shares` of each."""
    eeg = simulate_eeg(duration=24.0, sfreq=100.0, montage="biosemi32")
    background = eeg.raw.get_data() - eeg.maps @ eeg.time_courses
    fit = SFPCA(1).fit(eeg.raw)._fit

    def counted(shares=None, source=0, bad=None):
        maps = eeg.maps[:, [source]]
        raw = mne.io.RawArray(background + maps * BLINKS.sum(axis=0), eeg.raw.info)
        raw.set_annotations(bad and mne.Annotations(*bad, "BAD_motion"))
        sources = read_sources(fit, raw)
        removal = shares and Removal(maps, replace(sources, data=np.array([shares]) @ BLINKS))
        return count_blinks(fit, sources.recording, removal)

    return counted


def test_without_a_removal_every_blink_is_left(count):
    seen, left = count()
    assert seen == 5
    assert_allclose(left, PEAKS, atol=3)


def test_a_blink_is_left_if_over_half_of_it_is(count):
    seen, left = count([1, 0, 0.8, 0.2, 1])
    assert seen == 5
    assert_allclose(left, PEAKS[[1, 3]], atol=3)


def test_a_bad_span_is_skipped_and_later_blinks_keep_their_samples(count):
    seen, left = count([1, 0, 0, 1, 0], bad=(5.5, 3.0))
    assert seen == 4
    assert_allclose(left, PEAKS[[2, 4]], atol=3)


@pytest.mark.parametrize("source", [1, 2, 3])
def test_pulses_from_the_brain_are_no_blinks(count, source):
    assert count(source=source) == (0, [])


def test_without_positions_there_is_no_count():
    data = np.random.default_rng(0).normal(0, 1e-5, (4, 2400)) + BLINKS.sum(axis=0)
    raw = mne.io.RawArray(data, mne.create_info(4, 100.0, "eeg"))
    fit = SFPCA(1, spatial_smoothness=0).fit(raw)._fit
    assert count_blinks(fit, fit.open(raw), None) is None
