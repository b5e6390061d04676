"""Which folder a recording gets, and which files in it may be replaced."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro.cohort.running.folder import OutputFolder
from sfpca_neuro.cohort.running.jobs import plan_jobs


def publish(path, files, overwrite=False, **notes):
    with OutputFolder(path).publishing(notes, overwrite=overwrite) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def contents(path):
    return {file.name: file.read_text() for file in path.iterdir() if file.name != "record.json"}


def test_only_our_own_files_are_replaced_or_removed(tmp_path):
    publish(tmp_path, {"a": "1", "stale": "1", "edited": "1"})
    (tmp_path / "edited").write_text("mine")
    (tmp_path / "notes").write_text("mine")
    for name in ("edited", "notes"):
        with pytest.raises(FileExistsError, match=f"{name} was written or edited"):
            publish(tmp_path, {"a": "2", name: "2"})
    assert contents(tmp_path) == {"a": "1", "stale": "1", "edited": "mine", "notes": "mine"}
    publish(tmp_path, {"a": "2"})
    assert contents(tmp_path) == {"a": "2", "edited": "mine", "notes": "mine"}
    publish(tmp_path, {"notes": "3"}, overwrite=True)
    assert contents(tmp_path) == {"edited": "mine", "notes": "3"}


def test_someone_elses_record_is_neither_trusted_nor_replaced(tmp_path):
    publish(tmp_path / "out", {"a": "1"})
    (tmp_path / "victim").write_text("1")
    record = json.loads((tmp_path / "out/record.json").read_text())
    record["outputs"]["../victim"] = record["outputs"]["a"]
    (tmp_path / "out/record.json").write_text(json.dumps(record))
    with pytest.raises(FileExistsError, match=r"record\.json"):
        publish(tmp_path / "out", {"b": "2"})
    publish(tmp_path / "out", {"b": "2"}, overwrite=True)
    assert (tmp_path / "victim").exists()


def test_a_stop_between_two_moves_is_repaired_by_the_next_run(tmp_path, monkeypatch):
    publish(tmp_path, {"a": "1", "b": "1"})
    replace = Path.replace

    def stop_at_b(source, target):
        if target.name == "b":
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", stop_at_b)
        publish(tmp_path, {"a": "2", "b": "2"})
    assert contents(tmp_path) == {"a": "2", "b": "1"}
    assert not OutputFolder(tmp_path).is_complete()
    (tmp_path / ".sfpca-unfinished-killed").mkdir()
    publish(tmp_path, {"a": "3", "b": "3"})
    assert contents(tmp_path) == {"a": "3", "b": "3"}
    assert OutputFolder(tmp_path).is_complete()


PARTS = st.sampled_from(["a", "A", "a_a", "a.b", "a_b", "<a>", "=a", "summary.csv", "x" * 200])


@given(st.lists(st.tuples(PARTS, PARTS, PARTS, st.sampled_from([".fif", ".edf"])), min_size=1))
def test_no_two_recordings_share_a_folder(tmp_path_factory, paths):
    base = tmp_path_factory.getbasetemp() / "absent"
    files = [base / top / folder / (stem + ending) for top, folder, stem, ending in paths]
    jobs = plan_jobs(files, base / "out")
    assert len({job.folder.name.lower() for job in jobs}) == len(set(files))
    assert all(job.folder.parent == base / "out" and "." not in job.folder.name for job in jobs)


def test_a_recording_keeps_its_folder_whatever_else_is_given(tmp_path):
    first, second, out = tmp_path / "s1/raw.fif", tmp_path / "s2/raw.fif", tmp_path / "out"
    assert [job.folder.name for job in plan_jobs([first, second], out)] == ["s1_raw", "s2_raw"]
    (job,) = plan_jobs(first, out)
    publish(job.folder, {"a": "1"}, sources=job.sources)
    assert [job.folder.name for job in plan_jobs([second, first], out)] == ["s2_raw", "raw"]
