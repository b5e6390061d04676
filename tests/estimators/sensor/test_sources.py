import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA
from sfpca_neuro.pipelines.sensor import fitting as sensor_fitting


def test_on_the_fitted_data_sources_are_the_fitted_ones(raw, monkeypatch):
    fits, fit_sources = [], sensor_fitting.fit_sources

    def spy(*args, **kwargs):
        fits.append(fit_sources(*args, **kwargs))
        return fits[0]

    monkeypatch.setattr(sensor_fitting, "fit_sources", spy)
    raw.set_annotations(mne.Annotations(5.0, 1.0, "BAD"))
    model = SFPCA(2).fit(raw)
    found = model.get_sources(raw).get_data(reject_by_annotation="omit")
    fitted = fits[0].courses[fits[0].readout.firsts]
    assert_array_equal(found != 0, fitted != 0)
    assert_allclose(found / model._fit.gains[:, None], fitted, atol=1e-6)


def test_thresholds_are_the_fitted_ones(model, make_scene):
    new = make_scene(seed=3)
    assert new.blink_error(new.raw, model.apply(new.raw.copy(), exclude=[0])) < 0.15
    new.raw[:] = new.raw.get_data() - new.maps @ new.sources
    assert np.mean(model.get_sources(new.raw).get_data() != 0) < 0.05


def test_an_epoch_has_the_same_sources_alone(model, epochs):
    together = model.get_sources(epochs).get_data()
    assert_allclose(model.get_sources(epochs[2]).get_data()[0], together[2], atol=1e-12)


def test_another_dc_offset_changes_no_source(model, raw):
    shifted = mne.io.RawArray(raw.get_data() + 0.01 * np.sin(np.arange(16))[:, None], raw.info)
    expected = model.get_sources(raw).get_data()
    assert_allclose(model.get_sources(shifted).get_data(), expected, atol=1e-11)


@pytest.mark.parametrize("date", [None, 1e9])
def test_raw_sources_keep_times_and_annotations(model, raw, date):
    raw.set_meas_date(date).crop(2.0).set_annotations(mne.Annotations(3.0, 0.5, "note"))
    model.exclude = [1]
    out = model.get_sources(raw, add_channels=["Cz"], start=2.0, stop=6.0)
    expected = raw.copy().crop(2, 6, include_tmax=False)
    assert out.ch_names == ["SFPCA000", "SFPCA001", "Cz"]
    assert out.get_channel_types() == ["misc", "misc", "eeg"]
    assert (out.first_samp, out.info["bads"]) == (expected.first_samp, ["SFPCA001"])
    assert_allclose(out.annotations.onset, expected.annotations.onset)
    assert_array_equal(out.get_data("Cz"), expected.get_data("Cz"))


def test_epochs_and_evoked_keep_their_description(model, raw):
    events = mne.make_fixed_length_events(raw, id=7, start=1, duration=4)
    epochs = mne.Epochs(raw, events, {"blink": 7}, -0.5, 0.5, None, preload=True).drop([1])
    out = model.get_sources(epochs)
    assert (out.event_id, out.drop_log) == (epochs.event_id, epochs.drop_log)
    assert_array_equal(out.events, epochs.events)
    assert_array_equal(out.times, epochs.times)
    evoked = model.get_sources(epochs.average())
    assert (evoked.comment, evoked.nave) == ("blink", len(epochs))
    assert evoked.times[evoked.data[0].argmax()] == pytest.approx(0, abs=0.02)


def test_explained_variance_is_that_of_the_residual(model, raw):
    data = raw.get_data()
    data -= np.median(data, axis=1, keepdims=True)
    maps, sources = model.get_components(), model.get_sources(raw).get_data()
    for chosen in ([0], [1], [0, 1]):
        expected = 1 - np.sum((data - maps[:, chosen] @ sources[chosen]) ** 2) / np.sum(data**2)
        ratios = model.get_explained_variance_ratio(raw, components=chosen)
        assert ratios == {"eeg": pytest.approx(expected)}
    assert model.explained_variance_ratio_.sum() == pytest.approx(expected)
    with pytest.raises(ValueError, match="ch_type"):
        model.get_explained_variance_ratio(raw, ch_type="mag")


