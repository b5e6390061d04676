"""`sfpca-neuro simulate`."""

import argparse
from functools import partial

from .outputs import add_output_arguments, print_files

_STUDIES = {"one-way": ("one-way-100", "one-way-300"), "two-way": ("two-way",)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of the command."""
    add_output_arguments(parser, "sfpca-simulate")
    parser.add_argument("--study", choices=_STUDIES, help="run only this one (default: both)")
    parser.add_argument(
        "--replicates",
        type=int,
        default=50,
        metavar="N",
        help="data sets drawn for each table (default: %(default)s)",
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=1,
        metavar="N",
        help="processes to use, -1 for one a core (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0, help="another number draws other data")


def run(args: argparse.Namespace) -> int:
    """Run the studies, and print their tables."""
    if args.replicates < 1:
        raise ValueError(f"--replicates must be at least 1, not {args.replicates}.")
    if args.jobs < 1 and args.jobs != -1:
        raise ValueError(f"--jobs must be at least 1, or -1 for one a core, not {args.jobs}.")
    if args.seed < 0:
        raise ValueError(f"--seed must not be negative, got {args.seed}.")
    from ..studies.simulation_report import write_simulations

    files = write_simulations(
        args.out,
        [name for key, names in _STUDIES.items() if args.study in (None, key) for name in names],
        replicates=args.replicates,
        jobs=args.jobs,
        seed=args.seed,
        overwrite=args.overwrite,
        say=partial(print, flush=True),
    )
    print_files(files)
    return 0
