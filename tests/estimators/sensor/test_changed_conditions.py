"""Using a model on data whose marks, band or contents differ from those of its fit."""

import errno

import mne
import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile
from numpy.testing import assert_allclose

from sfpca_neuro import SFPCA
from sfpca_neuro.core.linear.compiled import kernel


def with_eog(raw, scene):
    info = mne.create_info(["VEOG"], raw.info["sfreq"], "eog")
    return raw.add_channels([mne.io.RawArray(scene.sources[:1].copy(), info)])


def test_appending_blink_marks_to_a_cropped_recording_moves_no_event(raw, quick):
    raw.set_annotations(mne.Annotations([6.5, 11.0], 0, "tone")).crop(tmin=4)
    quick().fit(raw).get_annotations(raw, [0], description="BAD_blink", append=True)
    tones, _ = mne.events_from_annotations(raw, {"tone": 1})
    assert tones[:, 0].tolist() == [650, 1100]
    masked = np.isnan(raw.get_data("Fp1", reject_by_annotation="NaN")[0])
    assert masked[[100, 500, 900]].all()
    assert not masked[[250, 700]].any()


def test_noise_of_a_channel_gone_bad_stays_out_of_the_others(raw, scene, quick):
    model = quick().fit(raw)
    others = [name for name in raw.ch_names if name != "F3"]
    expected = model.apply(raw.copy(), exclude=[0]).get_data(others)
    raw["F3"] = np.random.default_rng(1).normal(0, 5e-4, raw.n_times)
    raw.info["bads"] = ["F3"]
    with pytest.warns(Warning, match="gone bad since the fit: .*F3"):
        model.apply(raw, exclude=[0])
    assert np.std(raw.get_data(others) - expected, axis=1).max() < 2e-6


@pytest.mark.parametrize(("spread", "fault"), [(2e-4, "noisy"), (0, "flat")])
def test_a_channel_gone_bad_is_named_though_nobody_marked_it(raw, quick, spread, fault):
    model = quick().fit(raw.copy().filter(1, None))
    raw["F3"] = np.random.default_rng(1).normal(1e-3, spread, raw.n_times)
    with pytest.warns(Warning, match=f"gone {fault} since the fit: F3. Add"):
        model.apply(raw, exclude=[0])


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_another_unit_than_at_the_fit_is_noticed(raw, model, factor):
    raw[:] = factor * raw.get_data()
    with pytest.warns(Warning, match="times as large as the fitted data"):
        model.apply(raw, exclude=[0])


def test_zeros_before_the_recording_began_are_left_out_and_left_alone(raw, quick):
    raw[:] = (raw.get_data() + 1e-4) * (raw.times >= 0.8)
    with pytest.warns(Warning, match="The first 80 samples are zero"):
        model = quick().fit(raw)
    assert model.n_samples_ == raw.n_times - 80
    assert not model.apply(raw, exclude=[0]).get_data(stop=80).any()


def test_a_candidate_whose_events_come_to_nothing_raises_no_warning(scene):
    noise = np.random.default_rng(0).normal(0, 1e-5, (16, 16, 20))
    assert SFPCA().fit(mne.EpochsArray(noise, scene.raw.info)).n_components_ == 5


def test_in_asks_for_a_channel_type(model):
    assert ("eeg" in model, "meg" in model) == (True, False)


@pytest.mark.parametrize("latency", [0.3, 0.7])
def test_a_high_passed_fit_removes_blinks_from_short_unfiltered_epochs(raw, quick, latency):
    model = quick().fit(raw.copy().filter(1, None))
    events = np.array([[peak - round(100 * latency), 0, 1] for peak in (500, 900, 1300)])
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, baseline=None, preload=True)

    def height(trials):
        average = trials.average().apply_baseline((None, 0))
        return average.get_data("Fp1")[0, average.time_as_index(latency)[0]]

    assert height(epochs) == pytest.approx(200e-6, rel=0.1)
    assert abs(height(model.apply(epochs, exclude=[0]))) < 30e-6


def test_no_component_is_taken_for_eyes_if_blinks_were_rejected_from_the_fit(raw, scene, quick):
    assert quick(1).fit(raw).find_bads_eog(raw, ch_name="Fp1")[0] == [0]
    raw[:] = raw.get_data() + 0.4 * np.outer(scene.maps[:, 1], scene.sources[0])
    model = quick(1).fit(raw, reject={"eeg": 170e-6})
    assert model.parameter_table()[0]["peak channel"] == "Oz"
    found, scores = model.find_bads_eog(raw, ch_name="Fp1")
    assert abs(scores[0]) > 0.5  # blinks leak into it, so correlation alone would flag it
    assert found == []


def test_an_eog_channel_marked_bad_is_used_only_when_named(raw, scene, quick):
    model = quick().fit(raw)
    with_eog(raw, scene).info["bads"] = ["VEOG"]
    with pytest.raises(ValueError, match=r"EOG channel is marked bad: .*VEOG"):
        model.find_bads_eog(raw)
    found, scores = model.find_bads_eog(raw, ch_name="VEOG")
    assert found == [0]
    assert_allclose(abs(scores[0]), 1, atol=0.05)


def test_a_kernel_runs_when_its_cache_has_no_room(tmp_path, monkeypatch):
    attempts = []

    def no_room(*arguments):
        attempts.append(arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    def doubled(value):
        return 2 * value

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(IndexDataCacheFile, "save", no_room)
    assert kernel(doubled)(21) == 42
    assert len(attempts) == 1
