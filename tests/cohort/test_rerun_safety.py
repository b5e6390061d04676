"""What a second run, or a mistaken option, does to the results of a cohort."""

import mne
import numpy as np
import pytest

from sfpca_neuro import fit_cohort, read_sfpca
from sfpca_neuro.cli.main import main
from sfpca_neuro.cohort.running.folder import OutputFolder
from sfpca_neuro.cohort.running.jobs import distinct_recordings, plan_jobs
from sfpca_neuro.datasets import simulate_eeg


@pytest.fixture
def raw():
    return simulate_eeg(duration=8, sfreq=64, montage="biosemi16", random_state=0).raw


def command(out, *arguments):
    return main(["fit", *map(str, arguments), "--n-components", "1", "--out", str(out)])


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_renamed_study_reuses_its_result_folders(raw, tmp_path):
    study = tmp_path / "pilot"
    (study / "data").mkdir(parents=True)
    raw.save(study / "data/rest_raw.fif")
    assert command(study / "results", study / "data/rest_raw.fif") == 0
    study = study.rename(tmp_path / "final")
    assert command(study / "results", study / "data/rest_raw.fif") == 0
    assert [path.parent.name for path in study.rglob("model.h5")] == ["rest_raw"]


def test_a_missing_file_leaves_earlier_results_as_they_were(raw, tmp_path):
    out, files = tmp_path / "results", [tmp_path / f"s{number}_raw.fif" for number in (1, 2)]
    for file in files:
        raw.save(file)
    assert command(out, *files) == 0
    before = snapshot(out)
    assert out / "matches.csv" in before
    assert command(out, tmp_path / "s3_raw.fif") != 0
    after = snapshot(out)
    assert [path.name for path in before if after.get(path) != before[path]] == []


def test_a_montage_that_matches_a_few_names_by_chance_is_refused(tmp_path, capsys):
    names = [f"A{number}" for number in range(1, 33)]  # 10-20 has A1 and A2, the earlobes
    data = np.random.default_rng(0).normal(scale=1e-5, size=(32, 512))
    file, out = tmp_path / "rest_raw.fif", tmp_path / "results"
    mne.io.RawArray(data, mne.create_info(names, 64, "eeg")).save(file)
    assert command(out, file, "--montage", "standard_1020") != 0
    assert "montage" in capsys.readouterr().err
    assert not list(out.rglob("model.h5"))


def test_the_high_pass_is_stored_when_only_some_channels_are_picked(raw, tmp_path):
    field = np.random.default_rng(0).normal(scale=1e-13, size=(1, raw.n_times))
    magnetometer = mne.io.RawArray(field, mne.create_info(["MEG1"], 64, "mag"))
    raw.add_channels([magnetometer], force_update_info=True).save(tmp_path / "rest_raw.fif")
    fit_cohort(tmp_path / "rest_raw.fif", tmp_path, picks="eeg", high_pass=1.5, n_components=1)
    model = read_sfpca(tmp_path / "rest_raw/model.h5")
    assert model.info["highpass"] == 1.5
    assert model.get_channel_types(unique=True) == ["eeg"]


@pytest.mark.parametrize(("first", "second"), [("fit", "clean"), ("clean", "fit")])
def test_one_command_does_not_remove_the_results_of_the_other(
    raw, tmp_path, capsys, monkeypatch, first, second
):
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)
    raw.save(file := tmp_path / "a_raw.fif")
    arguments = [str(file), "--n-components=1", f"--out={tmp_path / 'out'}"]
    assert main([first, *arguments]) == 0
    before = snapshot(tmp_path)
    assert main([second, *arguments]) == 1
    assert "would be lost. Give another --out" in capsys.readouterr().err
    assert snapshot(tmp_path) == before
    assert main([second, *arguments, "--overwrite"]) == 0


def test_the_parts_of_a_split_file_are_one_recording(raw, tmp_path):
    raw.copy().resample(1024).save(tmp_path / "a_raw.fif", split_size="1.7MB", fmt="double")
    raw.save(tmp_path / "b_raw.fif")
    raw.save(tmp_path / "b_raw-2.fif", verbose="error")  # only named like a part
    files = sorted(tmp_path.iterdir())
    assert files[0].name == "a_raw-1.fif"
    names = ["a_raw.fif", "b_raw-2.fif", "b_raw.fif"]
    assert [run.name for (run,) in distinct_recordings(files)] == names
    assert [run.name for run in distinct_recordings([files])[0]] == names
    with pytest.warns(RuntimeWarning, match=r"later part of a split file.*give .*a_raw\.fif"):
        assert distinct_recordings(files[0]) == [(files[0],)]


def test_a_run_that_was_killed_chooses_the_same_folders_again(tmp_path):
    files, out = [tmp_path / name / "a_raw.fif" for name in ("s1", "s2")], tmp_path / "out"
    first, second = plan_jobs(files, out)
    with OutputFolder(first.folder).publishing({"sources": first.sources}, overwrite=False):
        pass
    assert plan_jobs(files, out) == [first, second]
