"""The tables, figures and report of the simulation studies."""

import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

from tqdm.auto import tqdm

from .._files import StrPath, atomic_path, check_writable, write_csv
from ..viz.folder import ReportFolder
from ..viz.simulation import plot_factors
from ..viz.table import Table
from .published import PUBLISHED, PUBLISHED_METHODS
from .simulation import StudyResult, run_study

_TITLES = {
    "one-way-100": "One-way study, n = 100 (the paper's Table 1)",
    "one-way-300": "One-way study, n = 300 (the paper's Table 1)",
    "two-way": "Two-way study (the paper's Table 2)",
}
_NOTE = (
    "The paper does not give its signals. Those used here stand in for them, so its figures are "
    "a guide, and only the methods of one run compare exactly.\n\n"
    "TP and FP: the shares of the non-zero and of the zero entries that are estimated as non-zero. "
    "angle: 1 − |cos| to the true vector. rSE: the squared error of the whole signal. The last two "
    "are relative to the SVD, so lower is better and 1 is no gain. Standard errors are in brackets."
)


def write_simulations(
    folder: StrPath,
    studies: Sequence[str],
    *,
    replicates: int,
    jobs: int,
    seed: int,
    overwrite: bool,
    say: Callable[[str], object],
) -> list[Path]:
    """Run `studies`, pass their tables to `say`, and return the files written, the report last."""
    names = [study + ending for study in studies for ending in (".csv", "-paper.csv", ".png")]
    report = ReportFolder(folder, names, "SFPCA simulation studies", overwrite=overwrite)
    markdown_path, summary_path, replicates_path = (
        check_writable(Path(folder) / name, overwrite=overwrite)
        for name in ("tables.md", "summary.csv", "replicates.csv")
    )
    say("\n".join(textwrap.fill(line, 100) for line in _NOTE.splitlines()))
    results = []
    for study in studies:
        with tqdm(total=replicates, desc=study, unit="replicate", leave=False, disable=None) as bar:
            results.append(
                run_study(study, replicates=replicates, jobs=jobs, seed=seed, progress=bar.update)
            )
        say(f"\n{_heading(results[-1])}\n{summary_table(results[-1])}")

    report.add_text(_NOTE, "How to read the tables")
    sections = [_NOTE]
    for result in results:
        title, ours, theirs = _heading(result), summary_table(result), published_table(result.name)
        report.add_table(f"{result.name}.csv", ours, title, "Means, with standard errors.")
        report.add_table(
            f"{result.name}-paper.csv",
            theirs,
            f"As published: {_TITLES[result.name]}",
            "The means of Allen and Weylandt (2019), on their own signals.",
        )
        report.add_figure(
            f"{result.name}.png",
            plot_factors(result.example, result.grid),
            f"Factors: {_TITLES[result.name]}",
            "The first replicate. True curves are grey; pixels that are exactly zero are white.",
        )
        sections += [f"## {title}", _markdown(ours), "As published:", _markdown(theirs)]
    summary = Table(row for result in results for row in numeric_table(result))
    summary.to_csv(summary_path, overwrite=overwrite)
    with atomic_path(markdown_path, overwrite=overwrite) as temporary:
        temporary.write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    rows = (
        (result.name, method, number, *key, value)
        for result in results
        for method, scored in result.scores.items()
        for number, scores in enumerate(scored, start=1)
        for key, value in scores.items()
    )
    header = "study", "method", "replicate", "factor", "measure", "value"
    write_csv(replicates_path, header, rows, overwrite=overwrite)
    return [markdown_path, summary_path, replicates_path, *report.finish()]


def summary_table(result: StudyResult) -> Table:
    """One row a measure and one column a method, as text, with the paper's SFPCA last."""
    summaries = {method: result.summary(method) for method in result.scores}
    return Table(
        {"Measure": " ".join(key).strip()}
        | {method: _cell(*summary[key]) for method, summary in summaries.items()}
        | {"SFPCA (paper)": _cell(published[-1])}
        for key, published in PUBLISHED[result.name].items()
    )


def published_table(study: str) -> Table:
    """The paper's means for all its methods."""
    return Table(
        {"Measure": " ".join(key).strip()}
        | dict(zip(PUBLISHED_METHODS, map(_cell, values), strict=True))
        for key, values in PUBLISHED[study].items()
    )


def numeric_table(result: StudyResult) -> Table:
    """One row for each method and measure, at full precision."""
    table = Table()
    for method in result.scores:
        column = PUBLISHED_METHODS.index("SFPCA" if method.startswith("SFPCA") else method)
        table += [
            {
                "study": result.name,
                "method": method,
                "factor": key[0],
                "measure": key[1],
                "mean": mean,
                "standard error": None if math.isnan(error) else error,
                "paper": PUBLISHED[result.name][key][column],
            }
            for key, (mean, error) in result.summary(method).items()
        ]
    return table


def _heading(result: StudyResult) -> str:
    count = len(next(iter(result.scores.values())))
    return f"{_TITLES[result.name]}, {count} replicate{'s' * (count != 1)}"


def _cell(mean: float | None, error: float = math.nan) -> str:
    if mean is None:
        return "–"
    return f"{mean:.3f}" if math.isnan(error) else f"{mean:.3f} ({error:.3f})".replace("(0.", "(.")


def _markdown(table: Table) -> str:
    columns = list(table[0])
    lines = [columns, ["---", *["---:"] * (len(columns) - 1)], *(row.values() for row in table)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
