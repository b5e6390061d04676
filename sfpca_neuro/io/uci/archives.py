"""Walking folders and nested archives in memory, without extracting anything."""

import gzip
import io
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

MAX_FILE_BYTES = 16 * 2**20
MAX_MEMBER_BYTES = 2 * 2**30
_MAX_DEPTH = 4
_ARCHIVE_ENDINGS = (".zip", ".tar", ".tar.gz", ".tgz")
_GZIP_MARK = b"\x1f\x8b"
# zipfile raises RuntimeError for an encrypted member or an unknown compression.
_DAMAGE = (
    EOFError,
    RuntimeError,
    gzip.BadGzipFile,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)

Wanted = Callable[[str], bool]
Files = Iterator[tuple[str, bytes]]


def is_archive(name: str) -> bool:
    """Tell whether `name` is that of a zip or tar archive."""
    return name.lower().endswith(_ARCHIVE_ENDINGS)


def walk_files(path: Path, wanted: Wanted) -> Files:
    """Yield the name and the gunzipped content of files in `path`, however deeply packed.

    `wanted` is asked with the base name of each file or archive inside `path`; the others are
    never opened.
    """
    if not path.is_dir():
        with path.open("rb") as stream:
            yield from _walk_stream(stream, str(path), wanted, 0)
        return
    for file in _folder_files(path, set()):
        if _is_content(file.name, file.stat().st_size) and wanted(file.name):
            yield from walk_files(file, wanted)


def _folder_files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    # Links to folders are followed, but only once.
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if entry.is_file():
            yield entry
        elif entry.is_dir() and not entry.name.startswith(".") and entry.resolve() not in seen:
            yield from _folder_files(entry, seen)


def _is_content(name: str, size: int) -> bool:
    """Rule out macOS's ``._`` companions, and a link to a tar file that was unpacked as text."""
    return not name.startswith(".") and not (name.endswith(".tar") and 0 < size < tarfile.BLOCKSIZE)


@contextmanager
def _naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{name} is truncated or corrupt ({error}).") from None


def _walk_stream(stream: IO[bytes], name: str, wanted: Wanted, depth: int) -> Files:
    with _naming_damage(name):
        if not is_archive(name):
            content = _read_limited(stream, name)
            if content.startswith(_GZIP_MARK):
                content = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
            yield name, content
            return
        if depth >= _MAX_DEPTH:
            raise ValueError(f"{name} is nested in more than {_MAX_DEPTH} archives.")
        members = _zip_members if name.lower().endswith(".zip") else _tar_members
        for member, size, open_member in members(stream):
            full_name, base_name = f"{name}/{member}", PurePosixPath(member).name
            if size > MAX_MEMBER_BYTES:
                raise ValueError(
                    f"{full_name} is larger than {MAX_MEMBER_BYTES // 2**30} GiB, "
                    "the limit for a member of an archive."
                )
            if _is_content(base_name, size) and wanted(base_name):
                with open_member() as inner:
                    yield from _walk_stream(inner, full_name, wanted, depth + 1)


def _read_limited(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(
            f"{name} holds more than {MAX_FILE_BYTES // 2**20} MiB, the limit for a trial file."
        )
    return content


_Members = Iterator[tuple[str, int, Callable[..., Any]]]


def _zip_members(stream: IO[bytes]) -> _Members:
    with zipfile.ZipFile(stream) as archive:
        for entry in archive.infolist():
            if not entry.is_dir() and not stat.S_ISLNK(entry.external_attr >> 16):
                yield entry.filename, entry.file_size, lambda entry=entry: archive.open(entry)


def _tar_members(stream: IO[bytes]) -> _Members:
    packed = stream.read(2) == _GZIP_MARK
    stream.seek(0)
    plain: Any = gzip.GzipFile(fileobj=stream, mode="rb") if packed else stream
    end = 0
    with tarfile.open(fileobj=plain, mode="r:") as archive:
        for entry in archive:
            end = entry.offset_data + entry.size + -entry.size % tarfile.BLOCKSIZE
            if entry.isfile():
                yield entry.name, entry.size, lambda entry=entry: archive.extractfile(entry)
        # tarfile stops silently at a cut or a damaged header, which would lose trials.
        plain.seek(end)
        if not plain.read(2**20).startswith(bytes(tarfile.BLOCKSIZE)):
            raise tarfile.ReadError("it has no end-of-archive mark")