def test_apply_removes_blinks_and_keeps_other_samples(model, raw, scene):
    assert model.apply(raw, exclude=np.array([0])) is raw
    assert scene.blink_error(scene.raw, raw) < 0.12
    same = (raw.get_data() == scene.raw.get_data()).all(axis=0)
    assert same[scene.sources[0] == 0].mean() > 0.9


@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_unrefined_apply_subtracts_map_times_source(model, raw, epochs, kind):
    inst = {"raw": raw, "epochs": epochs, "evoked": epochs[::2].average()}[kind]
    before = inst.get_data().copy()
    removed = model.get_components()[:, :1] @ model.get_sources(inst).get_data([0])
    after = model.apply(inst, exclude=[0], refine=False).get_data()
    assert removed.any()
    assert_allclose(before - after, removed, atol=1e-18)
    assert after[removed == 0].tobytes() == before[removed == 0].tobytes()


def test_include_and_exclude_follow_ica(quick, model, raw):
    def cleaned(**kwargs):
        return model.apply(raw.copy(), **kwargs).get_data()

    assert_array_equal(cleaned(exclude=[]), raw.get_data())
    first, both = cleaned(exclude=[0]), cleaned(exclude=np.array([0, 1]))
    model.exclude = [1]
    assert_array_equal(cleaned(exclude=0), both)
    assert_array_equal(cleaned(include=[1]), first)
    with pytest.raises(ValueError, match=r"exclude holds \[2\]"):
        cleaned(exclude=[2])
    with pytest.raises(TypeError, match="include"):
        cleaned(include=[0.5])


def test_a_refit_clears_the_marks_but_not_those_of_a_copy(model, raw):
    model.exclude, model.labels_ = [0], {"eog": [0]}
    copy = model.copy()
    model.fit(raw, stop=8.0)
    assert (model.exclude, model.labels_) == ([], {})
    assert (copy.exclude, copy.n_samples_) == ([0], 1600)


