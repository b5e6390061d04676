"""Putting figures, tables and text into an ``mne.Report`` and into files."""

from html import escape
from typing import TYPE_CHECKING, Any

from .._files import StrPath, atomic_path
from .table import Rows, html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAGS = ("sfpca",)


def new_report(title: str) -> Any:
    """Return an empty ``mne.Report`` whose figures keep their full width."""
    import mne

    return mne.Report(
        title=title, image_format="png", img_max_width=1400, img_max_res=120, verbose="error"
    )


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

    try:
        report.add_figure(figure, title, caption=caption, section=section, tags=_TAGS)
    finally:
        plt.close(figure)


def add_table(
    report: Any, rows: Rows, title: str, *, caption: str | None = None, section: str | None = None
) -> None:
    """Add a table to a report, with a caption below it."""
    below = f'<p class="figure-caption">{escape(caption)}</p>' if caption else ""
    report.add_html(html_table(rows) + below, title, section=section, tags=_TAGS)


def add_text(report: Any, text: str, title: str, *, section: str | None = None) -> None:
    """Add plain text to a report; a blank line starts a paragraph."""
    paragraphs = "".join(f"<p>{escape(part)}</p>" for part in text.split("\n\n"))
    report.add_html(paragraphs, title, section=section, tags=_TAGS)


def save_figure(figure: "Figure", path: StrPath, *, overwrite: bool) -> None:
    """Write a figure whole or not at all. It stays open."""
    with atomic_path(path, overwrite=overwrite) as temporary:
        figure.savefig(temporary, dpi=150)


def save_report(report: Any, path: StrPath, *, overwrite: bool) -> None:
    """Write a report as one HTML file, whole or not at all."""
    with atomic_path(path, overwrite=overwrite) as temporary:
        report.save(temporary, open_browser=False, verbose="error")
