"""Cleaned recordings in every format, as MNE's own readers and as `read_recording` see them."""

import tracemalloc
import warnings
from collections import Counter

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.io.output import brainvision, content, fif
from sfpca_neuro.io.recordings import read_recording
from sfpca_neuro.io.writers import FORMATS, check_format, file_names, write_recording

# MNE reads metadata with an argument that pandas has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

SEEDS = range(6)


@pytest.fixture
def written(tmp_path):
    """Write in a new folder; return the file to open, and the warning or an empty text."""

    def write(inst, name):
        (folder := tmp_path / f"out{len(list(tmp_path.iterdir()))}").mkdir()
        path = folder / file_names("a", name, epochs=isinstance(inst, mne.BaseEpochs))[0]
        with warnings.catch_warnings(record=True) as told:
            warnings.simplefilter("always")
            files = write_recording(inst, path, name)
        assert files[0] == path
        assert sorted(files) == sorted(folder.iterdir())
        assert len(told) <= 1
        return path, "".join(str(each.message) for each in told)

    return write


def noise(names=("Fz", "Cz"), types="eeg", sfreq=100.0, n_times=1000, first_samp=0):
    data = 1e-5 * np.random.default_rng(0).standard_normal((len(names), n_times))
    return mne.io.RawArray(data, mne.create_info(list(names), sfreq, types), first_samp)


def plainly(path, epochs=False):
    if not epochs:
        return mne.io.read_raw(path, preload=True, verbose="error")
    if path.suffix == ".set":
        return mne.read_epochs_eeglab(path, verbose="error")
    return mne.read_epochs(path, proj=False, verbose="error")


def annotated_samples(raw):
    events, _ = mne.events_from_annotations(raw, lambda text: 1, regexp=None)
    return Counter(events[:, 0] - raw.first_samp)


def triggers(raw):
    events = mne.find_events(raw, raw.ch_names[-1], initial_event=True, verbose="error")
    return (events - [raw.first_samp, 0, 0]).tolist()


def spans(inst):
    notes, sfreq = inst.annotations, inst.info["sfreq"]
    limits = np.round(sfreq * np.array([notes.onset, notes.onset + notes.duration])).T.tolist()
    return sorted(zip(limits, notes.description, map(sorted, notes.ch_names), strict=True))


def positions(inst):
    return np.array([channel["loc"][:3] for channel in inst.info["chs"][:12]], float)


def assert_same_samples(meant, found, name):
    ours = meant.get_data()
    error = np.abs(found.get_data()[..., : ours.shape[-1]] - ours)
    step = np.ptp(ours, axis=-1, keepdims=True) / 2**16
    assert np.all(error <= {"fif": 0, "edf": step}.get(name, 2**-22 * np.abs(ours)))


def facts(inst):
    """By the words with which a warning names each, what a file may lose."""
    info = inst.info
    shared = {
        "bad channels": [name in info["bads"] for name in inst.ch_names],
        "channel names": inst.ch_names,
        "channel types": inst.get_channel_types(),
        "channel units": [channel["unit"] for channel in info["chs"][:-1]],
        "channel positions": np.nan_to_num(positions(inst)).round(5).tolist(),
        "date": info["meas_date"],
        "sampling rate": np.float32(info["sfreq"]),
        "projectors": [(each["active"], *each["data"]["col_names"]) for each in info["projs"]],
        "line frequency": info["line_freq"],
    }
    if isinstance(inst, mne.io.BaseRaw):
        return shared | {"first sample": inst.first_samp, "length": inst.n_times}
    return shared | {
        "events": (inst.events.tolist(), inst.event_id),
        "baseline": inst.baseline and np.round(inst.baseline, 5).tolist(),
        "drop log": (inst.drop_log, inst.selection.tolist()),
        "metadata": inst.metadata is not None and inst.metadata.round(6).to_numpy().tolist(),
    }


