import json
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import clean_cohort, read_sfpca
from sfpca_neuro.cli.main import main
from sfpca_neuro.datasets import simulate_eeg


@pytest.fixture(scope="module")
def sim():
    return simulate_eeg(sfreq=128, montage="biosemi32")


@pytest.fixture(scope="module")
def recording(sim, tmp_path_factory):
    """With an offset that a filter would take away, and a first sample other than 0."""
    file = tmp_path_factory.mktemp("clean") / "a_raw.fif"
    raw = mne.io.RawArray(sim.raw.get_data() + 1e-3, sim.raw.info, first_samp=500)
    raw.set_annotations(mne.Annotations([2], [0], ["tone"])).save(file)
    return file


@pytest.fixture(scope="module")
def results(recording):
    out, before = recording.parent / "out", recording.read_bytes()
    assert main(["clean", str(recording), "--out", str(out)]) == 0
    assert recording.read_bytes() == before
    return out / "a_raw"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """An empty working folder, and no drawing, which is most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)
    return tmp_path


@pytest.fixture
def study(sim, scratch):
    """A BIDS data set of two subjects, whose sidecars mark T7 as bad."""
    mne_bids = pytest.importorskip("mne_bids")
    pytest.importorskip("pybv")
    raw = sim.raw.copy().set_annotations(mne.Annotations([2], [0], ["tone"]))
    raw.info["bads"] = ["T7"]
    for subject in ("01", "02"):
        path = mne_bids.BIDSPath(subject, task="rest", datatype="eeg", root=scratch / "study")
        mne_bids.write_raw_bids(
            raw, path, format="BrainVision", allow_preload=True, verbose="error"
        )
    return scratch / "study"


def read_bids(root, description=None):
    from mne_bids import BIDSPath, read_raw_bids

    path = BIDSPath("01", task="rest", description=description, datatype="eeg", root=root)
    return read_raw_bids(path, verbose="error")


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def annotated(raw, prefix):
    inside, notes = np.zeros(raw.n_times, bool), raw.annotations
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        if text.startswith(prefix):
            first, last = (np.array([onset, onset + duration]) - raw.first_time) * raw.info["sfreq"]
            inside[round(first) : round(last)] = True
    return inside


def share_of_blink(sim, raw):
    """The true blink's regression weight in the good channels: 1 if it is whole, 0 if gone."""
    good = mne.pick_types(raw.info, eeg=True)
    course = sim.time_courses[0] - sim.time_courses[0].mean()
    blink = np.outer(sim.maps[good, 0], course)
    return np.vdot(blink, raw.get_data(good)) / np.vdot(blink, blink)


def test_the_blink_is_removed(sim, recording, results):
    assert share_of_blink(sim, mne.io.read_raw(recording)) > 0.9
    assert abs(share_of_blink(sim, mne.io.read_raw(results / "cleaned_raw.fif"))) < 0.15
    for figure in ("removed.png", "cleaning.png"):
        assert (results / figure).read_bytes().startswith(b"\x89PNG")


def test_samples_outside_the_annotations_keep_every_bit(recording, results):
    raw, cleaned = mne.io.read_raw(recording), mne.io.read_raw(results / "cleaned_raw.fif")
    inside = annotated(cleaned, "sfpca_removed_blink")
    assert 0 < inside.mean() < 0.5
    assert_array_equal(cleaned.get_data()[:, ~inside], raw.get_data()[:, ~inside])
    assert (cleaned.first_samp, cleaned.info["highpass"]) == (500, 0)
    tone = cleaned.annotations.description == "tone"
    assert_allclose(cleaned.annotations.onset[tone], raw.annotations.onset)


def test_mark_only_annotates_the_same_spans_and_changes_no_sample(recording, results, scratch):
    assert main(["clean", str(recording), "--mark-only", f"--model={results / 'model.h5'}"]) == 0
    marked = mne.io.read_raw("sfpca-clean/a_raw/cleaned_raw.fif")
    assert_array_equal(marked.get_data(), mne.io.read_raw(recording).get_data())
    removed = annotated(mne.io.read_raw(results / "cleaned_raw.fif"), "sfpca_removed")
    assert_array_equal(annotated(marked, "sfpca_marked_blink"), removed)


