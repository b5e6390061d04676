import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sfpca_neuro import SFPCA, penalties, read_sfpca
from sfpca_neuro.pipelines.sensor.reading import read_as_fitted


def sources(model, inst, **kwargs):
    return model.get_sources(inst, **kwargs).get_data()


def correlation(a, b):
    return np.corrcoef(np.ravel(a), np.ravel(b))[0, 1]


def test_recovers_maps_and_sources_in_volts(model, scene):
    assert_allclose(model.get_components(), scene.maps, atol=0.2)
    assert_array_equal(np.abs(model.get_components()).max(axis=0), 1)
    found = sources(model, scene.raw)
    assert np.linalg.norm(found - scene.sources) < 0.2 * np.linalg.norm(scene.sources)
    assert np.all(model.active_fraction_ < 0.3)
    assert [row["peak channel"] for row in model.parameter_table()] == ["Fp1", "Oz"]


def test_without_penalties_it_is_the_svd_of_the_median_centred_data(raw):
    model = SFPCA(3, 0, 0, 0, 0).fit(raw)
    data = raw.get_data()
    u, d, vt = np.linalg.svd(data - np.median(data, axis=1, keepdims=True), full_matrices=False)
    expected = u[:, :3] * d[:3] @ vt[:3]
    assert_allclose(model.get_components() @ sources(model, raw), expected, atol=2e-8)
    assert model.explained_variance_ratio_.sum() == pytest.approx(np.sum(d[:3] ** 2) / np.sum(d**2))


def test_units_and_offsets_change_nothing(model, raw):
    other = mne.io.RawArray(raw.get_data() * 1e6 + 1e4 * np.arange(16)[:, None], raw.info)
    refit = SFPCA(2).fit(other)
    assert_allclose(refit.get_components(), model.get_components(), atol=1e-6)
    assert_array_equal(sources(refit, other) != 0, sources(model, raw) != 0)
    for name in ("spatial_smoothness", "spatial_sparsity", "temporal_smoothness"):
        assert_allclose(getattr(refit, f"{name}_"), getattr(model, f"{name}_"), rtol=1e-4)
    assert_allclose(refit.temporal_sparsity_, model.temporal_sparsity_, rtol=1e-4)


def test_channel_order_changes_no_bit(model, raw):
    order = np.random.default_rng(0).permutation(16)
    shuffled = raw.copy().pick(order)
    refit = SFPCA(2).fit(shuffled)
    assert refit.ch_names == shuffled.ch_names
    assert_array_equal(refit.get_components(), model.get_components()[order])
    assert_array_equal(sources(model, shuffled), sources(model, raw))
    cleaned = model.apply(raw, exclude=[0]).get_data()
    assert_array_equal(model.apply(shuffled, exclude=[0]).get_data(), cleaned[order])


def test_the_recording_is_neither_changed_nor_loaded(quick, raw, tmp_path):
    raw.set_montage(None).save(tmp_path / "a_raw.fif", fmt="double")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    lazy_epochs = mne.make_fixed_length_epochs(lazy, 2.0)
    for unloaded in (lazy, lazy_epochs):
        loaded = unloaded.copy().load_data()
        before = loaded.get_data()
        maps = [quick().fit(i, montage="biosemi16").get_components() for i in (unloaded, loaded)]
        assert_array_equal(*maps)
        assert_array_equal(loaded.get_data(), before)
        assert not unloaded.preload
        assert unloaded.get_montage() is None


def test_picks_follow_ica(quick, raw):
    raw.set_channel_types({"T7": "eog"}).info["bads"] = ["Cz"]
    assert quick(1).fit(raw).ch_names == [n for n in raw.ch_names if n not in ("T7", "Cz")]
    assert quick(1).fit(raw, picks=["Fz", "Cz", "Fp1"]).ch_names == ["Fz", "Cz", "Fp1"]
    assert quick(1).fit(raw, picks=slice(0, 4)).ch_names == raw.ch_names[:4]
    with pytest.raises(ValueError, match="picks='meg'"):
        quick().fit(raw, picks="meg")
    with pytest.raises(ValueError, match="at least two"):
        quick().fit(raw, picks="Cz")


def test_without_positions_the_error_names_the_remedies(quick, raw):
    raw.set_montage(None)
    with pytest.raises(ValueError, match=r"montage=.*set_montage.*spatial_smoothness=0"):
        SFPCA().fit(raw)
    assert quick(spatial_smoothness=0).fit(raw).n_components_ == 2


@pytest.mark.parametrize("nowhere", [0.0, np.nan])
def test_an_unlocated_channel_is_fitted_but_not_smoothed(quick, raw, scene, nowhere):
    row = raw.ch_names.index("Fp2")
    raw.info["chs"][row]["loc"][:3] = nowhere
    with pytest.warns(RuntimeWarning, match="no position.*Fp2") as caught:
        model = quick().fit(raw)
    assert caught[0].filename == __file__
    assert not model._fit.laplacian.toarray()[row].any()
    assert model.get_components()[row, 0] == pytest.approx(scene.maps[row, 0], abs=0.1)


