import csv
import os
import subprocess
import sys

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


DYING_SAVE = """
import os, sys
from sfpca_neuro._files import atomic_path
with atomic_path(sys.argv[1], overwrite=True) as temporary:
    temporary.write_text("half")
    os._exit(9)
"""


def test_the_next_save_removes_what_a_killed_one_left(tmp_path):
    target = tmp_path / "model[1].h5"
    target.write_text("old")
    assert subprocess.run([sys.executable, "-c", DYING_SAVE, target]).returncode == 9
    assert sorted(file.read_text() for file in tmp_path.iterdir()) == ["half", "old"]
    with atomic_path(target, overwrite=True) as temporary:
        temporary.write_text("new")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "new"


@pytest.mark.skipif(os.name != "posix", reason="Windows protects only files that are open")
def test_a_save_in_progress_keeps_its_temporary_file(tmp_path):
    target = tmp_path / "model.h5"
    with atomic_path(target, overwrite=True) as slow:
        slow.write_text("slow")
        with atomic_path(target, overwrite=True) as quick:
            quick.write_text("quick")
    assert target.read_text() == "slow"
