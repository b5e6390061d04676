"""Putting figures, tables and text into an ``mne.Report`` and into files."""

from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from .._files import StrPath, atomic_path
from .table import Rows, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROWS_A_FIGURE = 10

_TAGS = ("sfpca",)
_DPI = 120


def new_report(title: str) -> Any:
    """Return an empty ``mne.Report``."""
    import mne

    return mne.Report(title=title, verbose="error")


def add_figure(
    report: Any,
    figure: "Figure",
    title: str,
    *,
    caption: str | None = None,
    section: str | None = None,
) -> None:
    """Add a figure to a report, and close it."""
    import matplotlib.pyplot as plt

    # Report.add_figure lowers the resolution, and in MNE 1.13 shears figures of some widths.
    try:
        with TemporaryDirectory() as folder:
            image = Path(folder, "figure.png")
            figure.savefig(image, dpi=_DPI)
            add_image(report, image, title, caption=caption, section=section)
    finally:
        plt.close(figure)


def add_image(
    report: Any, path: Path, title: str, *, caption: str | None = None, section: str | None = None
) -> None:
    """Embed a figure that is already in a file."""
    report.add_image(path, title, caption=caption, section=section, tags=_TAGS)


def add_table(
    report: Any, rows: Rows, title: str, *, caption: str | None = None, section: str | None = None
) -> None:
    """Add a table to a report, with a caption below it."""
    below = f'<p class="figure-caption">{escape(caption)}</p>' if caption else ""
    report.add_html(html_table(rows) + below, title, section=section, tags=_TAGS)


def add_links(report: Any, links: list[tuple[str, str, str]], title: str) -> None:
    """Add a list of names, each a link to a relative path if it has one, with a remark."""

    def item(name: str, path: str, remark: str) -> str:
        shown = f'<a href="./{quote(path)}">{escape(name)}</a>' if path else escape(name)
        return f"<li>{shown}: {escape(remark)}</li>"

    report.add_html(f"<ul>{''.join(item(*link) for link in links)}</ul>", title, tags=_TAGS)


def add_text(report: Any, text: str, title: str, *, section: str | None = None) -> None:
    """Add plain text to a report; a blank line starts a paragraph."""
    paragraphs = "".join(f"<p>{escape(part)}</p>" for part in text.split("\n\n"))
    report.add_html(paragraphs, title, section=section, tags=_TAGS)


def save_figure(figure: "Figure", path: StrPath, *, overwrite: bool) -> None:
    """Write a figure whole or not at all. It stays open."""
    with atomic_path(path, overwrite=overwrite) as temporary:
        figure.savefig(temporary, dpi=_DPI, **_quickly(temporary))


def _quickly(path: Path) -> dict[str, Any]:
    """Compressing a PNG a tenth further would take as long as drawing it."""
    return {"pil_kwargs": {"compress_level": 2}} if path.suffix == ".png" else {}


def save_report(report: Any, path: StrPath, *, overwrite: bool) -> None:
    """Write a report as one HTML file, whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as temporary:
        report.save(temporary, open_browser=False, verbose="error")
