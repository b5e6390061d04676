"""The files that describe a whole cohort: its table, its matched components and their report."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._names import component_name
from ..viz.canvas import offscreen
from ..viz.cohort import Cell, plot_matched
from ..viz.report import (
    ROWS_A_FIGURE,
    add_image,
    add_links,
    add_table,
    add_text,
    new_report,
    save_figure,
    save_report,
)
from ..viz.table import Table
from ..viz.text import percent
from .export import MODEL_NAME
from .folder import OutputFolder
from .jobs import FAILED, Job, Outcome
from .maps import Subject, read_subject
from .matching import Maps, match_across

SUMMARY_NAMES = ("summary.csv", "report.html", "matches.csv", "components.png")
LONG_COLUMNS = ("needs a look", "file", "error", "warnings")
_CAPTION = (
    "Each column holds the components that agree best in map, label and shape of "
    "event, with their signs aligned. r is the "
    "correlation of a map with the mean of the other recordings' maps in its column, and the "
    "percentage is the variance it explains. Every component is put somewhere, so a low r means "
    "that it has no counterpart."
)

# A row of matches.csv, under its group and the place of its recording among the comparable ones.
_Matches = dict[tuple[int, int], dict[str, Any]]


def write_summary(outcomes: list[Outcome], folder: OutputFolder, *, overwrite: bool) -> Table:
    """Write the cohort's files into `folder`, and return the rows of these outcomes.

    The files also cover the recordings of earlier runs, so a run on a few loses nothing.
    """
    earlier = _earlier(folder.path, {outcome.job.folder for outcome in outcomes})
    if all(outcome.status == FAILED for outcome in outcomes) and (
        len(outcomes) == 1 or folder.record
    ):
        return _summary_table(outcomes)  # a mistyped command changes nothing
    everything = outcomes + earlier
    table = _summary_table(everything)
    with folder.publishing({}, overwrite=overwrite) as staging, offscreen():
        table.to_csv(staging / "summary.csv")
        if len(everything) > 1:
            report = new_report(f"SFPCA of {len(everything)} recordings")
            _add_recordings(report, table)
            done = (read_subject(each.job.folder) for each in everything if each.status != FAILED)
            _add_matches(report, [subject for subject in done if subject.maps.size], staging)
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


def _summary_table(outcomes: list[Outcome]) -> Table:
    def present(*keys: str) -> list[str]:
        return [key for key in keys if any(key in outcome.figures for outcome in outcomes)]

    columns = [*present("channels", "samples", "voxels", "volumes"), "components"]
    columns += ["variance explained", "fit time (s)"]
    columns += present("blinks", "share of blink left", "share cleaned")
    return Table(
        {
            "recording": outcome.job.folder.name,
            "status": outcome.status,
            **{column: outcome.figures.get(column) for column in columns},
            "needs a look": "; ".join(_concerns(outcome)),
            "file": "; ".join(outcome.job.sources),
            "error": outcome.error,
            "warnings": " | ".join(outcome.warnings),
        }
        for outcome in outcomes
    )


def _concerns(outcome: Outcome) -> list[str]:
    """Why somebody should open this recording's report, the gravest first."""
    figure = outcome.figures.get
    concerns = {
        "it failed": outcome.status == FAILED,
        "nothing was removed": figure("share cleaned") == 0,
        "over a quarter of the average blink is left": figure("share of blink left", 0) > 0.25,
        "over 70% of the samples were changed": figure("share cleaned", 0) > 0.7,
        "a channel may be bad": figure("bad channel components", 0) > 0,
        "there were warnings": any("padding" not in text for text in outcome.warnings),
    }
    return [concern for concern, holds in concerns.items() if holds]


def _add_recordings(report: Any, table: Table) -> None:
    rows = sorted(
        table,
        key=lambda row: (
            not row["error"],
            -row["needs a look"].count(";"),
            not row["needs a look"],
        ),
    )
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


def _add_matches(report: Any, subjects: list[Subject], staging: Path) -> None:
    rows, n_groups, n_figures = Table(), 0, 0
    sets = _comparable_sets(subjects)
    for members in (members for members in sets if len(members) > 1):
        matches = _match(members, n_groups)
        rows.extend(matches[place] for place in sorted(matches))
        for figure in _figures(members, matches):
            n_figures += 1
            suffix = f"-{n_figures}" if n_figures > 1 else ""
            file = staging / f"components{suffix}.png"
            save_figure(figure, file, overwrite=False)
            add_image(report, file, f"Matched components {suffix[1:]}".strip(), caption=_CAPTION)
        n_groups = rows[-1]["group"]
    if rows:
        rows.to_csv(staging / "matches.csv")
    if alone := [members[0].name for members in sets if len(members) == 1]:
        reason = "No other recording shares its sensors or its voxel grid"
        add_text(report, f"{reason}: {', '.join(alone)}.", "Not matched")


def _comparable_sets(subjects: list[Subject]) -> list[list[Subject]]:
    sets: list[list[Subject]] = []
    for subject in subjects:
        home = next((members for members in sets if members[0].is_comparable(subject)), None)
        if home is None:
            sets.append([subject])
        else:
            home.append(subject)
    return sets


def _match(members: list[Subject], n_earlier_groups: int) -> _Matches:
    keys = np.unique(np.concatenate([subject.keys for subject in members]))
    matchings = match_across(
        [Maps(s.maps, np.searchsorted(keys, s.keys), s.labels, s.waveforms) for s in members]
    )
    matches: _Matches = {}
    for place, (subject, found) in enumerate(zip(members, matchings, strict=True)):
        for pair, component in enumerate(found.other.tolist()):
            group = n_earlier_groups + 1 + int(found.reference[pair])
            correlation = float(found.correlation[pair])
            matches[group, place] = {
                "group": group,
                "recording": subject.name,
                "component": component_name(component),
                "label": subject.labels[component],
                "sign": int(found.signs[pair]),
                "map correlation": None if np.isnan(correlation) else correlation,
                "variance explained": float(subject.variance[component]),
            }
    return matches


def _figures(members: list[Subject], matches: _Matches) -> Iterator[Any]:
    def cell(group: int, place: int) -> Cell | None:
        if (row := matches.get((group, place))) is None:
            return None
        subject, r = members[place], row["map correlation"]
        component = [*map(component_name, range(len(subject.labels)))].index(row["component"])
        figures = [] if r is None else [f"r = {r:.2f}"]
        figures.append(percent(row["variance explained"]))
        values = row["sign"] * subject.maps[:, component]
        caption = f"{row['component']} {row['label']}\n{' · '.join(figures)}"
        return Cell(lambda ax: subject.draw(ax, values), caption)

    groups = sorted({group for group, _ in matches})
    for first in range(0, len(members), ROWS_A_FIGURE):
        places = range(len(members))[first : first + ROWS_A_FIGURE]
        yield plot_matched(
            [members[place].name for place in places],
            groups,
            [[cell(group, place) for group in groups] for place in places],
            width=members[0].width,
        )
