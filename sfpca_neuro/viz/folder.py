"""A folder of figures and tables, with the report that shows them all."""

import os
from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from .._files import StrPath, check_writable
from .report import add_image, add_table, add_text, new_report, save_figure, save_report
from .table import Table

_REPORT = "report.html"


class ReportFolder:
    """Writes each figure and table both to a file of its own and into one report.

    Making one writes nothing, but refuses at once if any of `names`, or the report, could not
    be written later.
    """

    def __init__(self, path: StrPath, names: Sequence[str], title: str, *, overwrite: bool) -> None:
        self._path, self._overwrite = Path(path).expanduser(), overwrite
        absolute = self._path.absolute()
        nearest = next(folder for folder in (absolute, *absolute.parents) if folder.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"Cannot write to {self._path}: {nearest} is not a folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise PermissionError(f"Cannot write to {self._path}: {nearest} is read-only.")
        for name in (_REPORT, *names):
            check_writable(self._path / name, overwrite=overwrite)
        self._report = new_report(title)
        self._written: list[Path] = []

    def add_text(self, text: str, title: str) -> None:
        """Add paragraphs to the report."""
        add_text(self._report, text, title)

    def add_figure(self, name: str, figure: Figure, title: str, caption: str) -> None:
        """Write a figure to the file `name`, add it to the report, and close it."""
        save_figure(figure, self._new_file(name), overwrite=self._overwrite)
        plt.close(figure)
        add_image(self._report, self._path / name, title, caption=caption)

    def add_table(self, name: str, table: Table, title: str, caption: str) -> None:
        """Write a table to the CSV file `name`, and add it to the report."""
        table.to_csv(self._new_file(name), overwrite=self._overwrite)
        add_table(self._report, table, title, caption=caption)

    def finish(self) -> list[Path]:
        """Write the report; return every file written, the report last."""
        save_report(self._report, self._new_file(_REPORT), overwrite=self._overwrite)
        return self._written

    def _new_file(self, name: str) -> Path:
        self._path.mkdir(parents=True, exist_ok=True)
        self._written.append(self._path / name)
        return self._written[-1]
