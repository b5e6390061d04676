import subprocess
import sys
import warnings

import pytest

import sfpca_neuro
from sfpca_neuro.cli import fit
from sfpca_neuro.cli.main import main


def fail_with(monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr(fit, "run", run)


def test_version_through_the_module():
    command = [sys.executable, "-m", "sfpca_neuro", "--version"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output == f"sfpca-neuro {sfpca_neuro.__version__}\n"


def test_help_loads_nothing_heavy():
    code = """
import contextlib, sys
from sfpca_neuro.cli.main import main
for command in ([], ["demo"], ["case-study"], ["fit"], ["clean"], ["simulate"]):
    with contextlib.suppress(SystemExit):
        main([*command, "--help"])
print(sorted({"numba", "matplotlib", "nilearn", "mne"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.count("usage: sfpca-neuro") == 6
    assert done.stdout.endswith("\n[]\n")


@pytest.mark.parametrize(
    ("argv", "named"),
    [
        ([], "demo"),
        (["fitt"], "fitt"),
        (["fit"], "FILE"),
        (["fit", "a.fif", "--n-components", "0"], "--n-components"),
        (["fit", "a.fif", "--temporal-sparsity", "1"], "fraction"),
        (["fit", "a.fif", "--spatial-smoothness", "nan"], "--spatial-smoothness"),
        (["fit", "a.fif", "--reject", "200"], "eeg=200e-6"),
        (["fit", "a.fif", "--jobs", "0"], "--jobs"),
    ],
)
def test_a_mistyped_command_is_one_line(capsys, argv, named):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (ValueError("Give\nmontage=."), 1, "error: Give --montage."),
        (MemoryError("Needs 9 GB. Use decim=."), 1, "error: Needs 9 GB. Use --decim."),
        (MemoryError(), 1, "error: Out of memory."),
        (PermissionError("Not yours."), 1, "error: Not yours."),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_users_error_is_one_line(monkeypatch, capsys, error, status, line):
    fail_with(monkeypatch, error)
    assert main(["fit", "a.fif"]) == status
    assert capsys.readouterr().err == f"sfpca-neuro: {line}\n"


@pytest.mark.parametrize(("error", "more"), [(KeyError, []), (ValueError, ["--traceback"])])
def test_a_fault_of_ours_keeps_its_traceback(monkeypatch, error, more):
    fail_with(monkeypatch, error())
    with pytest.raises(error):
        main(["fit", "a.fif", *more])


@pytest.mark.filterwarnings("always")
def test_a_warning_is_one_line_shown_once(monkeypatch, capsys):
    def run(args):
        for _ in range(2):
            warnings.warn("Raise\n  max_iter.", stacklevel=1)
        return 0

    monkeypatch.setattr(fit, "run", run)
    assert main(["fit", "a.fif"]) == 0
    assert capsys.readouterr().err == "sfpca-neuro: warning: Raise --max-iter.\n"