def assert_losses_are_named(meant, found, warning):
    ours, theirs = facts(meant), facts(found)
    lost = {what for what in ours if ours[what] != theirs[what]}
    assert lost == {what for what in ours if f" {what}" in warning.replace("so events", "")}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_recording_is_kept_or_the_loss_is_named(random_recording, written, seed, name):
    raw = random_recording(seed, meg=seed % 2 == 1)
    before = random_recording(seed, meg=seed % 2 == 1)
    path, warning = written(raw, name)
    assert_array_equal(raw.get_data(), before.get_data())
    assert (facts(raw), spans(raw)) == (facts(before), spans(before))

    found = plainly(path)
    assert_same_samples(raw, found, name)
    assert triggers(found) == triggers(raw)
    assert annotated_samples(raw) <= annotated_samples(found)
    assert_losses_are_named(raw, found, warning)
    good = [~np.isnan(each.get_data(0, reject_by_annotation="nan")[0]) for each in (raw, found)]
    assert_array_equal(*map(np.flatnonzero, good))
    assert any(text.startswith("EDGE") for text in found.annotations.description)

    restored = read_recording(path)
    assert_same_samples(raw, restored, name)
    assert (facts(restored), spans(restored)) == (facts(raw), spans(raw))
    assert triggers(restored) == triggers(raw)


@pytest.mark.parametrize("name", ["fif", "eeglab"])
@pytest.mark.parametrize("seed", SEEDS)
def test_random_epochs_are_kept_or_the_loss_is_named(random_recording, written, seed, name):
    epochs = random_recording(seed, epochs=True, meg=seed % 2 == 1)
    path, warning = written(epochs, name)
    found, restored = plainly(path, epochs=True), read_recording(path)
    assert_losses_are_named(epochs, found, warning)
    for each in (found, restored):
        assert_same_samples(epochs, each, name)
        assert_allclose(each.times, epochs.times, atol=1e-6)
    assert (facts(restored), spans(restored)) == (facts(epochs), spans(epochs))
    if epochs.metadata is not None:
        pd.testing.assert_frame_equal(restored.metadata, epochs.metadata)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    ("sfreq", "first_samp", "date"),
    [(500.0, 0, None), (128.0, 0, 1e9), (128.0, 77, None), (1000 / 3, 1001, 1e9)],
)
def test_events_midway_between_samples_stay_on_their_side(written, name, sfreq, first_samp, date):
    raw = noise(sfreq=sfreq, first_samp=first_samp).set_meas_date(date)
    samples = np.arange(10, 900, 3) + np.resize([0.5, 0.497, 0.503], 297)
    raw.set_annotations(mne.Annotations(samples / sfreq, 0, "Note/go"))
    path, warning = written(raw, name)
    assert annotated_samples(plainly(path)) == annotated_samples(raw)
    assert "annotations" not in warning


def test_fif_keeps_events_on_their_samples_after_many_hours(written):
    raw = noise(sfreq=5000.0, first_samp=5000 * 8 * 3600)
    raw.set_annotations(mne.Annotations(np.arange(1, 900, 7) / 5000, 0, "go"))
    assert annotated_samples(plainly(written(raw, "fif")[0])) == annotated_samples(raw)


@pytest.mark.parametrize("other", ["Ц3 &lt", "a name of more than 15 letters"])
def test_fif_keeps_names_in_any_script(written, other):
    raw = noise(["Näse", other]).set_eeg_reference(projection=True)
    raw.set_annotations(mne.Annotations(1, 1, "BAD_größe: 目 &amp;", ch_names=[["Näse"]]))
    raw.info["bads"] = ["Näse"]
    path, warning = written(raw, "fif")
    found = plainly(path)
    assert (found.ch_names, found.info["bads"], warning) == (raw.ch_names, ["Näse"], "")
    assert found.info["projs"][0]["data"]["col_names"] == raw.ch_names
    assert spans(found) == spans(raw)


@pytest.mark.parametrize("name", ["fif", "eeglab"])
def test_epochs_with_odd_event_names_are_restored(written, name):
    events = np.array([[100, 0, 1], [300, 0, 2], [500, 0, 2]])
    epochs = mne.Epochs(noise(), events, {"目": 1, "a;b": 2}, preload=True)
    path, warning = written(epochs, name)
    assert "names and sample numbers of the events" in warning
    assert facts(read_recording(path)) == facts(epochs)


def saved(tmp_path, fmt):
    """As an amplifier's software would: with a calibration that is no power of two."""
    raw = noise([f"E{k}" for k in range(20)], n_times=5000)
    for channel in raw.info["chs"]:
        channel["cal"] = 3.3e-8
    raw.save(tmp_path / "source_raw.fif", fmt=fmt)
    return mne.io.read_raw(tmp_path / "source_raw.fif")


