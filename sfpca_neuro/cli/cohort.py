"""What `fit` and `clean` share: their files and output, and telling how each recording went."""

import argparse
import gc
import glob
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .messages import printable, report

if TYPE_CHECKING:
    from ..cohort.running.jobs import Outcome
    from ..cohort.settings import Cleaning


def add_cohort_arguments(parser: argparse.ArgumentParser, verb: str, files: str) -> None:
    """Add the files, the output folder and the ways to spread the work."""
    parser.add_argument("files", nargs="+", metavar="FILE", help=files)
    parser.add_argument(
        "--runs",
        action="store_true",
        help=f"the files are runs of one recording: {verb} them as one",
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "--out",
        type=Path,
        default=Path(f"sfpca-{verb}"),
        metavar="DIR",
        help="where each recording gets a folder (default: %(default)s); a rerun skips those "
        "whose input and options are unchanged",
    )
    output.add_argument(
        "--overwrite",
        action="store_true",
        help=f"{verb} everything again, and replace files that were edited or written by others",
    )
    output.add_argument(
        "--no-report",
        dest="report",
        action="store_const",
        const=False,
        help="write no report and no figure, which saves seconds for each recording",
    )
    where = parser.add_argument_group("many recordings").add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=_job_count,
        default=1,
        metavar="N",
        help=f"{verb} N recordings at once; -1 for one on each core (default: 1)",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help=f"{verb} on a running Dask cluster, tcp://HOST:PORT"
    )


def run_files(args: argparse.Namespace, cleaning: "Cleaning | None") -> int:
    """Work through the files and say where the results are; return 1 if any failed."""
    from ..cohort.api import Run, run_cohort
    from ..cohort.running.jobs import FAILED, SKIPPED
    from ..cohort.settings import Settings

    files = [match for pattern in args.files for match in _expand(pattern)]
    recordings: list[Any] = [files] if args.runs else files
    options = {name: getattr(args, name, None) for name in vars(Settings())}
    options["reader_options"] = dict(args.reader_option) if args.reader_option else None
    outcomes: list[Outcome] = []

    def tell(outcome: "Outcome", total: int) -> None:
        outcomes.append(outcome)
        file = str(outcome.job.runs[0])
        for message in outcome.warnings if outcome.status != SKIPPED else ():
            report("warning", message, args.known_options, about=file)
        if outcome.edited:
            changed = f"Changed since they were written, and left so: {', '.join(outcome.edited)}."
            report("warning", f"{changed} --overwrite writes them again.", (), about=file)
        if outcome.status == FAILED:
            if args.traceback:
                print(outcome.traceback, end="", file=sys.stderr)
            report("error", outcome.error, args.known_options, about=file)
        if total > 1 or outcome.status == SKIPPED:
            count = f"[{len(outcomes)}/{total}]"
            print(printable(f"{count} {outcome.job.folder.name}: {outcome.status}"), flush=True)
        if total > 1:  # `main` makes collections rare, and a recording's arrays may await one
            gc.collect()

    run = Run(recordings, args.out, options, cleaning, args.jobs, args.scheduler, args.overwrite)
    table = run_cohort(run, tell)
    n_failed = sum(outcome.status == FAILED for outcome in outcomes)
    if len(outcomes) > 1:
        _print_cohort(table, args.out, n_failed)
    elif not n_failed:
        _print_recording(args.out / outcomes[0].job.folder.name, outcomes[0].figures, cleaning)
    return 1 if n_failed else 0


def _expand(pattern: str) -> list[str]:
    """Expand wildcards, which the shells of Windows leave to the program."""
    if Path(pattern).exists():
        return [pattern]
    return sorted(glob.glob(pattern)) or [pattern]  # noqa: PTH207  Path.glob takes no drive


def _job_count(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, or -1, got {text!r}")
    return int(text)


def _print_recording(folder: Path, row: dict[str, Any], cleaning: "Cleaning | None") -> None:
    from ..cohort.export import MODEL_NAME
    from ..estimators.loading import read_sfpca
    from ..viz.table import text_table
    from ..viz.text import percent

    model: Any = read_sfpca(folder / MODEL_NAME)
    table = model.parameter_table()
    if cleaning is None:
        print(table or "No component is significant.")
    else:
        done = "marked" if cleaning.mark_only else "removed"
        keys = ("component", "label", "p value", "peak channel")
        rows = [
            {key: each[key] for key in keys} | {done: "yes" * (k in model.exclude)}
            for k, each in enumerate(table)
        ]
        print(text_table(rows))
        print(
            f"\n{row['blinks']} blink{'s' * (row['blinks'] != 1)}; "
            f"{percent(row['share cleaned'])} of the samples "
            f"{'marked' if cleaning.mark_only else 'changed'}."
        )
        for line in row.get("advice", ()):
            print(printable(line))
    _print_outputs(folder)


def _print_cohort(table: Any, out: Path, n_failed: int) -> None:
    from ..cohort.summary.table import LONG_COLUMNS, by_urgency
    from ..viz.table import text_table

    print()
    print(text_table([{key: row[key] for key in row if key not in LONG_COLUMNS} for row in table]))
    if concerned := [row for row in by_urgency(table) if row["needs a look"] and not row["error"]]:
        print("\nPlease look at:")
        for row in concerned:
            print(printable(f"  {row['recording']}: {row['needs a look']}"))
    if n_failed < len(table):
        _print_outputs(out)
    if n_failed:
        print(f"{n_failed} of {len(table)} recordings failed.")


def _print_outputs(folder: Path) -> None:
    from ..cohort.running.folder import OutputFolder

    names = OutputFolder(folder.expanduser()).record["outputs"]
    print("\n" + printable(f"In {folder}: {', '.join(names)}"))
    if "report.html" in names:
        print(printable(f"Open {folder / 'report.html'} in a browser."))
