"""Which jobs also get a BIDS derivative, and their part in an output folder that is a data set."""

from pathlib import Path
from typing import Any

import mne

from ..io.bids import dataset
from ..io.bids.derivative import CLEAN, MARKED, SOURCES, Derivative
from ..io.bids.layout import root_of
from ..io.bids.ledger import Ledger
from ..io.bids.listings import listed_facts
from ..io.checksums import checksum
from .running.folder import OutputFolder
from .running.jobs import FAILED, PREFIX, Job, Outcome, Runs
from .settings import Cleaning, Settings

_SUMMARIES = ["/record.json", "/*.csv", "/*.html", "/*.png"]


def plan_derivatives(
    recordings: list[Runs], in_roots: frozenset[Path], settings: Settings, cleaning: Cleaning | None
) -> dict[Runs, Derivative]:
    """The cleaned recording of any BIDS file, or the sources of one found in a data set."""
    product = SOURCES if cleaning is None else MARKED if cleaning.mark_only else CLEAN
    reference = settings.in_words().get("reference")
    reading = bool(settings.allow_maxshield), settings.reader, settings.reader_options or {}
    return {
        runs: Derivative(runs[0], product, reference, reading)
        for runs in recordings
        if len(runs) == 1
        and not settings.evoked
        and root_of(runs[0])
        and (cleaning or runs[0] in in_roots)
    }


def listed(job: Job) -> dict[str, str]:
    """The input that comes from tables of many recordings, whose other rows must not count."""
    return listed_facts(job.runs[0]) if root_of(job.runs[0]) else {}


def is_current(folder: OutputFolder, job: Job, derivative: Derivative | None) -> bool:
    """Tell whether the BIDS files are there as written, from what the data set says now."""
    record, out = folder.record, folder.path.parent
    # Earlier releases noted no listed facts, and generated their sidecars anew.
    if root_of(job.runs[0]) and record.get("listed") != listed(job):
        return False
    if derivative is not None and not record.get("for BIDS"):
        return False
    written = record.get("derivatives", {})
    # A new version of the recording beside it changes the derivative's name.
    if derivative and written and derivative.place("channels.tsv") not in written:
        return False
    return all(checksum(out / key) == value for key, value in written.items())


def suits(derivative: Derivative, inst: Any, settings: Settings) -> bool:
    """The sidecars describe the whole recording, so a choice of its epochs gets no derivative."""
    are_all = isinstance(inst, mne.BaseEpochs) and settings.condition is None
    return isinstance(inst, mne.io.BaseRaw) or (are_all and derivative.product != SOURCES)


def write(
    derivative: Derivative, model: Any, inst: Any, folder: OutputFolder, *, overwrite: bool
) -> dict[str, str]:
    """Put the recording's own BIDS files in place, and return their checksums."""
    if derivative.product == SOURCES:
        # BIDS wants channels of the data type. A source is in the unit of its peak channel.
        fit, inst = model._require_fit(), model.get_sources(inst)
        types = [fit.ch_types[row] for row in fit.peak_channels]
        inst.set_channel_types(
            dict(zip(inst.ch_names, types, strict=True)), on_unit_change="ignore"
        )
    if folder.record.get("derivatives") and "listed" not in folder.record:
        dataset.set_aside_unclaimed(folder.path.parent, derivative.source, folder.path)
    return derivative.write(inst, ledger_of(folder), overwrite=overwrite)


def ledger_of(folder: OutputFolder) -> Ledger:
    return Ledger(folder.path.parent, folder.path, folder.record.get("derivatives"))


def describe(outcomes: list[Outcome], out: Path, *, overwrite: bool) -> None:
    """Bring the files that the recordings share up to date, if `out` is a data set."""
    derived = {}
    for job in (outcome.job for outcome in outcomes if outcome.status != FAILED):
        if places := [*ledger_of(OutputFolder(job.folder)).claims]:
            derived[job.runs[0]] = places
    if derived or dataset.is_derivative(out):
        results = [entry.name for entry in sorted(out.iterdir()) if OutputFolder(entry).record]
        results += [each.job.folder.name for each in outcomes if each.job.folder.exists()]
        others = [f"/{name}" for name in dict.fromkeys(results) if not name.startswith(PREFIX)]
        ignored = [f"/{PREFIX}*", *_SUMMARIES, *others]
        dataset.update_data_set(out, derived, ignored, overwrite=overwrite)
