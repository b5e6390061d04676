"""`sfpca-neuro clean`: remove the eye artefacts from the user's own recordings."""

import argparse
from pathlib import Path

from .cohort import add_cohort_arguments, run_files
from .fit_options import add_fit_options, component_numbers, names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of the command."""
    parser.usage = "%(prog)s FILE... [--montage M] [--out DIR] [options]"
    parser.epilog = (
        "A copy that is high-passed at 1 Hz is fitted, and the recording is cleaned as it is. "
        "Filters and the choice of samples concern only that copy. The input is never changed."
    )
    add_cohort_arguments(
        parser, "clean", "raw or epoched EEG or MEG that MNE reads, or the root of a BIDS data set"
    )
    add = parser.add_argument_group("cleaning").add_argument
    add(
        "--labels",
        type=names,
        metavar="A,B",
        help="the kinds of component to remove, of blink, eye-movement, heartbeat, muscle, "
        "bad-channel, events, ongoing and the descriptions of --examples (default: "
        "blink,eye-movement, and for MEG also heartbeat)",
    )
    add(
        "--components", type=component_numbers, metavar="0,2", help="remove these, by their numbers"
    )
    add("--mark-only", action="store_true", help="annotate the artefacts, and change no sample")
    add("--model", type=Path, metavar="FILE", help="use this saved model instead of fitting")
    add(
        "--format",
        choices=("fif", "edf", "brainvision", "eeglab"),
        default="fif",
        help="of the cleaned recording (default: %(default)s)",
    )
    add_fit_options(parser)


def run(args: argparse.Namespace) -> int:
    """Clean the files and say where the results are; return 1 if any failed."""
    from ..cohort.settings import Cleaning

    cleaning = Cleaning.checked(
        args.labels, args.components, args.mark_only, args.model, args.format
    )
    return run_files(args, cleaning)
