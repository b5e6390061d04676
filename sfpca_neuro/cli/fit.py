"""`sfpca-neuro fit`: decompose the user's own recordings."""

import argparse
import glob
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .fit_options import add_fit_options
from .messages import printable, report

if TYPE_CHECKING:
    from ..cohort.jobs import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the command."""
    parser.usage = "%(prog)s FILE... [--montage M] [--n-components K] [--out DIR] [options]"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a recording that MNE reads (raw, epochs or evoked), a 4-D NIfTI image, or a "
        "subject's folder or archive of the UCI EEG Database",
    )
    parser.add_argument(
        "--runs", action="store_true", help="the files are runs of one recording: fit them as one"
    )
    output = parser.add_argument_group("output")
    output.add_argument(
        "--out",
        type=Path,
        default=Path("sfpca-fit"),
        metavar="DIR",
        help="where each recording gets a folder (default: %(default)s); a rerun skips those "
        "whose input and options are unchanged",
    )
    output.add_argument(
        "--overwrite",
        action="store_true",
        help="fit everything again, and replace files that were edited or written by others",
    )
    add_fit_options(parser)
    where = parser.add_argument_group("many recordings").add_mutually_exclusive_group()
    where.add_argument(
        "--jobs",
        type=_job_count,
        default=1,
        metavar="N",
        help="fit N recordings at once; -1 for one on each core (default: 1)",
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="fit on a running Dask cluster, tcp://HOST:PORT"
    )


def run(args: argparse.Namespace) -> int:
    """Fit the files and say where the results are; return 1 if any failed."""
    from ..cohort.api import run_cohort
    from ..cohort.jobs import FAILED, SKIPPED
    from ..cohort.settings import Settings

    files = [match for pattern in args.files for match in _expand(pattern)]
    recordings: list[Any] = [files] if args.runs else files
    options = {name: getattr(args, name) for name in vars(Settings())}
    outcomes: list[Outcome] = []

    def tell(outcome: "Outcome") -> None:
        outcomes.append(outcome)
        file = str(outcome.job.runs[0])
        for message in outcome.warnings if outcome.status != SKIPPED else ():
            report("warning", message, args.known_options, about=file)
        if outcome.status == FAILED:
            if args.traceback:
                print(outcome.traceback, end="", file=sys.stderr)
            report("error", outcome.error, args.known_options, about=file)
        if len(recordings) > 1 or outcome.status == SKIPPED:
            count = f"[{len(outcomes)}/{len(recordings)}]"
            print(printable(f"{count} {outcome.job.folder.name}: {outcome.status}"), flush=True)

    table = run_cohort(
        recordings, args.out, options, args.jobs, args.scheduler, args.overwrite, tell
    )
    n_failed = sum(outcome.status == FAILED for outcome in outcomes)
    if len(outcomes) > 1:
        _print_cohort(table, args.out, n_failed)
    elif not n_failed:
        _print_recording(args.out / outcomes[0].job.folder.name)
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


def _print_recording(folder: Path) -> None:
    from ..cohort.export import MODEL_NAME
    from ..estimators.loading import read_sfpca

    print(read_sfpca(folder / MODEL_NAME).parameter_table())
    _print_outputs(folder)


def _print_cohort(table: list[dict[str, Any]], out: Path, n_failed: int) -> None:
    from ..viz.table import text_table

    long = ("file", "error", "warnings")
    print()
    print(text_table([{key: row[key] for key in row if key not in long} for row in table]))
    _print_outputs(out)
    if n_failed:
        print(f"{n_failed} of {len(table)} recordings failed; summary.csv says why.")


def _print_outputs(folder: Path) -> None:
    from ..cohort.folder import OutputFolder

    names = OutputFolder(folder.expanduser()).record["outputs"]
    print("\n" + printable(f"In {folder}: {', '.join(names)}"))
    print(printable(f"Open {folder / 'report.html'} in a browser."))
