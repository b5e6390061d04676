"""Refusing a job that cannot fit in memory, before it starts."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# For each version of control groups: its folder, and the names of limit, usage and file cache.
_CGROUP_V2 = ("", "memory.max", "memory.current", "inactive_file")
_CGROUP_V1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file")


def check_memory(needed: float, what: str, advice: str) -> None:
    """Raise MemoryError, with the estimate and `advice`, unless `needed` bytes are free."""
    free = available_memory()
    if free is not None and needed > free:
        raise MemoryError(
            f"{what} needs about {_in_words(needed)} of memory, but {_in_words(free)} is free. "
            f"{advice}"
        )


def available_memory(root: Path = Path("/")) -> int | None:
    """The bytes this process may still take, or None where the system does not say."""
    limits = [*_machine_room(root), *_cgroup_room(root), *_address_room(root)]
    return max(min(limits), 0) if limits else None


def _machine_room(root: Path) -> Iterator[int]:
    try:
        yield 1024 * _field(root / "proc/meminfo", "MemAvailable:")
    except (OSError, ValueError):
        with suppress(AttributeError, OSError, ValueError):
            yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroup_room(root: Path) -> Iterator[int]:
    """What containers and batch schedulers leave, at each level above this process."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":")
            if controllers in ("", "memory"):
                own = Path(path.lstrip("/"))
                groups.update([own, *own.parents])
    for group in groups:
        for mount, limit, usage, cache in (_CGROUP_V2, _CGROUP_V1):
            folder = root / "sys/fs/cgroup" / mount / group
            with suppress(OSError, ValueError):
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                with suppress(OSError, ValueError):
                    room += _field(folder / "memory.stat", cache)
                yield room


def _address_room(root: Path) -> Iterator[int]:
    """What `ulimit -v` leaves."""
    if sys.platform == "linux":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError, ValueError):
                yield limit - 1024 * _field(root / "proc/self/status", "VmSize:")


def _field(path: Path, name: str) -> int:
    words = path.read_text().split()
    return int(words[words.index(name) + 1])


def _in_words(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"
