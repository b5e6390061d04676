import mne
import numpy as np
import pytest

from sfpca_neuro import EvokedSFPCA


def error(estimate, truth):
    return np.sum((estimate - truth) ** 2) / np.sum(truth**2)


def fitted(inst, **options):
    return EvokedSFPCA(**options).fit(inst).get_evoked().data


def test_the_three_waves_come_back_apart(model, truth):
    order = np.argsort(model.latencies_)
    assert model.latencies_[order] == pytest.approx([0.1, 0.2, 0.43], abs=0.02)
    amplitudes = model.transform(truth.epochs)
    # Least squares that is told the true components, but nothing of the noise.
    columns = np.einsum("ck,kt->ctk", truth.maps, truth.courses).reshape(-1, 3)
    plain = np.linalg.lstsq(columns, truth.epochs.get_data().reshape(48, -1).T, rcond=None)[0]
    for true, k in enumerate(order):
        assert np.corrcoef(model.get_components()[:, k], truth.maps[:, true])[0, 1] > 0.95
        assert np.corrcoef(model.time_courses_[k], truth.courses[true])[0, 1] > 0.95
        _, ours, theirs = np.corrcoef([truth.amplitudes[:, true], amplitudes[:, k], plain[true]])[0]
        assert ours > theirs
    assert np.all(np.mean(model.time_courses_ == 0, axis=1) > 0.4)
    assert model.p_values_.max() <= 0.05


def test_the_response_is_nearer_the_truth_than_the_average(model, truth):
    evoked = model.get_evoked()
    assert error(evoked.data, truth.response) < 0.4 * error(
        truth.epochs.average().data, truth.response
    )
    assert np.array_equal(evoked.times, truth.epochs.times) and evoked.nave == 48
    assert np.allclose(sum(model.get_evoked(k).data for k in range(3)), evoked.data, atol=1e-18)


def test_noise_has_no_components_and_all_still_works(simulate):
    epochs = simulate(seed=1, size=0).epochs
    model = EvokedSFPCA().fit(epochs)
    assert model.transform(epochs).shape == model.cross_validate_amplitudes(epochs).shape == (48, 0)
    assert not model.get_evoked().data.any() and model.parameter_table() == []
    assert EvokedSFPCA(2).fit(epochs).p_values_.min() > 0.05


def test_waves_without_any_noise_come_back(truth):
    trials = np.einsum("ik,ck,kt->ict", truth.amplitudes, truth.maps, truth.courses)
    for data in (trials, np.tile(truth.response, (10, 1, 1))):
        epochs = mne.EpochsArray(data, truth.epochs.info, tmin=truth.epochs.tmin)
        assert error(fitted(epochs, n_components=3), truth.response) < 0.01


def test_a_few_wild_trials_change_little(epochs, truth, model):
    data = epochs.get_data(copy=False)
    data[:2, :4] += 400e-6 * np.hanning(data.shape[2])
    data[2, 7, 20:] += 2e-3
    spoilt = EvokedSFPCA().fit(epochs)
    assert spoilt.trial_weights_[:3].max() < 0.01 and spoilt.trial_weights_[3:].min() > 0.5
    assert error(spoilt.get_evoked().data, truth.response) < 0.04


def test_units_and_the_order_of_channels_change_nothing(epochs, model):
    before = epochs.get_data()
    other = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    assert np.allclose(model.transform(other), model.transform(epochs))
    other.apply_function(lambda data: 1e6 * data)
    assert error(fitted(other)[::-1] / 1e6, model.get_evoked().data) < 1e-8
    assert np.array_equal(epochs.get_data(), before)


def test_offsets_without_a_baseline_are_no_response(epochs, truth):
    offsets = np.random.default_rng(0).normal(0, 1e-2, (1, 16, 1))
    shifted = mne.EpochsArray(epochs.get_data() + offsets, epochs.info, tmin=epochs.tmin)
    assert error(fitted(shifted), truth.response) < 0.04


def test_the_average_reference_is_kept(epochs):
    response = fitted(epochs.set_eeg_reference("average"), spatial_smoothness=4.0)
    assert np.abs(response.sum(axis=0)).max() < 1e-9 * np.abs(response).max()


def test_each_channel_type_counts_and_keeps_its_unit(epochs, truth):
    types, sizes = ["eeg", "mag"] * 8, np.tile([1, 1e-8], 8)[:, None]
    info = mne.create_info(epochs.ch_names, 64.0, types)
    mixed = mne.EpochsArray(sizes * epochs.get_data(), info, tmin=epochs.tmin)
    response = fitted(mixed, spatial_smoothness=0) / sizes
    assert max(error(response[k::2], truth.response[k::2]) for k in (0, 1)) < 0.08


def test_a_flat_channel_is_named_and_zero(epochs):
    epochs.get_data(copy=False)[:, 3] = 0
    with pytest.warns(RuntimeWarning, match="flat.*Fz"):
        assert not fitted(epochs)[3].any()


