import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro._text import decode_text, parse_number, table_rows

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.lists(st.tuples(FINITE, FINITE), min_size=1, max_size=5),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from([".", ","]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
)
def test_a_table_survives_however_it_is_saved(rows, encoding, delimiter, point, ending):
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, lineterminator=ending)
    writer.writerow(["in µV", "x"])
    writer.writerows([repr(value).replace(".", point) for value in row] for row in rows)
    text = decode_text(file.getvalue().encode(encoding), "table")
    header, *body = (cells for _, cells in table_rows(text, "table"))
    assert header == ["in µV", "x"]
    assert [tuple(map(parse_number, cells)) for cells in body] == rows


@pytest.mark.parametrize("cell", ["", "1.234,5", "1,234,567", "n/a"])
def test_a_doubtful_number_is_refused(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell)


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(ValueError, match=r"caps.csv.*UTF-8"):
        decode_text("café".encode("cp1252"), "caps.csv")


@pytest.mark.parametrize(
    ("text", "first"),
    [("0,05\n-0,2\n", ["0,05"]), ("0,1\n1,0\n", ["0", "1"]), ("EEG 1,2,3\n", ["EEG 1", "2", "3"])],
)
def test_a_decimal_comma_is_told_from_a_separator(text, first):
    assert next(table_rows(text, "a.csv"))[1] == first
