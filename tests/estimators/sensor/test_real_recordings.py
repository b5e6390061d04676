import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, read_sfpca

# Most of these files are a few seconds without any event.
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*cannot be told from ongoing", "ignore:.*taken for padding"
)


@pytest.fixture(scope="module")
def read(real_data):
    def read(name):
        path = real_data / "recordings" / name
        if "-ave" in name:
            return mne.read_evokeds(path, 0)
        options = {"allow_maxshield": "yes"} if "maxshield" in name else {}
        return mne.io.read_raw(path, **options, verbose="error")

    return read


@pytest.mark.parametrize(
    ("name", "montage", "n_channels", "n_located", "warning"),
    [
        ("test_raw.set", "test_chans.locs", 32, 32, None),
        ("dotted_names.edf", "standard_1005", 64, 64, None),
        ("clinical_names.edf", "standard_1020", 27, 27, "POL DC01"),
        ("biosemi.bdf", "biosemi64", 72, 64, "EXG1"),
        ("egi_raw.fif", None, 257, 257, "flat.*EEG 257"),
        ("vectorview-ave.fif.gz", None, 366, 366, None),
        ("vectorview_sss_raw.fif", None, 366, 366, None),
        ("vectorview_maxshield_raw.fif", None, 366, 366, None),
        ("ctf_comp_raw.fif", None, 274, 274, None),
        ("kit_raw.fif", None, 157, 157, None),
    ],
)
@pytest.mark.filterwarnings("ignore:The recording has steady line noise")  # the EGI file has
def test_every_file_is_fitted_saved_and_cleaned(
    real_data, read, quick, tmp_path, name, montage, n_channels, n_located, warning
):
    inst = read(name)
    if inst.times[-1] > 20:
        inst.crop(0, 20)
    if montage and montage.endswith(".locs"):
        montage = real_data / "recordings" / montage
    model = quick(temporal_smoothness="auto")  # the files' rates run from 128 to 2048 Hz
    if warning:
        with pytest.warns(RuntimeWarning, match=warning):
            model.fit(inst, montage=montage)
    else:
        model.fit(inst, montage=montage)
    assert model.get_components().shape == (n_channels, 2)
    assert model._fit.located.sum() == n_located
    assert model.explained_variance_ratio_.sum() > 0.01
    # Zeros at the end of a file are padding, and are not fitted.
    assert model.n_samples_ == np.flatnonzero(inst.get_data(model.ch_names).any(axis=0))[-1] + 1
    active = np.count_nonzero(model.get_sources(inst).get_data(), axis=1)
    assert_array_equal(active / model.n_samples_, model.active_fraction_)
    model.save(tmp_path / "model.h5")
    cleaned = [
        each.apply(inst.copy(), exclude=[0], on_baseline="ignore").get_data()
        for each in (model, read_sfpca(tmp_path / "model.h5"))
    ]
    assert_array_equal(*cleaned)
    changed = {inst.ch_names[row] for row in np.flatnonzero((cleaned[0] != inst.get_data()).any(1))}
    assert set() < changed <= set(model.ch_names)


def test_another_compensation_grade_is_refused(read, quick):
    raw = read("ctf_comp_raw.fif").load_data()
    model = quick(1).fit(raw, picks="meg")
    assert set(model.info.get_channel_types()) == {"mag"}
    with pytest.raises(ValueError, match=r"grade 3.*grade 0"):
        model.apply(raw.apply_gradient_compensation(0), exclude=[0])


def test_maxwell_filtered_data_stay_in_their_subspace(read, quick):
    raw = read("vectorview_sss_raw.fif").pick("mag").load_data()
    outside = np.linalg.svd(raw.get_data())[0][:, 90:]
    removed = raw.get_data() - quick().fit(raw).apply(raw.copy(), exclude=[0]).get_data()
    assert np.linalg.norm(outside.T @ removed) < 1e-5 * np.linalg.norm(removed)


