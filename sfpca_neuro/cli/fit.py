"""`sfpca-neuro fit`: decompose the user's own recordings."""

import argparse

from .cohort import add_cohort_arguments, run_files
from .fit_options import add_evoked_options, add_fit_options, add_volume_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the command."""
    parser.usage = "%(prog)s FILE... [--montage M] [--n-components K] [--out DIR] [options]"
    add_cohort_arguments(
        parser,
        "fit",
        "a recording that MNE reads (raw, epochs or evoked), a 4-D NIfTI image, the root of a BIDS "
        "data set, or a subject's folder or archive of the UCI EEG Database",
    )
    add_fit_options(parser)
    add_evoked_options(parser)
    add_volume_options(parser)


def run(args: argparse.Namespace) -> int:
    """Fit the files and say where the results are; return 1 if any failed."""
    return run_files(args, None)
