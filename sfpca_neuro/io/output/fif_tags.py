"""The tags that a FIF file is a chain of: a kind, a type, a size, a link, and the bytes."""

import gzip
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from mne.io.constants import FIFF

#: By MNE's name of a sample format, NumPy's and FIF's.
STORAGE = {
    "short": (">i2", FIFF.FIFFT_DAU_PACK16),
    "int": (">i4", FIFF.FIFFT_INT),
    "single": (">f4", FIFF.FIFFT_FLOAT),
    "double": (">f8", FIFF.FIFFT_DOUBLE),
}
_HEAD = struct.Struct(">iIii")
END_OF_FILE = _HEAD.pack(FIFF.FIFF_NOP, FIFF.FIFFT_VOID, 0, FIFF.FIFFV_NEXT_NONE)


def tag(kind: int, data_type: int, content: bytes) -> bytes:
    return _HEAD.pack(kind, data_type, len(content), FIFF.FIFFV_NEXT_SEQ) + content


def kind_of(whole_tag: bytes) -> int:
    return int(_HEAD.unpack_from(whole_tag)[0])


def numbers(kind: int, values: Any, storage: str = "int") -> bytes:
    dtype, data_type = STORAGE[storage]
    return tag(kind, data_type, np.asarray(values, dtype).tobytes())


def text(kind: int, string: str) -> bytes:
    """In Latin-1. MNE reads the references to other characters only if they have six digits."""
    if max(string, default="") > "\xff":
        string = "".join(f"&#{ord(c):06d};" if c > "\xff" or c == "&" else c for c in string)
    return tag(kind, FIFF.FIFFT_STRING, string.encode("latin-1"))


def start_block(kind: int) -> bytes:
    return numbers(FIFF.FIFF_BLOCK_START, kind)


def end_block(kind: int) -> bytes:
    return numbers(FIFF.FIFF_BLOCK_END, kind)


def tags_of(path: Path) -> list[tuple[int, bytes]]:
    """The kind and all the bytes of each tag of a small file."""
    whole = path.read_bytes()
    return [(kind, whole[start:stop]) for kind, _, start, stop in places(path)]


def places(path: Path) -> Iterator[tuple[int, int, int, int]]:
    """The kind and type of each tag, and where it starts and stops."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        start = 0
        while start >= 0 and len(head := file.read(_HEAD.size)) == _HEAD.size:
            kind, data_type, size, link = _HEAD.unpack(head)
            stop = start + _HEAD.size + size
            yield kind, data_type, start, stop
            start = link or stop
            file.seek(max(start, 0))
