"""The notebooks run from top to bottom, and are stored clean."""

import json
import re
import socket
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from sfpca_neuro import read_sfpca
from sfpca_neuro.datasets import simulate_eeg
from sfpca_neuro.datasets.uci_trials import CHANNELS

NOTEBOOKS = sorted((Path(__file__).parents[1] / "tutorials").glob("*.ipynb"))
CASE_STUDY = "2_case_study"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Execute a notebook's cells in a temporary folder, and return what they printed."""

    def refuse(*arguments, **options):
        pytest.fail("The notebook uses the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.chdir(tmp_path)

    def execute(name, data):
        # With this set, the notebooks download nothing.
        monkeypatch.setenv("SFPCA_NEURO_TEST_DATA", str(data))
        namespace = {"__name__": "__main__"}
        for number, cell in enumerate(code_cells(NOTEBOOKS[0].with_stem(name)), start=1):
            source = "".join(cell["source"])
            exec(compile(source, f"{name}, code cell {number}", "exec"), namespace)
            if re.search(r"\.plot(_|\(\))|^draw\(", source, re.MULTILINE):
                assert plt.get_fignums(), f"No figure from:\n{source}"
            for figure in plt.get_fignums():
                plt.figure(figure).canvas.draw()
            plt.close("all")
        return capsys.readouterr().out

    return execute


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def write_trials(folder, count):
    """Made-up trials in the format of the UCI database, each with a frontal pulse."""
    rng = np.random.default_rng(0)
    frontal = np.array([{"FP": 90, "AF": 60}.get(name[:2], 5) for name in CHANNELS])
    folder.mkdir()
    for trial in range(count):
        pulse = np.roll(np.pad(np.hanning(50), (0, 206)), 20 + 40 * trial)
        values = np.outer(frontal, pulse) + rng.normal(0, 3, (len(CHANNELS), 256))
        lines = ["# co2a0000364.rd", f"# S2 nomatch, trial {trial}"]
        for name, row in zip(CHANNELS, values, strict=True):
            lines += [f"{trial} {name} {sample} {value:.3f}" for sample, value in enumerate(row)]
        (folder / f"co2a0000364.rd.{trial:03}").write_text("\n".join(lines))
    return folder


def numbers(pattern, printed):
    return np.array(re.findall(pattern, printed), dtype=float)


def test_the_first_fit_is_sparse_and_saved(run, tmp_path):
    printed = run("1_first_fit", tmp_path)
    zeros = re.search(r"exact zeros: \[(.*)\]", printed)[1].split()
    assert len(zeros) == 4
    # The high-pass spreads each event, and a source keeps the dips on both sides of it.
    assert min(map(float, zeros)) > 1 / 2
    simulated = simulate_eeg()
    raw = simulated.raw.filter(1.0, None)
    truth = mne.filter.filter_data(simulated.time_courses, raw.info["sfreq"], 1.0, None)
    sources = read_sfpca(tmp_path / "first-sfpca.h5").get_sources(raw).get_data()
    assert np.abs(np.corrcoef(truth, sources)[:4, 4:]).max(axis=1).min() > 0.95
    assert (tmp_path / "first-report.html").is_file()


def test_the_case_study_runs_on_made_up_trials(run, tmp_path):
    assert "4 trials of 57 channels" in run(CASE_STUDY, write_trials(tmp_path / "uci", 4))


def test_the_case_study_finds_the_blinks_that_ica_does(real_data, run):
    printed = run(CASE_STUDY, real_data)
    assert "10 trials of 57 channels" in printed
    map_r, time_r = numbers(r"\bICA\d+ +(-?[\d.]+) +(-?[\d.]+)", printed)[0]
    assert min(map_r, time_r) > 0.8


def test_the_penalties_are_drawn_without_a_warning(run, tmp_path):
    with warnings.catch_warnings(action="error"):
        assert "Warning" not in run("3_sparsity_and_smoothness", tmp_path)


@pytest.mark.filterwarnings("ignore:FastICA did not converge")  # as the notebook says it may
def test_both_methods_remove_the_blinks(run, tmp_path):
    errors = numbers(r"error ([\d.]+)", run("4_removing_blinks", tmp_path))
    assert len(errors) == 2
    assert errors.max() < 0.5


def test_the_fmri_networks_come_before_the_spare_component(run, tmp_path):
    found = numbers(r"component (\d): r = ([\d.]+)", run("5_fmri", tmp_path))
    assert sorted(found[:, 0]) == [0, 1, 2]
    assert found[:, 1].min() > 0.8


def test_real_blinks_are_removed_and_the_rest_is_unchanged(real_data, run):
    if not (real_data / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R03.edf").is_file():
        pytest.skip("needs S001R03.edf of the EEG Motor Movement/Imagery Dataset")
    printed = run("6_real_blinks", real_data)
    before, after = numbers(r"peaks at (\d+)", printed)
    assert after < 0.15 * before
    assert numbers(r"(\d+)% of the samples", printed)[0] > 40


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_clean_and_is_run_here(path):
    text = path.read_text(encoding="utf-8")
    cells = code_cells(path)
    assert all(not cell["outputs"] and cell["execution_count"] is None for cell in cells)
    assert not re.search(r"""["' ](/\w+/|[A-Z]:\\)""", text), "an absolute path"
    assert text.count("# Your own") == 1
    assert f'"{path.stem}"' in Path(__file__).read_text(encoding="utf-8")
