import csv

import pytest

from sfpca_neuro._files import atomic_path, write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(RuntimeError), atomic_path(target, overwrite=True) as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("table.csv", "old")]


def test_nothing_is_replaced_unless_asked(tmp_path):
    write_csv(tmp_path / "a.csv", ["x"], [[1]], overwrite=False)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_csv(tmp_path / "a.csv", ["y"], [[2]], overwrite=False)
    assert (tmp_path / "a.csv").read_text().split() == ["x", "1"]


def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["=1+1", "b"], [["@cmd", -2.5]], overwrite=False)
    rows = list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert rows == [["'=1+1", "b"], ["'@cmd", "-2.5"]]
