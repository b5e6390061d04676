"""Recordings of other sizes, units and spellings than the usual scene."""

import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, read_sfpca


@pytest.mark.parametrize("count", [19, 306])
def test_a_clinical_cap_and_a_dense_one(scene, count):
    cap = mne.channels.make_standard_montage("GSN-HydroCel-256" if count > 19 else "biosemi32")
    sites = np.array(list(cap.get_positions()["ch_pos"].values()))
    rng = np.random.default_rng(0)
    sites = np.resize(sites, (count, 3)) + rng.normal(0, 2e-3, (count, 3))
    info = mne.create_info(count, 100.0, "eeg")
    for channel, site in zip(info["chs"], sites, strict=True):
        channel["loc"][:3] = site
    weights = np.exp(-np.linalg.norm(sites - sites[0], axis=1) / 0.06)
    data = np.outer(weights, scene.sources[0]) + rng.normal(0, 5e-6, (count, 1600))
    model = SFPCA(1).fit(raw := mne.io.RawArray(data, info))
    assert np.corrcoef(model.get_components()[:, 0], weights)[0, 1] > 0.97
    assert np.corrcoef(model.get_sources(raw).get_data()[0], scene.sources[0])[0, 1] > 0.97


def test_tesla_and_femtotesla_choose_the_same_parameters(raw):
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "mag"), on_unit_change="ignore")
    insts = [mne.io.RawArray(unit * raw.get_data(), raw.info) for unit in (1e-8, 1e7)]
    one, other = (SFPCA(1).fit(inst) for inst in insts)
    assert_allclose(one.get_components(), other.get_components(), atol=1e-6)
    assert_array_equal(
        one.get_sources(insts[0]).get_data() != 0, other.get_sources(insts[1]).get_data() != 0
    )
    for side in ("spatial", "temporal"):
        for name in (f"{side}_smoothness_", f"{side}_sparsity_"):
            assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-4)


def test_only_apply_changes_the_recording(model, raw, scene):
    model.get_sources(raw)
    model.get_annotations(raw)
    model.get_explained_variance_ratio(raw)
    model.label_components(raw)
    model.find_bads_eog(raw, "Fp1")
    model.find_bads_muscle(raw)
    assert_array_equal(raw.get_data(), scene.raw.get_data())
    assert mne.utils.object_diff(raw.info, scene.raw.info) == ""
    assert not raw.annotations


def test_picks_are_found_however_spelt_and_types_stay_types(quick, raw):
    raw.rename_channels({"Fp1": "Fp1.", "T7": "EEG T3-Ref", "Oz": "EOG"})
    assert quick(1).fit(raw, picks=["FP1", "T7", "Cz"]).ch_names == ["Fp1.", "EEG T3-Ref", "Cz"]
    raw.set_channel_types({"EOG": "eog"})
    assert quick(1).fit(raw, picks=["eeg", "eog"]).ch_names == raw.ch_names


def test_zeros_before_the_signal_are_neither_fitted_nor_cleaned(raw, scene):
    offsets = np.linspace(-5e-3, 5e-3, 16)[:, None]
    padded = mne.io.RawArray(np.pad(raw.get_data() + offsets, [(0, 0), (300, 0)]), raw.info)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*padding")
        model = SFPCA(2).fit(padded)
    assert model.n_samples_ == raw.n_times
    cleaned = model.apply(padded.copy(), exclude=[0])
    assert not cleaned.get_data(stop=300).any()
    assert scene.blink_error(padded.crop(3), cleaned.crop(3)) < 0.2


def test_a_model_of_potentials_refuses_their_current_source_density(model, raw):
    density = mne.preprocessing.compute_current_source_density(raw, sphere=(0, 0, 0.04, 0.095))
    with pytest.raises(ValueError, match="current source density"):
        model.apply(density, exclude=[0])


def test_calls_of_ica_that_signatures_do_not_show(model, raw, tmp_path):
    model.save(fname=tmp_path / "a.h5", verbose=False)
    assert read_sfpca(tmp_path / "a.h5").compensation_grade is None
    assert model.get_sources(raw, None, 100, 300).n_times == 200
    model.find_bads_eog(raw, "Fp1")
    assert sorted(model.labels_) == ["eog", "eog/0/Fp1"]


def test_sources_keep_the_channels_and_extras_of_annotations(model, raw):
    if not hasattr(raw.annotations, "extras"):
        pytest.skip("this MNE has no extras")
    raw.set_annotations(mne.Annotations(3, 1, "pop", ch_names=[["Cz", "Pz"]], extras=[{"by": 2}]))
    notes = model.get_sources(raw, add_channels=["Cz"]).annotations
    assert (list(notes.ch_names), notes.extras[0]["by"]) == ([("Cz",)], 2)