@pytest.mark.parametrize("fmt", ["short", "int", "single", "double"])
def test_fif_keeps_the_size_and_the_untouched_samples_of_its_source(tmp_path, written, fmt):
    raw = saved(tmp_path, fmt).load_data()
    raw[:, 100:200] = 0.37 * raw.get_data(start=100, stop=200)
    raw.annotations.append(1, 1, "sfpca_removed_blink")
    path, warning = written(raw, "fif")
    error = plainly(path).get_data() - raw.get_data()
    assert not np.delete(error, slice(100, 200), axis=1).any()
    assert np.abs(error).max() <= (3.3e-8 / 2 if fmt in ("short", "int") else 1e-11)
    assert path.stat().st_size - (tmp_path / "source_raw.fif").stat().st_size < 200
    assert not warning


@pytest.mark.parametrize(("spoil", "stored"), [("overflow", "int"), ("reference", "single")])
def test_fif_widens_integers_that_cannot_hold_the_result(tmp_path, written, spoil, stored):
    raw = saved(tmp_path, "short").load_data()
    if spoil == "overflow":
        raw[0, 150] = 40000 * raw.info["chs"][0]["cal"]
    else:
        raw.set_eeg_reference()
    found = mne.io.read_raw(written(raw, "fif")[0])
    assert found.orig_format == stored
    assert_allclose(found.get_data(), raw.get_data(), rtol=1e-7)


class Computed(mne.io.BaseRaw):
    """A long recording whose samples exist only while they are read."""

    def __init__(self, n_times):
        super().__init__(mne.create_info(32, 1000.0, "eeg"), last_samps=[n_times - 1])

    def _read_segment_file(self, data, idx, fi, start, stop, cals, mult):
        data[:] = 1e-9 * np.add.outer(np.arange(32)[idx], np.arange(start, stop))


def test_fif_is_written_and_verified_in_blocks_and_split(written, monkeypatch):
    monkeypatch.setattr(content, "_BLOCK_VALUES", 2**15)
    monkeypatch.setattr(fif, "_SPLIT_BYTES", 10**7)
    raw = Computed(100_001)
    raw.set_annotations(mne.Annotations([1, 99], 0.5, "BAD_x"))
    written(noise(), "fif")  # so that imports are not counted
    tracemalloc.start()
    path, warning = written(raw, "fif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 32 * raw.n_times / 5
    found = mne.io.read_raw(path)
    assert (len(found.filenames), raw.preload, warning) == (3, False, "")
    assert_array_equal(found.get_data(), raw.get_data())
    assert spans(found) == spans(raw)


def test_a_pause_takes_no_room_in_fif(written):
    raw = noise()
    whole = written(raw, "fif")[0].stat().st_size
    raw[:, 300:600] = 0
    raw.annotations.append(3, 3, "BAD_ACQ_SKIP")
    found = plainly(path := written(raw, "fif")[0])
    assert path.stat().st_size < whole - 8 * 2 * 300
    assert_array_equal(found.get_data(), raw.get_data())
    assert [span[:2] for span in spans(found)] == [([300, 600], "BAD_ACQ_SKIP")]


def test_ctf_compensation_can_still_be_changed(real_data, written):
    raw = mne.io.read_raw(real_data / "recordings/ctf_comp_raw.fif", preload=True)
    outputs = plainly(written(raw, "fif")[0]), read_recording(written(raw, "brainvision")[0])
    meant = raw.apply_gradient_compensation(0).get_data("mag")
    for each in outputs:
        error = each.apply_gradient_compensation(0).get_data("mag") - meant
        assert np.linalg.norm(error) < 1e-5 * np.linalg.norm(meant)


def test_edf_keeps_the_untouched_samples_of_an_edf_source(written):
    raw = plainly(written(noise().set_meas_date(1e9), "edf")[0])
    raw[:, 100:200] = 0.37 * raw.get_data(start=100, stop=200)
    path, warning = written(raw, "edf")
    assert_array_equal(plainly(path).get_data(start=200), raw.get_data(start=200))
    assert not warning


@pytest.mark.parametrize("seed", range(3))
def test_a_strict_reader_of_edf_agrees(random_recording, written, seed):
    edfio = pytest.importorskip("edfio")
    raw = random_recording(seed)
    file = edfio.read_edf(written(raw, "edf")[0])
    assert file.is_continuous
    assert file.signals[0].sampling_frequency == pytest.approx(raw.info["sfreq"])
    assert_allclose(file.signals[0].data[: raw.n_times], 1e6 * raw.get_data(0)[0], atol=0.01)
    assert "BAD_motion" in [note.text for note in file.annotations]


def with_values(row, values):
    raw = noise(["Fz", "STI 014"], ["eeg", "stim"])
    raw[1, :] = 0
    raw[row, 500 : 500 + len(values)] = values
    return raw


@pytest.mark.parametrize(
    ("name", "row", "values", "message"),
    [
        ("edf", 1, [1, 2**17 + 1], "trigger codes of STI 014"),
        ("brainvision", 1, [2**24 + 1], "trigger codes of STI 014"),
        ("eeglab", 1, [2**25 + 1], "trigger codes of STI 014"),
        ("edf", 0, [np.nan], "missing or infinite samples of Fz"),
        ("edf", 0, [10.0], "flatten Fz"),
    ],
)
def test_a_format_that_would_destroy_data_is_refused(tmp_path, name, row, values, message):
    raw = with_values(row, values)
    with pytest.raises(ValueError, match=f"{message}.*format=fif"):
        check_format(raw, name)
    with pytest.raises(ValueError, match=message):
        write_recording(raw, tmp_path / file_names("a", name, epochs=False)[0], name)
    assert not list(tmp_path.iterdir())


def test_a_coarse_channel_of_edf_is_named(written):
    assert "resolution of Fz" in written(with_values(0, [0.1]), "edf")[1]


@pytest.mark.parametrize("name", ["fif", "brainvision", "eeglab"])
def test_missing_samples_stay_missing(written, name):
    found = plainly(written(with_values(0, [np.nan, np.inf]), name)[0])
    assert_array_equal(found.get_data(0, 500, 502), [[np.nan, np.inf]])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda raw: raw.apply_function(lambda x: 1.0001 * x, "Fz"), "other samples in Fz"),
        (lambda raw: raw.apply_function(lambda x: x // 2, "STI 014"), "other samples in STI 014"),
        (lambda raw: raw.crop(0, 9), "other numbers"),
    ],
)
def test_a_file_that_reads_back_wrongly_is_not_put_in_place(tmp_path, monkeypatch, fault, message):
    write = brainvision.write
    monkeypatch.setattr(brainvision, "write", lambda r, *a, **k: write(fault(r.copy()), *a, **k))
    with pytest.raises(OSError, match=f"a.vhdr was not written.*{message}"):
        write_recording(with_values(1, [4]), tmp_path / "a.vhdr", "brainvision")
    assert not list(tmp_path.iterdir())


