"""Putting files into a data set, and knowing afterwards which of them are still ours."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from ..._files import atomic_path
from ..checksums import checksum

_NAME = ".sfpca-bids.json"
_STAGING_PREFIX = ".sfpca-bids-"

#: By its place in the data set, each file's bytes or a file that holds them.
Files = Mapping[str, Path | bytes]


class Ledger:
    """The checksums of some files under `root`, kept in `folder`. One process writes to it.

    `earlier` are checksums from elsewhere that count too.
    """

    def __init__(self, root: Path, folder: Path, earlier: Mapping[str, str] | None = None) -> None:
        self.root, self.folder = root, folder
        self.claims = _read_claims(folder / _NAME)
        for place, value in (earlier or {}).items():
            if _is_inside(place):
                self.claims.setdefault(place, []).append(value)

    def is_ours(self, place: str) -> bool:
        """Tell whether the file is as we wrote it."""
        return place in self.claims and checksum(self.root / place) in self.claims[place]

    def is_free(self, place: str) -> bool:
        return not (self.root / place).exists() or self.is_ours(place)

    def refuse(self, place: str) -> None:
        raise FileExistsError(
            f"{self.root / place} was written or edited by something else. Move it, or pass "
            "overwrite=True (--overwrite) to replace it."
        )

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield a hidden folder, whose files `write` moves instead of copying them."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for abandoned in self.folder.glob(_STAGING_PREFIX + "*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=self.folder) as name:
            yield Path(name)

    def write(
        self, files: Files, staging: Path, is_stale: Callable[[str], bool], *, overwrite: bool
    ) -> dict[str, str]:
        """Put `files` in place, remove other files of ours that are stale, and return checksums."""
        sums = {place: str(checksum(content)) for place, content in files.items()}
        changed = [place for place in files if checksum(self.root / place) != sums[place]]
        for place in changed:
            if not overwrite and not self.is_free(place):
                self.refuse(place)
        # Both versions are claimed first, so a kill among the moves disowns no file.
        self._save({place: [*self.claims.get(place, []), sums[place]] for place in changed})
        for place in changed:
            _put(files[place], self.root / place, staging)
        for place in [place for place in self.claims if place not in files and is_stale(place)]:
            if self.is_ours(place):
                (self.root / place).unlink()
            del self.claims[place]
        self._save({place: [value] for place, value in sums.items()})
        return sums

    def _save(self, claims: dict[str, list[str]]) -> None:
        self.claims |= claims
        with atomic_path(self.folder / _NAME, overwrite=True) as temporary:
            temporary.write_text(json.dumps(self.claims, indent=1, sort_keys=True) + "\n", "utf-8")


def _put(content: Path | bytes, target: Path, staging: Path) -> None:
    ready = staging / "next"
    if isinstance(content, bytes):
        ready.write_bytes(content)
    elif content.is_relative_to(staging):
        ready = content
    else:
        shutil.copyfile(content, ready)
    target.parent.mkdir(parents=True, exist_ok=True)
    ready.replace(target)


def _is_inside(place: str) -> bool:
    return not Path(place).anchor and ".." not in Path(place).parts


def _read_claims(path: Path) -> dict[str, list[str]]:
    try:
        claims = json.loads(path.read_bytes())
        return {place: [*map(str, sums)] for place, sums in claims.items() if _is_inside(place)}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}
