"""The notebooks run from top to bottom, and are stored clean."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from sfpca_neuro.datasets.uci_trials import CHANNELS

NOTEBOOKS = sorted((Path(__file__).parents[1] / "tutorials").glob("*.ipynb"))
CASE_STUDY = "2_case_study"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Execute a notebook in a temporary folder, and return what it printed."""
    nbclient = pytest.importorskip("nbclient", reason="needs nbclient, from the docs extra")
    pytest.importorskip("ipykernel", reason="needs ipykernel, from the docs extra")
    import nbformat

    # A kernel of our own, since the user's "python3" may belong to another environment.
    kernel = tmp_path / "jupyter" / "kernels" / "under-test"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command, "display_name": kernel.name, "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / "jupyter"))
    monkeypatch.delenv("MPLBACKEND")  # so that figures are drawn inline, as for a reader

    def execute(name, data):
        # With this set, the case study downloads nothing.
        monkeypatch.setenv("SFPCA_NEURO_TEST_DATA", str(data))
        notebook = nbformat.read(NOTEBOOKS[0].with_stem(name), as_version=4)
        place = {"metadata": {"path": str(tmp_path)}}
        client = nbclient.NotebookClient(
            notebook, kernel_name=kernel.name, timeout=600, resources=place
        )
        cells = [cell for cell in client.execute().cells if cell.cell_type == "code"]
        for cell in cells:
            if re.search(r"\.plot(_|\(\))|^draw\(", cell.source, re.MULTILINE):
                drawn = any("image/png" in output.get("data", {}) for output in cell.outputs)
                assert drawn, f"No figure from:\n{cell.source}"
        return "".join(output.get("text", "") for cell in cells for output in cell.outputs)

    return execute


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
    assert min(map(float, zeros)) > 2 / 3
    assert (tmp_path / "first-sfpca.h5").is_file()
    assert (tmp_path / "first-report.html").is_file()


def test_the_case_study_runs_on_made_up_trials(run, tmp_path):
    assert "4 trials of 57 channels" in run(CASE_STUDY, write_trials(tmp_path / "uci", 4))


def test_the_case_study_finds_the_blinks_that_ica_does(real_data, run):
    printed = run(CASE_STUDY, real_data)
    assert "10 trials of 57 channels" in printed
    map_r, time_r = numbers(r"\bICA \d+ +(-?[\d.]+) +(-?[\d.]+)", printed)[0]
    assert min(map_r, time_r) > 0.8


def test_the_penalties_are_drawn_without_a_warning(run, tmp_path):
    assert "Warning" not in run("3_sparsity_and_smoothness", tmp_path)


def test_both_methods_remove_the_blinks(run, tmp_path):
    errors = numbers(r"error ([\d.]+)", run("4_removing_blinks", tmp_path))
    assert len(errors) == 2
    assert errors.max() < 0.5


def test_the_fmri_networks_come_before_the_spare_component(run, tmp_path):
    found = numbers(r"component (\d): r = ([\d.]+)", run("5_fmri", tmp_path))
    assert sorted(found[:, 0]) == [0, 1, 2]
    assert found[:, 1].min() > 0.8


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_clean_and_is_run_here(path):
    text = path.read_text(encoding="utf-8")
    cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    assert all(not cell["outputs"] and cell["execution_count"] is None for cell in cells)
    assert not re.search(r"""["' ](/\w+/|[A-Z]:\\)""", text), "an absolute path"
    assert text.count("# Your own") == 1
    assert f'"{path.stem}"' in Path(__file__).read_text(encoding="utf-8")