def test_an_event_that_a_writer_moves_is_named(written, monkeypatch):
    monkeypatch.setattr(brainvision, "marks_of", lambda raw: [content.Mark(101, 101, "Note/go")])
    raw = noise().set_annotations(mne.Annotations(1, 0, "Note/go"))
    assert "their times ('Note/go')" in written(raw, "brainvision")[1]


def test_no_file_of_a_recording_is_overwritten(tmp_path):
    (tmp_path / "a.vmrk").write_text("mine")
    with pytest.raises(FileExistsError, match=r"a\.vmrk"):
        write_recording(noise(), tmp_path / "a.vhdr", "brainvision")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


@pytest.fixture
def with_sidecar(written):
    raw = noise()
    raw.info["bads"] = ["Cz"]
    path = written(raw, "brainvision")[0]
    return path, path.with_name("a.sfpca.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_sidecar_that_an_editor_saved_again_is_read(with_sidecar, encoding):
    path, sidecar = with_sidecar
    sidecar.write_text(sidecar.read_text("utf-8"), encoding, newline="\r\n")
    assert read_recording(path).info["bads"] == ["Cz"]


def test_a_sidecar_does_not_undo_an_edit_of_the_recording(with_sidecar):
    path, _ = with_sidecar
    with path.with_suffix(".vmrk").open("a") as markers:
        markers.write("Mk2=Stimulus,S  1,50,1,0\n")
    with pytest.warns(RuntimeWarning, match="not applied.*bad channels"):
        assert list(read_recording(path).annotations.description) == ["Stimulus/S  1"]


@pytest.mark.parametrize("text", ["", "[]", '{"format": "another"}'])
def test_a_damaged_sidecar_is_named(with_sidecar, text):
    path, sidecar = with_sidecar
    sidecar.write_text(text)
    with pytest.raises(ValueError, match=r"a\.sfpca\.json is damaged"):
        read_recording(path)
