"""The recordings of a cohort, each with an output folder of its own, and what became of each."""

import hashlib
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._warn import warn
from ...io.bids.layout import entry_of, root_of
from ...io.checksums import checksum
from ...io.recordings import files_of
from ...io.splits import first_part
from .folder import OutputFolder

FITTED, CLEANED, SKIPPED, FAILED = "fitted", "cleaned", "up to date", "failed"
#: In a BIDS data set, this keeps a folder of results from being taken for a subject's.
PREFIX = "sfpca_"
_LONGEST_NAME = 60

Runs = tuple[Path, ...]


@dataclass(frozen=True)
class Job:
    """One recording: the absolute paths of its runs, and the folder for its results."""

    runs: Runs
    folder: Path

    @property
    def sources(self) -> list[str]:
        """The runs as a record notes them."""
        return [str(run) for run in self.runs]

    @property
    def relative_sources(self) -> list[str]:
        """The runs as seen from the results, which holds when both are moved together."""
        return [relative(run, self.folder) for run in self.runs]


@dataclass(frozen=True)
class Outcome:
    """What became of a job; `figures` are its columns of the summary table."""

    job: Job
    status: str
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str = ""
    traceback: str = ""
    #: Its result files that something else has changed, and that were left so.
    edited: tuple[str, ...] = ()


def distinct_recordings(files: Any) -> list[Runs]:
    """The runs of each recording. The later parts of a split file are read with its first."""
    given = _as_recordings(files)
    firsts = {run: first_part(run) for runs in given for run in runs}
    for part, first in firsts.items():
        if first not in firsts:
            warn(f"{part} is a later part of a split file. For the whole recording, give {first}.")
    kept = (
        tuple(run for run in runs if firsts[run] == run or firsts[run] not in firsts)
        for runs in given
    )
    return [runs for runs in kept if runs]


def plan_jobs(files: Any, out: Path, *, in_data_set: bool = False) -> list[Job]:
    """Give each recording a folder in `out`: the one it had before, or a new one.

    If `out` is to be a BIDS data set, earlier folders that are named like a subject are renamed.
    """
    recordings = _as_recordings(files)
    for entry in sorted(out.glob("sub-*")) if in_data_set else ():
        if OutputFolder(entry).record and not (out / _in_data_set(entry.name)).exists():
            entry.rename(out / _in_data_set(entry.name))
    present = sorted(out.iterdir()) if out.is_dir() else []
    records = {entry: OutputFolder(entry).record for entry in present}
    owners = {entry: record.get("sources") for entry, record in records.items()}
    # Case is folded because it is on the usual disks of macOS and Windows.
    taken = {entry.name.casefold() for entry in present if owners[entry] or not entry.is_dir()}
    name_of: dict[Runs, str] = {}
    for belongs in (_has_same_paths, _was_moved_along, _was_moved_alone):
        for runs, (entry, record) in itertools.product(recordings, records.items()):
            free = runs not in name_of and owners[entry] and entry.name not in name_of.values()
            if free and belongs(Job(runs, entry), record):
                name_of[runs] = entry.name
    for propose in (_plain_name, _name_with_parent, _name_with_checksum):
        proposals = {runs: propose(runs) for runs in recordings}
        if in_data_set:
            proposals = {runs: _in_data_set(name) for runs, name in proposals.items()}
        # Those that have a folder count too, so that a run that was killed chooses as it did.
        counts = Counter(name.casefold() for name in proposals.values())
        for runs, name in proposals.items():
            free = counts[name.casefold()] == 1 and name.casefold() not in taken
            if free or propose is _name_with_checksum:
                name_of.setdefault(runs, name)
        taken.update(name.casefold() for name in name_of.values())
    return [Job(runs, out / name_of[runs]) for runs in recordings]


def _in_data_set(name: str) -> str:
    return PREFIX + name if name.startswith("sub-") else name


def _has_same_paths(job: Job, record: dict[str, Any]) -> bool:
    return bool(record["sources"] == job.sources)


def _was_moved_along(job: Job, record: dict[str, Any]) -> bool:
    return record.get("relative sources") == job.relative_sources


def _was_moved_alone(job: Job, record: dict[str, Any]) -> bool:
    """The recorded files are gone, and these have their names and their bytes."""
    old = [Path(source) for source in record["sources"]]
    if [run.name for run in job.runs] != [run.name for run in old] or any(map(Path.exists, old)):
        return False
    known = set(record.get("inputs", {}).values()) - {None}
    return all(checksum(file) in known for run in job.runs for file in files_of(run)[:1])


def relative(path: Path, start: Path) -> str:
    try:
        return os.path.relpath(path, start)
    except ValueError:  # on another drive
        return str(path)


def as_list(entries: Any) -> list[Any]:
    """The entries of an iterable, or a single path in a list."""
    several = isinstance(entries, Iterable) and not isinstance(entries, str | os.PathLike)
    # An Epochs object is iterable too.
    items = list(entries) if several and not hasattr(entries, "info") else [entries]
    if not items:
        raise ValueError("files is empty: give at least one recording.")
    return items


def _as_recordings(files: Any) -> list[Runs]:
    return list(dict.fromkeys(_as_runs(entry) for entry in as_list(files)))


def _as_runs(entry: Any) -> Runs:
    runs = []
    for run in as_list(entry):
        if not isinstance(run, str | os.PathLike):
            raise TypeError(
                f"files must hold paths, not {type(run).__name__}: save the recording first."
            )
        path = Path(run).expanduser()
        # A linked file keeps its own name and companions, as in DataLad's data sets.
        runs.append(
            path.resolve() if path.name in ("", "..") else path.parent.resolve() / path.name
        )
    return tuple(runs)


def _plain_name(runs: Runs) -> str:
    name = (entry_of(runs[0]) if root_of(runs[0]) else runs[0]).name
    if not runs[0].is_dir():
        name = Path(name.removesuffix(".gz")).stem
    return _safe(name) + (f"_{len(runs)}-runs" if len(runs) > 1 else "")


def _name_with_parent(runs: Runs) -> str:
    return f"{_safe(runs[0].parent.name)}_{_plain_name(runs)}"


def _name_with_checksum(runs: Runs) -> str:
    digest = hashlib.sha256(b"\0".join(map(os.fsencode, runs))).hexdigest()
    return f"{_plain_name(runs)}_{digest[:10]}"


def _safe(name: str) -> str:
    """Return a name that any disk takes and that, having no dot, no output file has."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:_LONGEST_NAME] or "recording"
