"""`sfpca-neuro demo`."""

import argparse
from functools import partial

from .outputs import add_output_arguments, print_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of the command."""
    add_output_arguments(parser, "sfpca-demo")
    parser.add_argument(
        "--seed", type=int, default=0, help="another number simulates another recording"
    )


def run(args: argparse.Namespace) -> int:
    """Run the demonstration, and print its results."""
    if not 0 <= args.seed < 2**32:
        raise ValueError(f"--seed must be from 0 to {2**32 - 1}, not {args.seed}.")
    from ..studies.demo import run_demo

    say = partial(print, flush=True)
    print_files(run_demo(args.out, seed=args.seed, overwrite=args.overwrite, say=say))
    return 0