def test_given_smoothness_and_sparsity_are_used(epochs):
    settings = {"spatial_smoothness": 2.0, "spatial_sparsity": 0.4, "temporal_sparsity": 0.5}
    model = EvokedSFPCA(1, temporal_smoothness=3.0, **settings).fit(epochs)
    (row,), usual = model.parameter_table(), EvokedSFPCA(1).fit(epochs)
    assert [row[key.replace("_", " ")] for key in settings] == list(settings.values())
    assert row["temporal smoothness"] == 3
    assert np.count_nonzero(model.get_components()) < np.count_nonzero(usual.get_components())
    assert np.count_nonzero(model.time_courses_) < np.count_nonzero(usual.time_courses_)


def test_unloaded_epochs_lose_what_they_reject(epochs):
    data = np.hstack(epochs.get_data())
    data[0, 10] = 1.0
    events = np.column_stack([6 + 51 * np.arange(48), epochs.events[:, 1:]])
    raw = mne.io.RawArray(data, epochs.info)
    lazy = mne.Epochs(raw, events, None, epochs.tmin, epochs.tmax, reject={"eeg": 1e-3})
    assert EvokedSFPCA(1).fit(lazy).transform(lazy).shape == (47, 1)


def with_nan(epochs):
    epochs.get_data(copy=False)[4, 3, 10] = np.nan
    return epochs


@pytest.mark.parametrize(
    ("options", "change", "cause"),
    [
        ({"n_components": 1}, lambda e: e[:2], "Too few trials: at least 3"),
        ({}, lambda e: e[:5], "p cannot fall below 0.062"),
        ({"n_permutations": 10}, None, "n_permutations=10 is too few"),
        ({"contrast": ("target", "other")}, lambda e: e[[0, 1, 2, 4]], "'target' has only one"),
        ({"contrast": ("target", "new")}, None, "'new'.*'seen/target', 'seen/other'"),
        ({"contrast": ("target", "seen")}, None, "belongs to both"),
        ({"contrast": ("target", "target")}, None, "twice"),
        ({"contrast": ["target"]}, None, "two conditions"),
        ({"contrast": "delay"}, None, "column of epochs.metadata"),
        ({"contrast": "delay"}, lambda e: e.get_data(), "Pass them as y"),
        ({"n_components": None}, None, "n_components must be"),
        ({"temporal_sparsity": 1}, None, "fraction"),
        ({}, with_nan, "Fz holds NaN at 0.062 s of epoch 4"),
        ({}, lambda e: e.average(), "One Evoked"),
        ({}, lambda e: [], "list is empty"),
        ({}, lambda e: e.get_data()[0], "trials × channels × times"),
        ({}, lambda e: e.crop(None, 0), "7 samples"),
        ({}, lambda e: e.set_montage(None), "no positions"),
        ({}, lambda e: mne.io.RawArray(e.get_data()[0], e.info), "mne.Epochs"),
    ],
)
def test_a_mistake_is_named(epochs, options, change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        EvokedSFPCA(**options).fit(change(epochs) if change else epochs)


def test_other_channels_times_or_references_are_named(model, epochs):
    with pytest.raises(ValueError, match="lacks these fitted channels: Cz"):
        model.transform(epochs.copy().drop_channels("Cz"))
    for other in (epochs.copy().crop(None, 0.5), epochs.copy().resample(128)):
        with pytest.raises(ValueError, match="times differ"):
            model.transform(other)
    with pytest.raises(ValueError, match="15 channels, but 16"):
        model.transform(epochs.get_data()[:, 1:])
    with pytest.warns(RuntimeWarning, match="average reference"):
        model.transform(epochs.copy().set_eeg_reference("average"))
    epochs.info["bads"] = ["Pz"]
    with pytest.warns(RuntimeWarning, match="marked bad.*Pz"):
        model.transform(epochs)
    with pytest.raises(RuntimeError, match="not fitted"):
        EvokedSFPCA().transform(epochs)


def test_a_real_subject_has_a_p1_an_n170_and_a_p3(real_data):
    epochs = mne.read_epochs(real_data / "erp/co2c0000337-epo.fif.gz").drop_channels("Cz")
    model = EvokedSFPCA().fit(epochs.crop(0, 0.6).apply_baseline((0, 0.05)).set_eeg_reference())
    peaks = model.get_components() * model.time_courses_.sum(axis=1)
    for channel, sign, first, last in (
        ("PO7", 1, 90, 130),
        ("PO7", -1, 150, 190),
        ("Pz", 1, 300, 500),
    ):
        (waves,) = np.nonzero((first < 1e3 * model.latencies_) & (1e3 * model.latencies_ < last))
        at_channel = sign * peaks[model.ch_names.index(channel), waves]
        assert np.any(at_channel > 0.7 * np.abs(peaks[:, waves]).max(axis=0))