def test_a_loud_input_typed_as_eeg_takes_no_component(quick, raw, scene):
    volts = np.random.default_rng(0).normal(size=(1, raw.n_times))
    raw.add_channels([mne.io.RawArray(volts, mne.create_info(["DC01"], 100.0, "eeg"))], True)
    with pytest.warns(RuntimeWarning, match="DC01"):
        model = quick().fit(raw)
    assert correlation(sources(model, raw), scene.sources) > 0.95


def test_a_flat_channel_is_named_and_left_alone(quick, raw):
    raw["F3"] = 0.02
    with pytest.warns(RuntimeWarning, match="flat.*F3"):
        model = quick().fit(raw)
    assert_array_equal(model.apply(raw, exclude=[0, 1]).get_data("F3"), 0.02)
    raw[:] = 1.0
    with pytest.raises(ValueError, match="Every picked channel is flat"):
        quick().fit(raw)


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (np.inf, "Inf")])
def test_missing_values_are_named_unless_rejected(quick, raw, scene, value, word):
    raw["C3", 250:255] = value
    with pytest.raises(ValueError, match=rf"C3 holds {word} at 2\.500 s"):
        quick().fit(raw)
    with pytest.raises(ValueError, match=r"C3 .* 0\.500 s of epoch 1"):
        quick().fit(mne.make_fixed_length_epochs(raw, 2.0))
    raw.set_annotations(mne.Annotations(2.4, 0.2, "bad_gap"))
    model = quick().fit(raw)
    assert correlation(sources(model, raw), scene.sources) > 0.95
    cleaned = model.apply(raw.copy(), exclude=[0, 1]).get_data()
    assert_array_equal(np.isfinite(cleaned), np.isfinite(raw.get_data()))


def test_bad_spans_are_left_out(quick, raw):
    raw.crop(1.5)
    raw.set_annotations(mne.Annotations([2, 2.5, 9], [1, 1, 0.5], ["BAD_a", "BAD_b", "fine"]))
    spoilt = raw.copy()
    spoilt["T8", 200:350] = 1e-2
    model = quick().fit(spoilt)
    assert model.n_samples_ == raw.n_times - 150
    assert_array_equal(model.get_components(), quick().fit(raw).get_components())
    matrix, _ = read_as_fitted(model._fit, raw)
    data, times = raw.get_data(reject_by_annotation="omit", return_times=True)
    assert_array_equal(matrix.data, data)
    assert_allclose(matrix.times, times)
    assert quick().fit(raw, reject_by_annotation=False).n_samples_ == raw.n_times


def test_joined_raws_are_fitted_like_epochs(quick, raw):
    # Each join cuts a blink in half, where smoothing across it would show.
    parts = [raw.copy().crop(first, first + 2.99) for first in (1, 6, 9)]
    epochs = mne.EpochsArray([part.get_data() for part in parts], raw.info)
    joined = mne.concatenate_raws(parts)
    expected = np.hstack(sources(quick().fit(epochs), epochs))
    for by_annotation in (True, False):
        model = quick().fit(joined, reject_by_annotation=by_annotation)
        assert_allclose(sources(model, joined), expected, atol=1e-14)
    unbroken = mne.io.RawArray(joined.get_data(), raw.info)
    assert np.abs(sources(model, unbroken) - expected).max() > 1e-6


def test_start_and_stop_are_samples_or_seconds(quick, raw):
    expected = quick().fit(raw.copy().crop(2, 10, include_tmax=False)).get_components()
    assert_array_equal(quick().fit(raw, start=200, stop=1000).get_components(), expected)
    assert_array_equal(quick().fit(raw, start=2.0, stop=10.0).get_components(), expected)
    with pytest.raises(ValueError, match=r"start=20\.0"):
        quick().fit(raw, start=20.0)


def test_reject_and_flat_drop_windows(quick, raw, epochs):
    raw["T8", 250:260] = 1e-3
    raw["C3", 600:700] = 0.0
    model = quick().fit(raw, reject={"eeg": 5e-4}, flat={"eeg": 1e-7}, tstep=1.0)
    matrix, _ = read_as_fitted(model._fit, raw)
    assert (matrix.starts.tolist(), matrix.lengths.tolist()) == ([0, 300, 700], [200, 300, 900])
    with pytest.raises(ValueError, match="No window"):
        quick().fit(raw, reject={"eeg": 1e-9})
    with pytest.raises(ValueError, match="'mag'"):
        quick().fit(raw, reject={"mag": 1e-9})
    with pytest.warns(RuntimeWarning, match="Ignoring reject"):
        quick().fit(epochs, reject={"eeg": 1e-9})


