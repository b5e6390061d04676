"""The recordings of a cohort, each with an output folder of its own, and what became of each."""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .folder import OutputFolder

FITTED, SKIPPED, FAILED = "fitted", "up to date", "failed"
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


@dataclass(frozen=True)
class Outcome:
    """What became of a job; `figures` are its columns of the summary table."""

    job: Job
    status: str
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    error: str = ""
    traceback: str = ""


def plan_jobs(files: Any, out: Path) -> list[Job]:
    """Give each distinct recording a folder in `out`: the one it had before, or a new one."""
    recordings = list(dict.fromkeys(_as_runs(entry) for entry in _as_list(files)))
    present = sorted(out.iterdir()) if out.is_dir() else []
    owners = {entry: OutputFolder(entry).record.get("sources") for entry in present}
    earlier = {tuple(map(Path, runs)): entry.name for entry, runs in owners.items() if runs}
    # Case is folded because it is on the usual disks of macOS and Windows.
    taken = {entry.name.casefold() for entry in present if owners[entry] or not entry.is_dir()}
    name_of = {runs: earlier[runs] for runs in recordings if runs in earlier}
    for propose in (_plain_name, _name_with_parent, _name_with_checksum):
        proposals = {runs: propose(runs) for runs in recordings if runs not in name_of}
        counts = Counter(name.casefold() for name in proposals.values())
        for runs, name in proposals.items():
            free = counts[name.casefold()] == 1 and name.casefold() not in taken
            if free or propose is _name_with_checksum:
                name_of[runs] = name
        taken.update(name.casefold() for name in name_of.values())
    return [Job(runs, out / name_of[runs]) for runs in recordings]


def _as_list(entries: Any) -> list[Any]:
    several = isinstance(entries, Iterable) and not isinstance(entries, str | os.PathLike)
    # An Epochs object is iterable too.
    items = list(entries) if several and not hasattr(entries, "info") else [entries]
    if not items:
        raise ValueError("files is empty: give at least one recording.")
    return items


def _as_runs(entry: Any) -> Runs:
    runs = []
    for run in _as_list(entry):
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
    name = runs[0].name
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
