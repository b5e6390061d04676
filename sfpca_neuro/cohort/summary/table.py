"""A row for each recording, with the reasons to look at it."""

from ...viz.table import Table
from ..running.jobs import FAILED, Outcome

LONG_COLUMNS = ("needs a look", "file", "error", "warnings")


def summary_table(outcomes: list[Outcome]) -> Table:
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
