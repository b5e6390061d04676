import csv

import pytest

from sfpca_neuro.viz.table import Table
from sfpca_neuro.viz.text import percent

ROWS = Table(
    [{"long <b>name</b>": "=1+1", "x": 1 / 3}, {"long <b>name</b>": "<script>", "x": None}]
)


def test_text_is_aligned_with_wrapped_headings():
    assert str(ROWS).splitlines() == [
        "       long",
        "<b>name</b>       x",
        "-----------  ------",
        "       =1+1   0.333",
        "   <script>       –",
    ]


def test_html_keeps_text_as_text():
    html = ROWS._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "<b>" not in html


def test_csv_has_full_precision_no_formulas_and_replaces_nothing(tmp_path):
    path = tmp_path / "table.csv"
    ROWS.to_csv(path)
    _, first, _ = csv.reader(path.read_text().splitlines())
    assert first == ["'=1+1", repr(1 / 3)]
    with pytest.raises(FileExistsError):
        ROWS.to_csv(path)


def test_only_none_and_all_read_as_none_and_all():
    shares = [0, 1e-5, 0.004, 0.123, 0.996, 0.99999, 1]
    assert [*map(percent, shares)] == ["0%", "<0.1%", "0.4%", "12%", "99.6%", ">99.9%", "100%"]