def test_decim_does_not_alias_and_cleans_at_the_full_rate(make_scene):
    scene = make_scene(sfreq=500.0)
    raw = scene.raw
    # Every fifth sample of this hum would be a slow wave, larger than the blinks.
    raw["T8"] = raw.get_data("T8") + 5e-4 * np.sin(2 * np.pi * 101 * raw.times)
    model = SFPCA(2).fit(raw, decim=5)
    assert (model.n_samples_, model.sfreq_) == (1600, 100)
    blink = model.label_components(raw).index("blink")
    assert correlation(sources(model, raw)[[blink, 1 - blink]], scene.sources) > 0.97
    assert scene.blink_error(raw, model.apply(raw.copy(), exclude=[blink])) < 0.15


@pytest.mark.parametrize("decim", [1, 3])
def test_the_size_of_chunks_changes_nothing(quick, raw, monkeypatch, decim):
    def run():
        return quick().fit(raw, decim=decim).apply(raw.copy(), exclude=[0]).get_data()

    whole = run()
    monkeypatch.setattr("sfpca_neuro.adapters.sensors.recording._CHUNK_VALUES", 16 * 25)
    assert_allclose(run(), whole, atol=1e-12)


@pytest.mark.parametrize("kind", ["evoked", "one epoch", "5 kHz", "seeg", "ecog"])
def test_other_recordings(make_scene, kind):
    scene = make_scene(sfreq=5000.0 if kind == "5 kHz" else 100.0, seconds=2)
    data, inst = scene.raw.get_data(), scene.raw
    if kind == "evoked":
        inst = mne.EvokedArray(data, inst.info, tmin=-0.2)
    elif kind == "one epoch":
        inst = mne.EpochsArray(data[None], inst.info)
    elif kind != "5 kHz":
        inst.set_channel_types(dict.fromkeys(inst.ch_names, kind))
    model = SFPCA(1).fit(inst)
    assert correlation(sources(model, inst), scene.sources[0]) > 0.97
    assert np.abs(model.apply(inst, exclude=[0]).get_data("Fp1")).max() < 5e-5


@pytest.fixture
def mixed(raw, make_scene):
    """EEG in volts beside magnetometers in tesla that see the same sources."""
    info = mne.create_info([f"M{name}" for name in raw.ch_names], 100.0, "mag")
    for channel, electrode in zip(info["chs"], raw.info["chs"], strict=True):
        channel["loc"][:3] = electrode["loc"][:3]
    meg = mne.io.RawArray(-1e-8 * make_scene(seed=1).raw.get_data(), info)
    return raw.add_channels([meg], force_update_info=True)


@pytest.mark.parametrize("whiten", [False, True])
def test_mixed_types_come_back_in_their_own_units(quick, mixed, scene, whiten):
    cov = mne.make_ad_hoc_cov(mixed.info, {"eeg": 5e-6, "mag": 5e-14}) if whiten else None
    model = quick(noise_cov=cov).fit(mixed)
    blink = model.explained_variance_ratio_.argmax()  # the order is by evidence, not by size
    blinks = np.outer(model.get_components()[:, blink], sources(model, mixed)[blink])
    for part in (blinks[:16], blinks[16:] / -1e-8):
        assert np.linalg.norm(part - scene.blinks) < 0.2 * np.linalg.norm(scene.blinks)
    assert list(model.get_explained_variance_ratio(mixed)) == ["eeg", "mag"]


def test_one_type_in_other_units_changes_nothing(quick, mixed):
    expected = quick().fit(mixed).apply(mixed.copy(), exclude=[0]).get_data("eeg")
    mixed.apply_function(lambda tesla: tesla * 1e15, picks="mag")
    assert_allclose(quick().fit(mixed).apply(mixed, [1]).get_data("eeg"), expected, atol=1e-11)


def test_noise_cov_sees_past_a_strong_noise_source(quick, raw, scene):
    hum = np.outer(np.cos(np.arange(16)), np.random.default_rng(0).normal(0, 2e-4, raw.n_times))
    raw[:] = raw.get_data() + hum
    noise = raw.get_data() - scene.maps @ scene.sources
    cov = mne.Covariance(np.cov(noise), raw.ch_names, [], [], raw.n_times)

    def match(**settings):
        return correlation(sources(quick(1, **settings).fit(raw), raw), scene.sources[0])

    assert abs(match(whiten=False)) < 0.5
    assert min(match(whiten=False, noise_cov=cov), match(noise_cov=cov), match()) > 0.95
    with pytest.raises(ValueError, match="noise_cov lacks these channels: Fp1"):
        quick(noise_cov=cov.copy().pick_channels(raw.ch_names[1:])).fit(raw)


