"""Writing files so that nothing is lost and text stays text."""

import csv
import glob
import os
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

StrPath = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_writable(path: StrPath, *, overwrite: bool) -> Path:
    """Return `path` expanded, or say why it may not be written."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise IsADirectoryError(f"{target} is a folder; give a file name.")
    if target.exists() and not overwrite:
        raise FileExistsError(f"{target} exists. Pass overwrite=True (--overwrite) to replace it.")
    return target


@contextmanager
def atomic_path(path: StrPath, *, overwrite: bool) -> Iterator[Path]:
    """Yield a temporary path that becomes `path` only if the block succeeds."""
    target = check_writable(path, overwrite=overwrite)
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {target}: its folder does not exist.")
    # The ending is kept because writers choose their format by it.
    ending = f"-{target.name[-100:]}"
    _remove_abandoned(target.parent, ending)
    temporary = target.with_name(f".{os.getpid():08x}{uuid.uuid4().hex[:4]}{ending}")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        check_writable(target, overwrite=overwrite)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _remove_abandoned(folder: Path, ending: str) -> None:
    """Remove what a killed process left half written. A file's name tells whose it is."""
    for file in folder.glob("." + "[0-9a-f]" * 12 + glob.escape(ending)):
        if not _is_running(int(file.name[1:9], 16)):
            with suppress(OSError):
                file.unlink()


def _is_running(process: int) -> bool:
    if os.name != "posix":  # Windows refuses to remove a file that is still open
        return False
    try:
        os.kill(process, 0)
    except PermissionError:
        return True
    except (OSError, OverflowError):
        return False
    return True


def write_csv(
    path: StrPath,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    overwrite: bool,
    delimiter: str = ",",
) -> None:
    """Write a table whose text cells no spreadsheet will run as a formula."""
    with (
        atomic_path(path, overwrite=overwrite) as temporary,
        temporary.open("w", newline="", encoding="utf-8") as file,
    ):
        writer = csv.writer(
            file, delimiter=delimiter, lineterminator="\r\n" if delimiter == "," else "\n"
        )
        writer.writerow(map(_as_text, header))
        writer.writerows(map(_as_text, row) for row in rows)


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