def test_whitening_respects_active_projectors(read, quick):
    evoked = read("vectorview-ave.fif.gz").pick("data")
    model = quick(noise_cov=mne.make_ad_hoc_cov(evoked.info)).fit(evoked)
    cleaned = model.apply(evoked.copy(), exclude=[0], on_baseline="ignore")
    removed = evoked.data - cleaned.data
    for projector in evoked.info["projs"]:
        rows = [evoked.ch_names.index(name) for name in projector["data"]["col_names"]]
        along = projector["data"]["data"] @ removed[rows]
        assert_allclose(along, 0, atol=1e-4 * np.abs(removed[rows]).max())


def test_the_real_blink_is_found_and_removed(real_data, read):
    montage = mne.channels.read_custom_montage(real_data / "recordings" / "test_chans.locs")
    raw = read("test_raw.set").load_data()
    raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
    raw.set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    filtered = raw.copy().filter(1, None)
    model = SFPCA().fit(filtered, montage=montage)
    blinks = mne.preprocessing.find_eog_events(filtered, ch_name="FPz")

    def swing(inst):
        locked = mne.Epochs(inst, blinks, tmin=-0.5, tmax=0.5, baseline=None, picks="FPz")
        return np.ptp(locked.average().data)

    for channel in (None, "FPz"):
        found, _ = model.find_bads_eog(filtered, channel)
        assert model.parameter_table()[found[0]]["peak channel"] == "FPz"
        for inst in (filtered, raw):
            assert swing(model.apply(inst.copy(), exclude=found)) < 0.2 * swing(inst)


@pytest.mark.parametrize(
    ("name", "montage", "channel"),
    [
        ("test_raw.set", "test_chans.locs", "EEG 000"),
        ("dotted_names.edf", "standard_1005", "Fp1."),
    ],
    ids=["EOG channels typed as EEG", "blinks among larger eye movements"],
)
def test_blinks_are_removed_from_harder_recordings(real_data, read, name, montage, channel):
    raw = read(name).load_data().crop(0, 120).filter(1, None)
    if montage.endswith(".locs"):
        montage = real_data / "recordings" / montage
    model = SFPCA().fit(raw, montage=montage)
    cleaned = model.apply(raw.copy(), exclude=model.find_bads_eog(raw, channel)[0])
    blinks = mne.preprocessing.find_eog_events(raw, ch_name=channel)[:, 0]
    before, after = (np.median(inst.get_data(channel)[0, blinks]) for inst in (raw, cleaned))
    assert abs(after) < 0.2 * abs(before)


def eegbci(real_data, name):
    path = real_data / "MNE-eegbci-data/files/eegmmidb/1.0.0" / name[:4] / f"{name}.edf"
    raw = mne.io.read_raw(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    return raw.crop(0, raw.times[-1] - 1).filter(1, None)


@pytest.mark.parametrize("name", ["S001R06", "S003R01"])
def test_real_blinks_are_one_component_without_a_low_pass(real_data, name):
    raw = eegbci(real_data, name)
    model = SFPCA().fit(raw, montage="standard_1005")
    assert model.label_components(raw).count("blink") == 1
    cleaned = model.apply(raw.copy(), exclude=model.labels_["blink"])
    blinks = mne.preprocessing.find_eog_events(raw, ch_name="Fp1", thresh=250e-6)[:, 0]
    before, after = (np.median(inst.get_data("Fp1")[0, blinks]) for inst in (raw, cleaned))
    assert abs(after) < 0.2 * abs(before)


def test_a_blink_that_one_electrode_alone_is_close_to_is_no_bad_channel(real_data, read):
    montage = mne.channels.read_custom_montage(real_data / "recordings" / "test_chans.locs")
    raw = read("test_raw.set").load_data().crop(0, 119).filter(1, 40)
    raw.rename_channels(dict(zip(raw.ch_names, montage.ch_names, strict=True)))
    model = SFPCA().fit(raw.drop_channels(["EOG1", "EOG2"]), montage=montage)
    assert model.label_components(raw)[0] == "blink"
