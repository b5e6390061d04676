"""Tables as text, HTML and CSV."""

import textwrap
from collections.abc import Mapping, Sequence
from html import escape
from itertools import zip_longest
from typing import Any

from .._files import StrPath, write_csv
from .text import format_cell

Rows = Sequence[Mapping[str, Any]]


class Table(list[dict[str, Any]]):
    """A list of rows, each a dict, that prints as a table.

    ``pandas.DataFrame(table)`` takes it as it is.
    """

    def __repr__(self) -> str:
        return text_table(self)

    def _repr_html_(self) -> str:
        return html_table(self)

    @property
    def columns(self) -> list[str]:
        """The keys of the rows."""
        return _columns(self)

    def to_csv(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the table at full precision.

        Parameters
        ----------
        path : path-like
            The file to write.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        columns = self.columns
        cells = ([row.get(column) for column in columns] for row in self)
        write_csv(path, columns, cells, overwrite=overwrite)


def text_table(rows: Rows) -> str:
    """Align rows in columns, with the headings wrapped to keep the table narrow."""
    if not rows:
        return "(no rows)"
    columns = _columns(rows)
    body = [[format_cell(row.get(column)) for column in columns] for row in rows]
    widths = [
        max(6, *map(len, column.split() or [""]), *(len(line[index]) for line in body))
        for index, column in enumerate(columns)
    ]
    wrapped = [
        textwrap.wrap(column, width, break_on_hyphens=False)[::-1]
        for column, width in zip(columns, widths, strict=True)
    ]
    headings = list(zip_longest(*wrapped, fillvalue=""))[::-1]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)).rstrip()
        for line in [*headings, ["-" * width for width in widths], *body]
    )


def html_table(rows: Rows) -> str:
    """Return rows as an HTML table in which every heading and cell is escaped."""
    columns = _columns(rows)

    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", [format_cell(row.get(key)) for key in columns]) for row in rows)
    return (
        '<div style="overflow-x: auto"><table class="table table-sm table-striped">'
        f"<thead>{line('th', columns)}</thead><tbody>{body}</tbody></table></div>"
    )


def _columns(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))
