import json
import pickle
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, penalties, read_sfpca
from sfpca_neuro.io.model_file import FORMAT_VERSION

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture
def saved(model, tmp_path):
    model.save(tmp_path / "a-sfpca.h5")
    return tmp_path / "a-sfpca.h5"


def assert_same_behaviour(one, other, inst):
    assert_array_equal(one.get_components(), other.get_components())
    assert_array_equal(one.get_sources(inst).get_data(), other.get_sources(inst).get_data())
    assert_array_equal(*(m.apply(inst.copy(), exclude=[0]).get_data() for m in (one, other)))
    assert one.parameter_table() == other.parameter_table()


def stored_recording(expected):
    types = expected["ch_types"].tolist() if "ch_types" in expected else "eeg"
    info = mne.create_info(expected["ch_names"].tolist(), float(expected["sfreq"]), types)
    return mne.io.RawArray(expected["data"].astype(float), info)


def test_a_reloaded_model_is_the_same(model, raw, tmp_path):
    model.exclude, model.labels_ = np.array([1]), {"$array": [np.int64(1)]}
    model.save(tmp_path / "a.h5")
    loaded = read_sfpca(tmp_path / "a.h5")
    assert_same_behaviour(model, loaded, raw)
    assert (loaded.exclude, loaded.labels_) == ([1], {"$array": [1]})
    assert loaded.info.get_montage() == model.info.get_montage()
    assert_same_behaviour(model, pickle.loads(pickle.dumps(loaded)), raw)


def test_settings_and_odd_names_survive(quick, raw, tmp_path):
    raw.rename_channels({"Cz": "<script>", "Pz": "$x_1$ µ/极", "Fz": "=1+1"})
    model = quick(
        temporal_penalty=penalties.Lasso(nonnegative=True),
        temporal_smoothness=[5.0, 20.0],
        noise_cov=mne.make_ad_hoc_cov(raw.info),
    )
    model.fit(raw, decim=2, reject={"eeg": 1e-3}).save(tmp_path / "a.h5")
    loaded = read_sfpca(tmp_path / "a.h5")
    assert loaded.ch_names == raw.ch_names
    assert_same_behaviour(model, loaded, raw)
    assert loaded.temporal_penalty.nonnegative
    assert_same_behaviour(model, loaded.fit(raw, decim=2), raw)


def test_the_file_holds_nothing_of_the_subject(quick, raw, tmp_path):
    raw.info["subject_info"] = {"last_name": "Surname"}
    quick().fit(raw).save(tmp_path / "a.h5")
    assert b"Surname" not in (tmp_path / "a.h5").read_bytes()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_file_of_each_version_still_gives_its_stored_results(version, tmp_path):
    with h5py.File(DATA / f"model-v{version}.h5") as file:
        assert file.attrs["version"] == version
    with np.load(DATA / f"model-v{version}-expected.npz") as expected:
        raw = stored_recording(expected)
        model = read_sfpca(DATA / f"model-v{version}.h5")
        assert model.exclude == expected["exclude"].tolist() != []
        assert_allclose(model.get_components(), expected["maps"])
        assert_allclose(model.get_sources(raw).get_data(), expected["sources"], atol=1e-11)
        removed = raw.get_data() - model.apply(raw.copy()).get_data()
        assert_allclose(removed, expected["removed"], atol=1e-11)
        assert_array_equal(model.p_values_, expected["p_values"] if version > 1 else np.nan)
    model.save(tmp_path / "again.h5")
    assert_same_behaviour(model, read_sfpca(tmp_path / "again.h5"), raw)


def test_the_file_of_version_4_has_each_guide_and_detector_and_gives_its_events():
    with h5py.File(DATA / "model-v4.h5") as file:
        fit = json.loads(file["state"][()].tobytes())["fit"]
    spike, blink, heart = (r["shape"]["detector"] for r in fit["unmixing"]["readout"]["rules"])
    assert fit["guides"] == ["examples/spike", "eyes", "heart"]
    assert spike["guard"]["count"] > 0
    assert (blink["upward"], heart["reference"]) == (True, "ECG")
    model = read_sfpca(DATA / "model-v4.h5")
    with np.load(DATA / "model-v4-expected.npz") as expected:
        raw = stored_recording(expected)
        assert model.label_components(raw) == expected["labels"].tolist()
        assert_array_equal(model.get_events(raw).to_events(), expected["events"])


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_model_from_before_the_guided_search_seeks_nothing(version):
    assert read_sfpca(DATA / f"model-v{version}.h5").seek == ()


def test_a_refused_or_failed_save_leaves_the_old_file(model, saved, monkeypatch):
    old = saved.read_bytes()
    with pytest.raises(FileExistsError, match="overwrite=True"):
        model.save(saved)
    with pytest.raises(RuntimeError, match="not fitted"):
        SFPCA().save(saved, overwrite=True)

    def disk_full(*args, **kwargs):
        raise OSError("No space left on device")

    monkeypatch.setattr(h5py.Group, "create_dataset", disk_full)
    with pytest.raises(OSError, match="No space"):
        model.save(saved, overwrite=True)
    assert saved.read_bytes() == old
    assert list(saved.parent.iterdir()) == [saved]


def test_a_newer_version_is_named(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["version"] = 99
    with pytest.raises(ValueError, match=r"a-sfpca\.h5 has format version 99.*Upgrade"):
        read_sfpca(saved)


def test_missing_foreign_and_truncated_files_are_named(saved):
    with pytest.raises(FileNotFoundError, match=r"absent\.h5"):
        read_sfpca(saved.with_name("absent.h5"))
    whole = saved.read_bytes()
    h5py.File(saved, "w").close()
    for content in (saved.read_bytes(), b"", whole[: len(whole) // 2], pickle.dumps({"a": 1})):
        saved.write_bytes(content)
        with pytest.raises(ValueError, match=r"a-sfpca\.h5 is damaged, or is not"):
            read_sfpca(saved)


def test_a_flipped_byte_is_noticed_or_harmless(model, saved):
    whole, noticed = saved.read_bytes(), 0
    for place in np.random.default_rng(0).integers(len(whole), size=25):
        saved.write_bytes(whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :])
        try:
            assert_array_equal(read_sfpca(saved).get_components(), model.get_components())
        except ValueError:
            noticed += 1
    assert noticed > 10


@pytest.mark.parametrize("fault", ["link", "outside", "huge", "text", "field"])
def test_only_plain_arrays_inside_the_file_are_read(saved, fault):
    other = saved.with_name("other.h5")
    other.write_bytes(saved.read_bytes())
    with h5py.File(saved, "r+") as file:
        name = "state" if fault == "field" else "array_0"
        old = file.pop(name)[()]
        if fault == "link":
            file[name] = h5py.ExternalLink(str(other), name)
        elif fault == "outside":
            file.create_dataset(name, old.shape, old.dtype, external=[(str(other), 0, old.nbytes)])
        elif fault == "huge":
            file.create_dataset(name, (10**6, 10**6), "f8", chunks=(10, 10))
        elif fault == "text":
            file[name] = "os.system"
        else:
            state = json.loads(old.tobytes())
            del state["fit"]["unmixing"]
            file[name] = np.frombuffer(json.dumps(state).encode(), np.uint8)
    with pytest.raises(ValueError, match=r"damaged.*(array_0|unmixing)"):
        read_sfpca(saved)
