"""An output folder that knows which of its files we wrote, and from what."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._files import atomic_path
from ...io.checksums import checksum

RECORD_NAME = "record.json"
_FORMAT = "sfpca-neuro fit, version 1"
_TEXT = (".csv", ".html", ".vhdr", ".vmrk")
_STAGING_PREFIX = ".sfpca-unfinished-"


class OutputFolder:
    """A folder with a record of the checksums of the files that we put in it.

    Attributes
    ----------
    record : dict
        What the last `publishing` noted; empty if the folder is new or someone else's.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record = _read_record(path / RECORD_NAME)

    def is_ours(self, name: str) -> bool:
        """Tell whether the file `name` is as we wrote it."""
        if name == RECORD_NAME:
            return bool(self.record)
        return checksum(self.path / name) in self._outputs.get(name, []) or self._is_cut(name)

    def edited(self) -> list[str]:
        """Our files that something else has changed since."""
        return [
            name
            for name in self._outputs
            if (self.path / name).is_file() and not self.is_ours(name)
        ]

    def is_complete(self) -> bool:
        """Tell whether the last `publishing` ended, and none of its files is gone or cut short."""
        there = all((self.path / n).is_file() and not self._is_cut(n) for n in self._outputs)
        return there and self.record.get("complete", False)

    def check_free(self, names: Iterable[str], *, overwrite: bool) -> None:
        """Refuse to go on if writing `names` would destroy something that is not ours."""
        nearest = next(folder for folder in (self.path, *self.path.parents) if folder.exists())
        if not nearest.is_dir():
            raise NotADirectoryError(f"{nearest} is a file, so results cannot go into it.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise PermissionError(f"{nearest} is read-only, so results cannot go into it.")
        for name in (*names, RECORD_NAME):
            target = self.path / name
            if target.is_dir():
                raise IsADirectoryError(f"{target} is a folder, in the place of an output file.")
            if target.exists() and not overwrite and not self.is_ours(name):
                raise FileExistsError(
                    f"{target} was written or edited by something else. Move it, or pass "
                    "overwrite=True (--overwrite) to replace it."
                )

    @contextmanager
    def publishing(self, notes: dict[str, Any], *, overwrite: bool) -> Iterator[Path]:
        """Yield a hidden folder whose files replace our earlier ones if the block succeeds.

        `notes`, as they stand at the end of the block, go into the record.
        """
        self.path.mkdir(parents=True, exist_ok=True)
        for abandoned in self.path.glob(_STAGING_PREFIX + "*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=self.path) as staging:
            yield Path(staging)
            new = {file.name: [checksum(file)] for file in sorted(Path(staging).iterdir())}
            openings = {name: _opening(Path(staging, name)) for name in new}
            self.check_free(new, overwrite=overwrite)
            old = self._outputs
            # Both versions are claimed first, so a kill among the moves disowns no file.
            both = {name: old.get(name, []) + new.get(name, []) for name in old | new}
            self._write_record({**notes, "complete": False, "outputs": both})
            for name in new:
                Path(staging, name).replace(self.path / name)
            for name in old.keys() - new.keys():
                if self.is_ours(name):
                    (self.path / name).unlink()
            self._write_record({**notes, "complete": True, "outputs": new, "openings": openings})

    def _is_cut(self, name: str) -> bool:
        """Whether the file is the beginning of ours, as after a full disk or a broken copy."""
        file = self.path / name
        if name not in self._outputs or not file.is_file():
            return False
        size, head = _opening(file)
        known_size, known_head = self.record.get("openings", {}).get(name, (1, ""))
        if size >= known_size or not known_head.startswith(head):
            return False
        with file.open("rb") as content:
            content.seek(max(size - 1, 0))
            # A table or a page that ends with a whole line may have been shortened on purpose.
            return not (file.suffix in _TEXT and content.read() == b"\n")

    @property
    def _outputs(self) -> dict[str, list[str | None]]:
        return self.record.get("outputs", {})

    def _write_record(self, content: dict[str, Any]) -> None:
        self.record = {"format": _FORMAT, **content}
        with atomic_path(self.path / RECORD_NAME, overwrite=True) as temporary:
            temporary.write_text(json.dumps(self.record, indent=1) + "\n", encoding="utf-8")


def _opening(path: Path) -> tuple[int, str]:
    """The size of a file, and its first bytes."""
    with path.open("rb") as file:
        return path.stat().st_size, file.read(48).hex()


def _read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        # A record can only speak for files of its own folder.
        local = all(
            Path(name).name == name and isinstance(sums, list) and None not in sums
            for name, sums in record["outputs"].items()
        )
        return record if local and record["format"] == _FORMAT else {}
    except (OSError, ValueError, TypeError, KeyError, AttributeError):
        return {}