def test_group_penalties_choose_epochs_and_sensors(quick, epochs, mixed):
    model = quick(1, temporal_penalty="group_lasso", temporal_sparsity=0.5).fit(epochs)
    assert_array_equal((sources(model, epochs) != 0).mean(axis=2).ravel(), [1, 0] * 4)
    model = quick(1, spatial_penalty="group_lasso", spatial_sparsity=0.3).fit(mixed)
    used = model.get_components()[:, 0] != 0
    assert 0 < used.sum() < 16
    assert_array_equal(used[:16], used[16:])


def test_spatial_weights_follow_ch_names(quick, raw):
    weights = np.where(np.array(raw.ch_names) == "Fp2", 100.0, 1.0)
    penalty = penalties.WeightedLasso(weights)
    maps = quick(1, spatial_penalty=penalty, spatial_sparsity=0.02).fit(raw).get_components()
    assert maps[raw.ch_names.index("Fp2"), 0] == 0
    assert maps[raw.ch_names.index("F3"), 0] > 0.1


def test_the_white_noise_model(raw, scene):
    assert correlation(sources(SFPCA(2, noise="white").fit(raw), raw), scene.sources) > 0.95


def test_more_components_than_the_data_hold(quick, raw):
    raw.pick(["Fp1", "Fz", "Oz"]).set_eeg_reference()
    with pytest.warns(Warning, match="rank is 2"):
        model = quick(5).fit(raw)
    assert model.n_components_ == 2
    assert np.isfinite(sources(model, raw)).all()


@pytest.mark.filterwarnings("ignore:.*component")
def test_a_model_with_no_components_is_usable(raw, tmp_path):
    raw[:] = noise = np.random.default_rng(0).normal(size=(16, raw.n_times))
    SFPCA("auto", noise="white").fit(raw).save(tmp_path / "a.h5")
    model = read_sfpca(tmp_path / "a.h5")
    assert model.get_components().shape == (16, 0)
    assert model.find_bads_eog(raw, "Fp1")[0] == model.parameter_table() == []
    assert_array_equal(model.apply(raw).get_data(), noise)
    with pytest.raises(ValueError, match="no components"):
        model.get_sources(raw)


def test_no_convergence_warns(quick, raw):
    raw[:] = np.random.default_rng(0).normal(size=(16, raw.n_times))
    with pytest.warns(ConvergenceWarning, match="1e-06"):
        quick(1, temporal_sparsity=0, max_iter=1).fit(raw)


@pytest.mark.parametrize(
    "setting",
    [
        {"n_components": 0.95},
        {"spatial_smoothness": -1},
        {"temporal_smoothness": "much"},
        {"spatial_sparsity": -0.1},
        {"temporal_sparsity": 1},
        {"noise": "pink"},
        {"temporal_penalty": "ridge"},
        {"noise_cov": np.eye(16)},
        {"max_iter": 0},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_bad_settings_are_named(raw, setting):
    with pytest.raises((ValueError, TypeError), match=next(iter(setting))):
        SFPCA(**setting).fit(raw)


@pytest.mark.parametrize(
    "argument", [{"decim": 0}, {"tstep": -1}, {"reject": 1e-4}, {"stop": "end"}, {"montage": 3}]
)
def test_bad_arguments_are_named_and_keep_the_old_fit(model, raw, argument):
    model.exclude = [1]
    with pytest.raises((ValueError, TypeError), match=next(iter(argument))):
        model.fit(raw, **argument)
    assert (model.n_components_, model.exclude) == (2, [1])


def test_an_unfitted_model_says_so(raw):
    model = SFPCA()
    assert model.ch_names is None
    assert not hasattr(model, "n_components_")
    with pytest.raises(RuntimeError, match="not fitted"):
        model.get_sources(raw)
    with pytest.raises(TypeError, match="MatrixSFPCA"):
        model.fit(raw.get_data())


def test_a_job_too_large_is_refused_before_reading(raw, monkeypatch):
    monkeypatch.setattr("sfpca_neuro._memory.available_memory", lambda: 1000)
    get_data = raw.get_data

    def only_the_ends(picks, first, last, **options):  # which say whether there is padding
        assert last - first < 10
        return get_data(picks, first, last, **options)

    monkeypatch.setattr(raw, "get_data", only_the_ends)
    with pytest.raises(MemoryError, match=r"16 channels × 1,600 samples needs.*decim=.*start="):
        SFPCA().fit(raw)


def test_long_fits_show_progress_unless_quiet(quick, raw, monkeypatch, capsys):
    monkeypatch.setattr("sfpca_neuro.pipelines.sensor.fitting._LONG_FIT_VALUES", 0)
    quick().fit(raw, verbose=False)
    assert not capsys.readouterr().err
    quick().fit(raw, verbose=True)
    assert "0/2" in capsys.readouterr().err