def test_apply_between_start_and_stop_loads_the_data(model, raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    lazy = model.apply(mne.io.read_raw(tmp_path / "a_raw.fif"), exclude=[0], start=4.0, stop=800)
    changed = np.flatnonzero((lazy.get_data() != raw.get_data()).any(axis=0))
    assert 400 <= changed.min() < 500 < changed.max() < 800


def test_fitted_names_decide_whatever_is_bad(quick, raw):
    raw.info["bads"] = ["Fp2"]
    model = quick().fit(raw)
    expected = model.apply(raw.copy(), exclude=[0]).get_data()
    assert_array_equal(expected[1], raw.get_data("Fp2")[0])
    raw.info["bads"] = ["Fp1", "Fp2"]
    assert_array_equal(model.apply(raw.copy(), exclude=[0]).get_data(), expected)
    with pytest.raises(ValueError, match="lacks these fitted channels: Cz"):
        model.apply(raw.drop_channels("Cz"), exclude=[0])


def test_on_baseline(model, epochs):
    epochs.apply_baseline((0, 1.0))
    untouched = epochs.get_data()
    with pytest.raises(ValueError, match="baseline-corrected"):
        model.apply(epochs, exclude=[0], on_baseline="raise")
    assert_array_equal(epochs.get_data(), untouched)
    with pytest.warns(RuntimeWarning, match="baseline-corrected"):
        shifted = model.apply(epochs.copy(), exclude=[0])
    again = model.apply(epochs, exclude=[0], on_baseline="reapply").get_data()
    assert np.abs(shifted.get_data() - again).max() > 1e-6
    assert_allclose(again, shifted.apply_baseline((0, 1.0)).get_data(), atol=1e-18)


def test_a_fit_on_a_filtered_copy_cleans_the_drifting_original(raw, scene):
    slopes = np.random.default_rng(0).normal(size=(16, 1))
    raw[:] = raw.get_data() + 1e-2 * slopes[::-1] + 1e-4 * slopes * np.sin(0.4 * raw.times)
    model = SFPCA(2).fit(raw.copy().filter(1, 30))
    cleaned = model.apply(raw.copy(), exclude=[0])
    assert scene.blink_error(raw, cleaned) < 0.2
    assert (cleaned.get_data() == raw.get_data()).all(axis=0).mean() > 0.5


@pytest.mark.parametrize("refine", [True, False])
def test_cleaning_keeps_the_average_reference(quick, raw, refine):
    model = quick(spatial_sparsity=0.2).fit(raw.set_eeg_reference())
    cleaned = model.apply(raw.copy(), exclude=[0], refine=refine).get_data()
    assert np.abs(cleaned - raw.get_data()).max() > 1e-4
    assert_allclose(cleaned.mean(axis=0), 0, atol=1e-17)


@pytest.mark.parametrize(
    ("reference", "words"),
    [([], "the original reference"), (["Cz"], "to Cz"), (["T7", "T8"], "to T7 and T8")],
)
def test_another_reference_warns(quick, raw, reference, words):
    model = quick().fit(raw.copy().set_eeg_reference())
    other = raw.set_eeg_reference(reference) if reference else raw
    with pytest.warns(RuntimeWarning, match=f"average reference.*{words}"):
        model.apply(other, exclude=[0])


def test_active_projectors_survive_cleaning(quick, model, raw):
    vector = np.cos(np.arange(16.0))[None]
    data = {"nrow": 1, "ncol": 16, "row_names": None, "col_names": raw.ch_names, "data": vector}
    raw.add_proj(mne.Projection(data=data | {"data": vector / np.linalg.norm(vector)}, desc="hum"))
    raw.apply_proj()
    with pytest.warns(RuntimeWarning, match="projectors .*: hum"):
        fitted_before = model.apply(raw.copy(), exclude=[0])
    for cleaned in (fitted_before, quick().fit(raw).apply(raw.copy(), exclude=[0])):
        assert np.abs(cleaned.get_data() - raw.get_data()).max() > 1e-4
        assert_allclose(vector @ cleaned.get_data(), 0, atol=1e-15)


@pytest.mark.parametrize("date", [None, 1e9])
def test_annotations_cover_the_blinks(quick, raw, date):
    model = quick().fit(raw)
    raw.set_meas_date(date).crop(2.0)
    raw.set_annotations(model.get_annotations(raw, 0, description="BAD_blink"))
    middles = raw.annotations.onset + raw.annotations.duration / 2
    assert_allclose(middles, [5, 9, 13], atol=0.05)
    assert np.abs(raw.get_data("Fp1", reject_by_annotation="omit")).max() < 6e-5
    assert set(model.get_annotations(raw).description) == {"SFPCA000", "SFPCA001"}
    assert len(model.get_annotations(raw, 0, min_gap=5)) == 1


def test_a_resampled_recording_is_cleaned_alike(model, make_scene):
    fast = make_scene(sfreq=400.0)
    assert fast.blink_error(fast.raw, model.apply(fast.raw.copy(), exclude=[0])) < 0.15


def test_segments_of_one_or_two_samples(quick, raw, scene):
    raw.set_annotations(
        mne.Annotations([0.01, 6.0, 6.01, 6.03], [0.2, 0, 0, 0], ["BAD", "EDGE", "EDGE", "EDGE"])
    )
    model = quick(temporal_smoothness=1).fit(raw, decim=2)
    assert model.find_bads_eog(raw, "Fp1")[0] == [0]
    assert scene.blink_error(raw, model.apply(raw.copy(), exclude=[0])) < 0.2
