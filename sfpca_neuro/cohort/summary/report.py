"""Writing the files of the summary, which also cover the recordings of earlier runs."""

from pathlib import Path
from typing import Any

from ...viz.canvas import offscreen
from ...viz.report import (
    add_links,
    add_table,
    new_report,
    save_report,
)
from ...viz.table import Table
from ..export import MODEL_NAME
from ..running.folder import OutputFolder
from ..running.jobs import FAILED, Job, Outcome
from .maps import read_subject
from .matches import add_matches
from .table import LONG_COLUMNS, by_urgency, summary_table

SUMMARY_NAMES = ("summary.csv", "report.html", "matches.csv", "components.png")


def write_summary(
    outcomes: list[Outcome], folder: OutputFolder, *, overwrite: bool, drawn: bool = True
) -> Table:
    """Write the cohort's files into `folder`, and return the rows of these outcomes.

    The files also cover the recordings of earlier runs, so a run on a few loses nothing.
    """
    earlier = _earlier(folder.path, {outcome.job.folder for outcome in outcomes})
    if all(outcome.status == FAILED for outcome in outcomes) and (
        len(outcomes) == 1 or folder.record
    ):
        return summary_table(outcomes)  # a mistyped command changes nothing
    everything = outcomes + earlier
    table = summary_table(everything)
    with folder.publishing({}, overwrite=overwrite) as staging, offscreen():
        table.to_csv(staging / "summary.csv")
        if len(everything) > 1:
            report = new_report(f"SFPCA of {len(everything)} recordings") if drawn else None
            if report is not None:
                _add_recordings(report, table)
            done = (read_subject(each.job.folder) for each in everything if each.status != FAILED)
            add_matches(report, [subject for subject in done if subject.maps.size], staging)
            if report is not None:
                save_report(report, staging / "report.html", overwrite=False)
    return Table(table[: len(outcomes)])


def _earlier(out: Path, current: set[Path]) -> list[Outcome]:
    found = []
    for entry in sorted(set(out.iterdir()) - current) if out.is_dir() else ():
        own = OutputFolder(entry)
        if (
            {"sources", "figures", "warnings"} <= own.record.keys()
            and own.is_complete()
            and own.is_ours(MODEL_NAME)
        ):
            job = Job(tuple(map(Path, own.record["sources"])), entry)
            found.append(
                Outcome(job, "earlier run", own.record["figures"], tuple(own.record["warnings"]))
            )
    return found


def _add_recordings(report: Any, table: Table) -> None:
    rows = by_urgency(table)
    links = [
        (
            row["recording"],
            "" if row["error"] else f"{row['recording']}/report.html",
            f"{row['needs a look']}. {row['error']}" if row["needs a look"] else "nothing unusual.",
        )
        for row in rows
    ]
    add_links(report, links, "Which recordings need a look")
    add_table(
        report,
        [{key: row[key] for key in row if key not in LONG_COLUMNS} for row in rows],
        "Recordings",
    )
    if warned := [
        {"file": row["file"], "warnings": row["warnings"]} for row in rows if row["warnings"]
    ]:
        add_table(report, warned, "Warnings")
