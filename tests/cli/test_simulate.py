import csv

import pytest

from sfpca_neuro.cli.main import main


def test_writes_tables_that_agree_and_does_not_overwrite(tmp_path, capsys):
    command = ["simulate", "--study", "one-way", "--replicates", "1", "--out", str(tmp_path)]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert "stand in" in printed
    with (tmp_path / "summary.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * 7 * 10
    last = rows[-1]
    assert (last["method"], last["measure"], last["paper"]) == ("SFPCA adaptive", "rSE", "0.655")
    cell = f"{float(last['mean']):.3f}"
    assert cell in printed
    assert f"| {cell} | 0.655 |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert (tmp_path / "one-way-300.png").read_bytes().startswith(b"\x89PNG")
    assert cell in (tmp_path / "report.html").read_text(encoding="utf-8")

    (tmp_path / "report.html").unlink()
    assert main(command) == 1
    refused = capsys.readouterr()
    assert "--overwrite" in refused.err
    assert refused.out == ""


@pytest.mark.parametrize("option", [("--replicates", "0"), ("--jobs", "0"), ("--seed", "-1")])
def test_bad_numbers_are_named(option, tmp_path, capsys):
    assert main(["simulate", "--out", str(tmp_path / "new"), *option]) == 1
    assert option[0] in capsys.readouterr().err
    assert not (tmp_path / "new").exists()
