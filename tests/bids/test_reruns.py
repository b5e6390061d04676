"""The same command finishes a derivative, and brings it up to date."""

import json
import shutil
from pathlib import Path

import pytest

from sfpca_neuro.io.checksums import checksum

STEM = "sub-01/eeg/sub-01_task-a"
EVENTS = [["onset", "duration", "trial_type"], [1, 0, "go"]]


def bids_files(out):
    """The bytes of all that is not hidden and is no result of a fit."""
    files = [*out.glob("sub-*/**/*"), *out.glob("*.tsv"), *out.glob("[dR.][aEb]*")]
    return {file.relative_to(out): file.read_bytes() for file in files if file.is_file()}


def test_a_kill_between_any_two_moves_is_finished_by_the_same_command(study, monkeypatch):
    study.add(), study.locate("sub-01/eeg/sub-01_space-MNI305", "MNI305")
    study.write(f"{STEM}_events.tsv", EVENTS)
    assert study.clean() == ["cleaned"]
    model = shutil.copy(next(study.out.glob("*/model.h5")), study.out.parent)
    # The run that is killed has files to add, to replace and to remove.
    for file in study.root.glob("sub-01/eeg/*MNI305*"):
        file.unlink()
    study.locate(), study.write(f"{STEM}_events.tsv", [*EVENTS, [2, 0, "stop"]])
    study.write(f"{STEM}_channels.json", {"status": {"Description": "By eye"}})
    killed, replace = [], Path.replace

    def copy_first(self, target):
        killed.append(shutil.copytree(study.out, study.out.with_name(f"killed{len(killed)}")))
        return replace(self, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_first)
        assert study.clean(model=model) == ["cleaned"]
    finished = bids_files(study.out)
    assert len(killed) > 15
    assert not any("MNI305" in place.name for place in finished)
    for study.out in killed:
        assert study.clean(model=model) in (["cleaned"], ["up to date"])
        assert bids_files(study.out) == finished
        assert not list(study.out.rglob(".sfpca-*-*"))


def test_corrections_reach_the_derivative_and_a_new_subject_disturbs_no_other(study):
    people, scans = [["participant_id", "age"], ["sub-01", "30"]], "sub-01/sub-01_scans.tsv"
    study.add(), study.write("participants.tsv", people)
    table = study.locate()
    assert study.clean() == ["cleaned"]

    study.add("sub-02/eeg/sub-02_task-a"), study.locate("sub-02/eeg/sub-02")
    study.write("participants.tsv", [people[0], ["sub-01", "31"], ["sub-02", "40"]])
    assert study.clean() == ["up to date", "cleaned"]
    assert [row["age"] for row in study.table("participants.tsv")] == ["31", "40"]

    table.write_text(table.read_text().replace("\t1\n", "\t2\n"))
    assert study.clean(subject="01") == ["cleaned"]
    assert (study.out / table.relative_to(study.root)).read_text() == table.read_text()
    study.write(scans, [["filename", "acq_time"], [f"{STEM[7:]}_eeg.vhdr", "2001-01-01T00:00:00Z"]])
    assert study.clean() == ["cleaned", "up to date"]
    assert study.table(scans)[0]["acq_time"] == "2001-01-01T00:00:00Z"
    assert len(study.table("participants.tsv")) == 2


def test_what_the_user_edited_in_the_derivative_is_not_lost(study):
    study.add(), study.write(f"{STEM}_events.tsv", EVENTS)
    table = study.locate()
    study.clean()
    copy = study.out / table.relative_to(study.root)
    copy.write_text("mine")
    (study.out / "participants.tsv").write_text("participant_id\tgroup\nsub-01\tx\n")
    study.add("sub-02/eeg/sub-02_task-a"), study.locate("sub-02/eeg/sub-02")
    table.write_text(table.read_text().replace("\t1\n", "\t2\n"))
    assert study.clean() == ["cleaned"] * 2
    assert copy.read_text() == "mine"
    assert "electrodes.tsv was written or edited by something else" in study.said
    assert [row["group"] for row in study.table("participants.tsv")] == ["x", "n/a"]

    (events := study.out / f"{STEM}_desc-clean_events.tsv").write_text("mine")
    assert "events.tsv was written or edited" in study.clean(subject="01")[0]
    assert events.read_text() == "mine"
    assert study.clean(subject="01", overwrite=True) == ["cleaned"]
    assert copy.read_text() == table.read_text()


@pytest.mark.parametrize("desc", ["", "_desc-filt"])
def test_the_output_of_release_0_2_is_taken_over(study, desc):
    """It was laid out as here, with sidecars that mne-bids generated."""
    source, _ = study.add(STEM + desc), study.locate()
    old = {
        f"{STEM}_desc-clean_{kind}": "generated"
        for kind in ("eeg.vhdr", "eeg.vmrk", "eeg.eeg", "eeg.json", "channels.tsv", "events.json")
    }
    folder = source.stem
    record = {
        "format": "sfpca-neuro fit, version 1",
        "sources": [str(source)],
        "derivatives": dict.fromkeys(old, checksum(b"generated")),
        "complete": True,
        "outputs": {"model.h5": [checksum(b"generated")]},
    }
    description = {"Name": "SFPCA", "BIDSVersion": "1.9.0", "DatasetType": "derivative"}
    old |= {
        f"{folder}/record.json": json.dumps(record),
        f"{folder}/model.h5": "generated",
        f"{folder}/notes.txt": "mine",
        "sub-01/eeg/sub-01_space-CapTrak_electrodes.tsv": "perhaps mine",
        "dataset_description.json": json.dumps(
            description | {"GeneratedBy": [{"Name": "sfpca-neuro", "Version": "0.2.0"}]}
        ),
        "participants.tsv": "participant_id\nsub-01\n",
        ".bidsignore": "/*_eeg*/\n/record.json\n",
    }
    for place, text in old.items():
        (study.out / place).parent.mkdir(parents=True, exist_ok=True)
        (study.out / place).write_text(text)
    assert study.clean() == ["cleaned"]
    assert [path.parent.name for path in study.out.rglob("model.h5")] == [f"sfpca_{folder}"]
    texts = [file.read_bytes() for file in study.out.rglob("*") if file.is_file()]
    assert b"mine" in texts and b"perhaps mine" in texts and b"generated" not in texts
    assert study.errors() == []
    assert study.clean() == ["up to date"]
