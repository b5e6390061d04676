import matplotlib.pyplot as plt
import pytest

from sfpca_neuro.viz.folder import ReportFolder
from sfpca_neuro.viz.table import Table

HOSTILE = "<script>alert(1)</script>"


def test_files_are_written_and_text_stays_text(tmp_path):
    folder = ReportFolder(tmp_path / "a" / "b", ["f.png", "t.csv"], HOSTILE, overwrite=False)
    assert not (tmp_path / "a").exists()
    folder.add_text(HOSTILE, HOSTILE)
    folder.add_figure("f.png", plt.subplots()[0], HOSTILE + "1", HOSTILE)
    folder.add_table("t.csv", Table([{HOSTILE: HOSTILE}]), HOSTILE + "2", HOSTILE)
    files = folder.finish()
    assert sorted(files) == sorted((tmp_path / "a" / "b").iterdir())
    assert HOSTILE not in files[-1].read_text(encoding="utf-8")
    assert plt.get_fignums() == []


def test_obstacles_are_found_before_any_work(tmp_path):
    (tmp_path / "t.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"t\.csv"):
        ReportFolder(tmp_path, ["t.csv"], "", overwrite=False)
    with pytest.raises(NotADirectoryError, match="not a folder"):
        ReportFolder(tmp_path / "t.csv" / "below", [], "", overwrite=True)
