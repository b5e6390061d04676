import csv
import re

import numpy as np

from sfpca_neuro.cli.main import main


def test_the_demo_recovers_its_sources_and_writes_a_report_that_needs_no_network(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    printed, out = capsys.readouterr().out, tmp_path / "sfpca-demo"
    assert len(list(out.iterdir())) == 6
    assert all(file.name in printed for file in out.iterdir())
    rows = list(csv.DictReader((out / "recovery.csv").read_text().splitlines()))
    assert all(f"{float(row['time r']):.3g}" in printed for row in rows)

    def mean(method, column):
        return np.mean([float(row[column]) for row in rows if row["method"] == method])

    assert mean("SFPCA", "map r") > 0.95
    assert min(mean("SFPCA", "time r"), mean("ICA", "time r")) > mean("PCA", "time r") > 0.3
    assert mean("SFPCA", "silence kept") > 0.7
    assert mean("ICA", "silence kept") == 0
    html = (out / "report.html").read_text(encoding="utf-8")
    assert html.count("<figure") == 3
    assert not re.search(r'<(script|img|link)[^>]+(src|href)="(http|//)', html)


def test_earlier_results_stop_it_before_any_work(tmp_path, capsys):
    (tmp_path / "report.html").write_text("mine")
    assert main(["demo", "--out", str(tmp_path)]) == 1
    printed, error = capsys.readouterr()
    assert printed == ""
    assert "--overwrite" in error
    assert (tmp_path / "report.html").read_text() == "mine"
