"""A row for each recording, with the reasons to look at it."""

from typing import Any

from ...viz.table import Table
from ..running.jobs import FAILED, Outcome

LONG_COLUMNS = ("needs a look", "file", "error", "warnings")


def summary_table(outcomes: list[Outcome]) -> Table:
    def present(*keys: str) -> list[str]:
        return [key for key in keys if any(key in outcome.figures for outcome in outcomes)]

    columns = [*present("channels", "samples", "trials", "voxels", "volumes"), "components"]
    columns += ["variance explained", "fit time (s)"]
    columns += present("blinks", "blinks left", "share of blink left", "share cleaned")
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


def by_urgency(table: Table) -> list[dict[str, Any]]:
    """Failures first, then the most blinks left, then the most reasons for a look."""
    return sorted(
        table,
        key=lambda row: (
            not row["error"],
            -(row.get("blinks left") or 0),
            -row["needs a look"].count(";"),
            not row["needs a look"],
        ),
    )


def _concerns(outcome: Outcome) -> list[str]:
    """Why somebody should open this recording's report, the gravest first."""
    figure = outcome.figures.get
    left = figure("blinks left") or 0
    concerns = {
        "it failed": outcome.status == FAILED,
        f"{left} blink{' is' if left == 1 else 's are'} left": left > 0,
        "a doubtful component was kept": figure("doubtful components", 0) > 0,
        "nothing was removed": figure("share cleaned") == 0,
        "over a quarter of the average blink is left": figure("share of blink left", 0) > 0.25,
        "over 70% of the samples were changed": figure("share cleaned", 0) > 0.7
        and not figure("heartbeat removed"),
        "a channel may be bad": figure("bad channel components", 0) > 0,
        "there were warnings": any("padding" not in text for text in outcome.warnings),
    }
    return [concern for concern, holds in concerns.items() if holds]
