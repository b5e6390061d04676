"""`sfpca-neuro case-study`."""

import argparse
from functools import partial

from .outputs import add_output_arguments, print_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of the command."""
    parser.add_argument(
        "--data",
        metavar="PATH",
        help="a local copy of the UCI EEG Database, as archive or folder "
        "(default: download it once, about 700 MB)",
    )
    parser.add_argument("--subject", default="co2a0000364", help="default: %(default)s")
    parser.add_argument(
        "--condition",
        default="S2 nomatch",
        help="'S1 obj', 'S2 match', 'S2 nomatch' (the default) or 'all'",
    )
    add_output_arguments(parser, "sfpca-case-study")


def run(args: argparse.Namespace) -> int:
    """Run the case study, and print its results."""
    from ..studies.case_study import run_case_study

    files = run_case_study(
        args.data,
        args.out,
        subject=args.subject,
        condition=None if args.condition.lower() == "all" else args.condition,
        overwrite=args.overwrite,
        say=partial(print, flush=True),
    )
    print_files(files)
    return 0
