"""Reading text files as people, Windows and spreadsheets save them."""

import codecs
import csv
import re
from collections.abc import Iterator

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_ENCODING_OF_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"


def decode_text(content: bytes, name: str) -> str:
    """Return the text of the file `name`, with no byte-order mark and ``\\n`` ending its lines."""
    encoding = _guess_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"{name} is damaged, or is not UTF-8 or UTF-16 text (see byte {error.start})."
        ) from None
    if "\0" in text:
        raise ValueError(f"{name} is damaged, or is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")


def is_legacy_text(content: bytes) -> bool:
    """Tell whether it is text in an 8-bit code page, such as Windows-1252, and not in Unicode."""
    if b"\0" in content or _guess_encoding(content) != "utf-8":
        return False
    return content.decode(errors="ignore").encode() != content


def _guess_encoding(content: bytes) -> str:
    for mark, encoding in _ENCODING_OF_MARK.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    if content[1:4:2] == b"\0\0":
        return "utf-16-le"
    return "utf-16-be" if content[0:4:2] == b"\0\0" else "utf-8"


def table_rows(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and trimmed cells of each row that is not empty."""
    lines = re.sub(r"\Asep=.$", "", text, flags=re.MULTILINE).split("\n")  # a hint for Excel
    delimiter = _guess_delimiter([line.strip(" ") for line in lines[:50] if line.strip()])
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{name}, line {reader.line_num}: not a table ({error}).") from None


def _guess_delimiter(opening: list[str]) -> str:
    """The first of tab, semicolon, bar and comma that most of the lines hold, or else spaces."""
    held = (
        sign for sign in _DELIMITERS if 2 * sum(sign in line for line in opening) > len(opening)
    )
    if (delimiter := next(held, " ")) != ",":
        return delimiter
    words = [word for line in opening for word in line.split()]
    if not all(re.fullmatch(r"[^,]*|[+−-]?\d+,\d+([eE][+-]?\d+)?", word) for word in words):
        return ","
    # Alone on its line, 1,5 may be two numbers; nobody writes two as -0,5 or 1,05.
    is_decimal = len(words) > len(opening) or re.search(r"-0,|,0\d", " ".join(words))
    return " " if is_decimal else ","


def annotated_table_rows(text: str, name: str) -> list[tuple[int, list[str]]]:
    """As `table_rows`, but without ``#`` comment lines, and without columns that are all empty."""
    bare = re.sub(r"^[ \t]*#(?![\t;,|]).*$", "", text, flags=re.MULTILINE)
    rows = list(table_rows(bare, name))
    filled = {at for _, cells in rows for at, cell in enumerate(cells) if cell}
    return [(line, [c for at, c in enumerate(cells) if at in filled]) for line, cells in rows]


def parse_number(cell: str) -> float:
    """Read a number with a decimal point or a decimal comma; thousands marks are refused."""
    try:
        return float(cell)
    except ValueError:
        plain = cell.replace("−", "-").replace(",", ".")
        if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", plain):
            raise ValueError(f"{cell!r} is not a number") from None
        return float(plain)