def test_cleaned_epochs_keep_their_baseline_and_their_projector_off(sim, scratch):
    raw = sim.raw.copy().set_eeg_reference(projection=True)
    events = mne.make_fixed_length_events(raw, start=1, duration=1.5)
    mne.Epochs(raw, events, tmin=-0.5, tmax=0.9, proj=False).save("a-epo.fif")
    assert main(["clean", "a-epo.fif", "--n-components=2"]) == 0
    files = "a-epo.fif", "sfpca-clean/a-epo/cleaned-epo.fif"
    before, after = (mne.read_epochs(file, proj=False) for file in files)
    assert (after.baseline, after.info["projs"][0]["active"]) == (before.baseline, False)
    assert_allclose(after.get_data()[..., after.times <= 0].mean(axis=-1), 0, atol=1e-11)
    assert 0 < (after.get_data() == before.get_data()).all(axis=(1, 2)).mean() < 1


def test_few_channels_are_warned_of_only_if_more_components_were_asked_for(sim, scratch, capsys):
    sim.raw.copy().pick(["Fp1", "Fp2", "T7", "T8"]).crop(0, 20).save("a_raw.fif")
    for words in [], ["--n-components=5"]:
        assert main(["clean", "a_raw.fif", *words]) == 0
        assert ("their rank is 4" in capsys.readouterr().err) == bool(words)


def test_a_format_that_would_change_triggers_is_refused_before_the_fit(
    random_recording, scratch, monkeypatch, capsys
):
    raw = random_recording(0, odd_names=False)
    raw[len(raw.ch_names) - 1, 5] = 2**20 + 1
    raw.save("a_raw.fif")
    monkeypatch.delattr("sfpca_neuro.SFPCA.fit")
    assert main(["clean", "a_raw.fif", "--format=edf"]) == 1
    assert "would change the trigger codes" in capsys.readouterr().err
    assert not list(scratch.rglob("cleaned*"))


def test_a_rerun_replaces_a_truncated_recording(recording, results, scratch):
    def status():
        return clean_cohort(recording, "out", model=results / "model.h5")[0]["status"]

    assert [status(), status()] == ["cleaned", "up to date"]
    file = Path("out/a_raw/cleaned_raw.fif")
    file.write_bytes(file.read_bytes()[:9000])
    assert status() == "cleaned"
    assert_array_equal(*(mne.io.read_raw(f).get_data() for f in (file, results / file.name)))


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--labels=wink", "--labels names 'wink'"),
        ("--model=absent.h5", "not a file"),
        ("--task=rest", "BIDS"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(recording, scratch, capsys, option, message):
    assert main(["clean", str(recording), option]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(scratch.iterdir())


def test_a_cleaned_data_set_is_read_back(sim, study):
    before, out = contents(study), Path("sfpca-clean")
    assert main(["clean", "study", "--subject=01"]) == 0
    assert contents(study) == before
    assert json.loads((out / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    rows = (out / "participants.tsv").read_text("utf-8-sig").splitlines()
    assert [row.split()[0] for row in rows] == ["participant_id", "sub-01"]
    raw, cleaned = read_bids(study), read_bids(out, "clean")
    assert cleaned.info["bads"] == ["T7"]
    assert "tone" in cleaned.annotations.description
    assert abs(share_of_blink(sim, cleaned)) < 0.15
    outside = ~annotated(cleaned, "sfpca_removed")
    assert 0.5 < outside.mean() < 1
    assert_allclose(cleaned.get_data()[:, outside], raw.get_data()[:, outside], atol=1e-10)


def test_the_sources_of_a_fitted_data_set_are_read_back(study):
    assert main(["fit", "study", "--subject=01", "--n-components=2"]) == 0
    model = read_sfpca("sfpca-fit/sfpca_sub-01_task-rest_eeg/model.h5")
    assert "T7" not in model.ch_names
    sources = read_bids("sfpca-fit", "sources")
    assert sources.ch_names == ["SFPCA000", "SFPCA001"]
    assert_allclose(sources.get_data(), model.get_sources(read_bids(study)).get_data(), atol=1e-10)


def test_results_are_not_written_among_the_raw_data(study, capsys):
    before = contents(study)
    assert main(["clean", "study", "--out=study"]) == 1
    assert "another BIDS data set" in capsys.readouterr().err
    assert contents(study) == before
