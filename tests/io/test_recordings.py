import shutil

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from sfpca_neuro.io.recordings import files_of, is_volume_file, read_recording

DATA = np.random.default_rng(0).normal(0, 1e-5, (4, 3, 100))
INFO = mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg")


def epochs():
    events = np.column_stack([np.arange(4) * 100, np.zeros(4, int), [1, 2, 1, 2]])
    return mne.EpochsArray(DATA, INFO, events, event_id={"left": 1, "right": 2})


def save_raw(path):
    mne.io.RawArray(np.hstack(DATA), INFO).save(path, verbose="error")
    return path


def write_edf(path, n_stated, n_written):
    fields = [("0", 8), ("X", 80), ("X", 80), ("01.01.20", 8), ("00.00.00", 8), (512, 8), ("", 44)]
    fields += [(n_stated, 8), (1, 8), (1, 4), ("Cz", 16), ("", 80), ("uV", 8), (-100, 8), (100, 8)]
    fields += [(-100, 8), (100, 8), ("", 80), (100, 8), ("", 32)]
    header = "".join(str(value).ljust(width) for value, width in fields)
    path.write_bytes(header.encode() + bytes(200 * n_written))
    return path


def test_fif_is_known_by_content_whatever_its_name(tmp_path):
    save_raw(tmp_path / "a-epo.fif")
    epochs().save(tmp_path / "b-ave.fif.gz", verbose="error")
    epochs().average().save(tmp_path / "c_raw.fif", verbose="error")
    raw = read_recording(tmp_path / "a-epo.fif")
    assert not raw.preload
    assert_allclose(raw.get_data(), np.hstack(DATA), rtol=1e-6)
    assert_allclose(read_recording(tmp_path / "b-ave.fif.gz").get_data(), DATA, rtol=1e-6)
    assert_allclose(read_recording(tmp_path / "c_raw.fif").data, DATA.mean(axis=0), rtol=1e-6)


def test_a_condition_chooses_epochs_or_an_average(tmp_path):
    cut, averaged = tmp_path / "a-epo.fif", tmp_path / "a-ave.fif"
    epochs().save(cut)
    mne.write_evokeds(averaged, epochs().average(by_event_type=True))
    assert_allclose(read_recording(cut, condition="right").get_data(), DATA[1::2], rtol=1e-6)
    assert read_recording(averaged, condition="right").comment == "right"
    with pytest.warns(UserWarning, match="the first, 'left'.*condition="):
        assert read_recording(averaged).comment == "left"
    for path in (cut, averaged):
        with pytest.raises(ValueError, match="no condition 'up'; it has 'left', 'right'"):
            read_recording(path, condition="up")
    with pytest.raises(ValueError, match="is continuous"):
        read_recording(save_raw(tmp_path / "a_raw.fif"), condition="left")


def test_epochs_of_eeglab(tmp_path):
    events = [(1 + 100 * index, "go", index + 1) for index in range(4)]
    content = {
        "data": 1e6 * DATA.transpose(1, 2, 0),
        "nbchan": 3,
        "pnts": 100,
        "trials": 4,
        "srate": 100.0,
        "xmin": 0.0,
        "xmax": 0.99,
        "chanlocs": np.array([(name,) for name in INFO.ch_names], dtype=[("labels", object)]),
        "event": np.array(events, dtype=[(key, object) for key in ("latency", "type", "epoch")]),
        "epoch": np.array(events, dtype=[(k, object) for k in ("latency", "eventtype", "event")]),
    }
    savemat(tmp_path / "cut.set", content, appendmat=False)
    assert_allclose(read_recording(tmp_path / "cut.set").get_data(), DATA, rtol=1e-6)


@pytest.mark.parametrize("kept", [0, 0.05, 0.7])
@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz", "a-epo.fif"])
def test_a_cut_fif_file_is_named(tmp_path, name, kept):
    path = tmp_path / name
    epochs().save(path) if "epo" in name else save_raw(path)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    verb = "is" if kept and name.endswith(".gz") else "may be"  # a gzip stream marks its end
    with pytest.raises(OSError, match=f"{name}, which {verb} truncated"):
        read_recording(path)


@pytest.mark.filterwarnings("ignore:Number of records from the header")
def test_a_cut_edf_file_is_told_from_one_of_unknown_length(tmp_path):
    assert read_recording(write_edf(tmp_path / "whole.edf", 5, 5)).n_times == 500
    assert read_recording(write_edf(tmp_path / "open.edf", -1, 3)).n_times == 300
    with pytest.raises(OSError, match=r"cut.edf.*promises 5 s of data, and it holds 3 s"):
        read_recording(write_edf(tmp_path / "cut.edf", 5, 3))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.fif", "does not exist"),
        ("notes.docx", "neither NIfTI nor"),
        ("a.fdt", "part of a.set"),
        ("a.set", "truncated, corrupt"),
        ("folder", "is a folder"),
    ],
)
def test_what_is_no_recording_is_explained(tmp_path, name, message):
    for present in ("notes.docx", "a.fdt", "a.set"):
        (tmp_path / present).write_text("text")
    (tmp_path / "folder").mkdir()
    with pytest.raises((OSError, ValueError), match=f"{name}.*{message}"):
        read_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("parts", "others"),
    [
        (["a.set", "a.FDT"], ["a.png", "ab.fdt"]),
        (["a.vhdr", "a.eeg", "old name.vmrk"], ["b.eeg"]),
        (["a-epo.fif", "a-epo-1.fif"], ["a-epo-old.fif"]),
        (["a_split-01_epo.fif", "a_split-02_epo.fif"], ["b_split-02_epo.fif"]),
        (["a.img", "a.hdr"], ["a.nii"]),
    ],
)
def test_the_parts_of_a_recording_are_found(tmp_path, parts, others):
    for name in parts + others:
        (tmp_path / name).write_bytes(b"MarkerFile=old name.vmrk\r\n")
    assert {file.name for file in files_of(tmp_path / parts[0])} == set(parts)
    assert is_volume_file(tmp_path / "a.hdr") == ("a.img" in parts)


def test_real_files_that_need_more(real_data, tmp_path):
    shielded = real_data / "recordings" / "vectorview_maxshield_raw.fif"
    with pytest.raises(ValueError, match="pass allow_maxshield=True"):
        read_recording(shielded)
    assert len(read_recording(shielded, allow_maxshield=True).info["projs"]) == 12
    shutil.copy(real_data / "recordings" / "test_raw.set", tmp_path)
    (tmp_path / "test_raw.fdt").write_bytes(bytes(1000))
    with pytest.raises(OSError, match=r"test_raw.set, which is truncated"):
        read_recording(tmp_path / "test_raw.set")
    assert len(read_recording(real_data / "uci-eeg" / "co2c0000337", condition="S1 obj")) == 10


def test_a_well_named_file_draws_no_remark_on_its_name(tmp_path):
    epochs().save(tmp_path / "a-epo.fif")
    epochs().average().save(tmp_path / "a-ave.fif")
    mne.set_log_file(log := tmp_path / "mne.log")
    try:
        assert (
            len(read_recording(tmp_path / "a-epo.fif"))
            == read_recording(tmp_path / "a-ave.fif").nave
        )
    finally:
        mne.set_log_file(None)
    assert "conform" not in log.read_text()
