"""Recordings that are fitted on an excerpt and cleaned in blocks, with the sizes scaled down."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, resample_poly

from sfpca_neuro import SFPCA, clean_cohort, read_sfpca
from sfpca_neuro.adapters.sensors import band, excerpt
from sfpca_neuro.adapters.sensors.lazy import in_single_precision
from sfpca_neuro.adapters.sensors.matrix import Selection
from sfpca_neuro.adapters.sensors.recording import Recording

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 C4 T8 P7 Pz P8 O1 O2".split()  # noqa: SIM905


def changing(minutes, sfreq):
    """EEG whose background turns and doubles, and whose blinks move towards one eye; the blinks."""
    rng, size = np.random.default_rng(0), round(60 * minutes * sfreq)
    info = mne.create_info(CAP, sfreq, "eeg").set_montage("easycap-M1")
    sites = np.array([channel["loc"][:3] for channel in info["chs"]])
    late = np.linspace(0, 1, size)
    nearness = np.exp(-np.linalg.norm(sites[:, None] - sites, axis=2) / 0.05)
    first, last = nearness @ rng.standard_normal((2, len(CAP), len(CAP)))
    waves = lfilter([1], [1, -np.exp(-20 / sfreq)], rng.standard_normal((len(CAP), size)))
    brain = (first @ waves * (1 - late) + last @ waves * 2 * late) * 2e-5 / np.sqrt(sfreq)
    eyes = np.array([[-0.03, 0.085, -0.01], [0.03, 0.085, -0.01]])
    left, right = np.exp(-np.linalg.norm(sites - eyes[:, None], axis=2) / 0.045)
    times = np.arange(3, 60 * minutes - 3, 6.0)
    peaks = np.round((times + rng.uniform(-2, 2, times.size)) * sfreq).astype(int)
    shape = np.hanning(2 * round(0.17 * sfreq) + 1)
    course = np.convolve(np.bincount(peaks, rng.uniform(0.7, 1.3, peaks.size), size), shape, "same")
    blinks = 2e-4 * (np.outer(left, 1 + 0.4 * late) + np.outer(right, 1 - 0.4 * late)) * course
    return mne.io.RawArray(brain + blinks, info, first_samp=123), blinks, peaks


@pytest.fixture
def scaled_down(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(excerpt, "LARGE", 2**17)
    monkeypatch.setattr(excerpt, "_SECONDS", 120.0)
    monkeypatch.setattr(excerpt, "_PIECE_SECONDS", 15.0)
    monkeypatch.setattr("sfpca_neuro.pipelines.sensor.blockwise._BLOCK_SAMPLES", 2**14)


def test_cleaning_follows_slow_changes_over_hours(scaled_down):
    raw, blinks, peaks = changing(120, 50)
    raw.save("a_raw.fif")
    (row,) = clean_cohort("a_raw.fif", "out", n_components=1, report=False)
    assert row["samples"] < raw.n_times / 30
    assert row["blinks left"] < 0.01 * peaks.size
    removed = raw.get_data() - mne.io.read_raw("out/a_raw/cleaned_raw.fif").get_data()
    for wrong, true in zip(np.hsplit(removed - blinks, 6), np.hsplit(blinks, 6), strict=True):
        assert np.linalg.norm(wrong) < 0.5 * np.linalg.norm(true)
        # What is left of the average blink.
        course = true.sum(axis=0)
        assert np.linalg.norm(wrong @ course) < 0.15 * np.linalg.norm(true @ course)


def test_blocks_give_what_apply_gives_and_keep_the_other_samples(scaled_down, monkeypatch):
    monkeypatch.setattr(excerpt, "_RATE", 60.0)
    raw = changing(11, 128)[0].apply_function(lambda row: row + 1e-3)
    raw.set_annotations(mne.Annotations([215, 330], [10, 0], ["BAD_move", "EDGE boundary"]))
    raw.save("a_raw.fif")
    (row,) = clean_cohort("a_raw.fif", "out", n_components=2, report=False)
    model, raw = read_sfpca("out/a_raw/model.h5"), mne.io.read_raw("a_raw.fif", preload=True)
    assert model.sfreq_ == 64
    cleaned = mne.io.read_raw("out/a_raw/cleaned_raw.fif").get_data()
    expected = model.apply(raw.copy()).get_data()
    assert_allclose(cleaned, expected, rtol=0, atol=2e-10)
    untouched = (expected == raw.get_data()).all(axis=0)
    assert 0.5 < untouched.mean() < 0.95
    assert_array_equal(cleaned[:, untouched], expected[:, untouched])
    listed = np.loadtxt("out/a_raw/events.tsv", skiprows=1, usecols=(3, 4), delimiter="\t")
    times = [each["time"] for each in model.get_events(raw, "blink")]
    assert_allclose(listed[listed[:, 1] == 0, 0], times)
    assert row["blinks"] == len(times)


def test_a_large_fit_is_thinned_unless_decim_is_given(scaled_down, monkeypatch):
    monkeypatch.setattr(excerpt, "_RATE", 50.0)
    raw = changing(4, 100)[0].filter(1, None)
    thinned, whole = (SFPCA(1).fit(raw, decim=decim) for decim in (None, 1))
    assert (thinned.sfreq_, whole.sfreq_, whole.n_samples_) == (50, 100, raw.n_times)
    assert thinned.n_samples_ < 0.7 * raw.n_times / 2
    assert np.corrcoef(thinned.get_components().T, whole.get_components().T)[0, 1] > 0.99


def test_single_precision_keeps_a_signal_on_a_large_offset_and_its_joins():
    signals = 1e-5 * np.random.default_rng(0).standard_normal((2, 100))
    offsets = np.array([[0.5], [-3]])
    raw = mne.io.RawArray(signals + offsets, mne.create_info(2, 10, "eeg"), first_samp=7)
    small = in_single_precision(raw.set_annotations(mne.Annotations([4], [0], ["EDGE boundary"])))
    assert_allclose(small.get_data([1], 20, 60), signals[1:, 20:60] - 3, rtol=0, atol=1e-11)
    assert Recording(small, small.ch_names).stretches((0, 100)) == [(0, 40), (40, 100)]


@given(st.lists(st.integers(0, 9990), max_size=8), st.integers(0, 99_000))
def test_an_excerpt_avoids_bad_spans_and_holds_the_examples(onsets, example):
    raw = mne.io.RawArray(np.ones((2, 100_000)), mne.create_info(2, 10, "eeg"))
    raw.set_annotations(mne.Annotations(onsets, 9, "BAD"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(excerpt, "LARGE", 100)
        plan = excerpt.plan_excerpt(
            Recording(raw, raw.ch_names), Selection(), [(example, example + 5)]
        )
    taken = np.bincount(np.concatenate([np.arange(*span) for span in plan.spans]), None, 100_000)
    good = np.isfinite(raw.get_data(reject_by_annotation="nan")[0])
    assert (taken <= good).all()
    assert 6000 <= taken.sum() <= 6305
    assert taken[example] == good[example]
    assert taken.reshape(10, -1).any(axis=1).all()


@given(st.integers(2, 9), st.integers(1, 700))
def test_decimating_agrees_with_scipy(decim, size):
    signals = np.random.default_rng(size).standard_normal((2, size + 1))
    taps = band.antialias_taps(decim)
    expected = resample_poly(signals, 1, decim, axis=1, window=taps, padtype="edge")
    assert_allclose(band.decimated(signals, decim), expected, atol=1e-12)
