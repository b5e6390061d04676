"""The options of `fit` and `clean` that shape the fit. One that is left out is None."""

import argparse
import ast
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

_AUTO = "; default: auto"


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each setting of `fit_cohort` that EEG and MEG take."""
    add = parser.add_argument_group("model").add_argument
    add("--n-components", type=_or_auto(_count), metavar="K", help="a number or auto; default: 5")
    alpha: dict[str, Any] = {"type": _or_auto(_not_negative), "metavar": "ALPHA"}
    fraction: dict[str, Any] = {"type": _or_auto(_fraction), "metavar": "FRACTION"}
    add("--spatial-smoothness", **alpha, help="of the maps; 0 for none" + _AUTO)
    add("--spatial-sparsity", **fraction, help="of the maps, from 0 to below 1" + _AUTO)
    add("--temporal-smoothness", **alpha, help="of the time courses; 0 for none" + _AUTO)
    add("--temporal-sparsity", **fraction, help="of the time courses" + _AUTO + ", for fMRI 0")
    add("--spatial-penalty", metavar="NAME", help="lasso, adaptive_lasso, scad, mcp, ...")
    add("--temporal-penalty", metavar="NAME", help="the same, or fused_lasso, group_lasso, ...")
    add("--max-iter", type=_count, metavar="N", help="iterations allowed for a component")

    add = parser.add_argument_group("filtering").add_argument
    hertz: dict[str, Any] = {"type": _not_negative, "metavar": "HZ"}
    add("--high-pass", "--l-freq", **hertz, help="remove what is slower; 1 suits raw EEG and MEG")
    add("--low-pass", "--h-freq", **hertz, help="remove what is faster")

    add = parser.add_argument_group("EEG and MEG").add_argument
    add(
        "--montage",
        metavar="M",
        help="electrode positions, if the file has none: a name such as standard_1020 or "
        "biosemi64, or a file",
    )
    listed: dict[str, Any] = {"type": names, "metavar": "A,B"}
    add("--picks", **listed, help="channel types or names to fit; default: all good data channels")
    add("--bads", **listed, help="channels to leave out, besides those marked bad in the file")
    add("--reference", **listed, help="re-reference the EEG to these channels, or to: average")
    add(
        "--seek",
        type=_targets,
        metavar="A,B",
        help="what to look for on purpose: eyes, heart or none; default: eyes,heart",
    )
    add(
        "--examples",
        metavar="A,B|FILE",
        help="a few marked events of each kind to find: names of the file's annotations, or a "
        "table with onset (seconds from the first sample), duration and trial_type",
    )
    add("--start", type=_number, metavar="S", help="fit from this time, in seconds")
    add("--stop", type=_number, metavar="S", help="fit up to this time, in seconds")
    add(
        "--decim",
        type=_count,
        metavar="N",
        help="fit at one Nth of the sampling rate; by default, a part of a large recording",
    )
    limits: dict[str, Any] = {"type": _limits, "metavar": "TYPE=LIMIT"}
    add("--reject", **limits, help="skip stretches of a larger range: eeg=200e-6,mag=4e-12")
    add("--flat", **limits, help="skip stretches of a smaller range: eeg=1e-6")
    add("--noise", choices=("background", "white"), help="the noise model; default: background")
    add(
        "--unwhitened",
        dest="whiten",
        action="store_const",
        const=False,
        help="the paper's own fit, which finds only what is louder than the background",
    )
    add("--noise-cov", type=Path, metavar="FILE", help="whiten by this covariance (-cov.fif)")
    add("--condition", metavar="NAME", help="the epochs (default: all) or average (the first)")
    add(
        "--reader",
        metavar="NAME",
        help="the reader of MNE, where the file's name does not tell: bti, egi, cnt, ...",
    )
    add(
        "--reader-option",
        type=_assignment,
        action="append",
        metavar="KEY=VALUE",
        help="an argument of that reader; may be repeated",
    )
    add(
        "--allow-maxshield",
        action="store_const",
        const=True,
        help="fit MEGIN data with active shielding that has not been through MaxFilter",
    )

    add = parser.add_argument_group("choosing within a data set").add_argument
    add("--subject", metavar="A,B", help="the subjects of a BIDS root, or one of the UCI database")
    add("--session", metavar="A,B", help="the sessions of a BIDS root")
    add("--task", metavar="A,B", help="the tasks of a BIDS root")


def add_evoked_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of responses to a stimulus."""
    add = parser.add_argument_group("evoked responses").add_argument
    add(
        "--evoked",
        action="store_const",
        const=True,
        help="fit the response that the trials share: epochs, or those around the annotations or "
        "triggers of a continuous recording; --n-components is then auto",
    )
    add(
        "--contrast",
        type=_contrast,
        metavar="A,B|COLUMN",
        help="fit the difference of two conditions, or the slope on a column of the metadata",
    )
    add("--tmin", type=_number, metavar="S", help="a trial's start; default: -0.2, or the epochs'")
    add("--tmax", type=_number, metavar="S", help="a trial's end; default: 0.8, or the epochs'")


def add_volume_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that only NIfTI images take."""
    add = parser.add_argument_group("fMRI").add_argument
    add("--mask", type=Path, metavar="FILE", help="the voxels to fit; default: computed")
    add("--t-r", type=_not_negative, metavar="S", help="repetition time; default: the header's")
    add(
        "--confounds",
        type=Path,
        action="append",
        metavar="FILE",
        help="a CSV or TSV table of signals to regress out; with --runs, once for each run",
    )
    add(
        "--confound-strategy",
        choices=("simple", "scrubbing", "compcor", "ica_aroma"),
        metavar="NAME",
        help="what to take from fMRIPrep's table, given or beside the image: simple, scrubbing, "
        "compcor or ica_aroma",
    )
    add(
        "--events",
        type=Path,
        action="append",
        metavar="FILE",
        help="a BIDS events table, to show how each time course follows each condition; with "
        "--runs, once for each run",
    )
    add(
        "--global-signal",
        action=argparse.BooleanOptionalAction,
        help="fit a time course that all voxels share; default: if the data have one",
    )
    add(
        "--keep-drift",
        action="store_const",
        const=True,
        help="remove only a linear trend, not all that is slower than 128 s",
    )


def _checked(
    convert: Callable[[str], Any], accept: Callable[[Any], bool], expected: str
) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            value = convert(text)
            if accept(value):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, got {text!r}")

    return parse


def _or_auto(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: "auto" if text.lower() == "auto" else parse(text)


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _split_targets(text: str) -> tuple[str, ...]:
    return () if text.strip().lower() == "none" else tuple(_split(text.lower()) or [""])


def _split_contrast(text: str) -> str | tuple[str, ...]:
    parts = _split(text)
    return parts[0] if len(parts) == 1 else tuple(parts)


def _split_numbers(text: str) -> list[int]:
    return [int(part.upper().removeprefix("SFPCA")) for part in _split(text)]


def _split_assignment(text: str) -> tuple[str, Any]:
    key, value = text.split("=", 1)
    try:
        return key.strip(), ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return key.strip(), value


def _split_limits(text: str) -> dict[str, float]:
    pairs = (part.split("=") for part in _split(text))
    return {kind.strip(): float(limit) for kind, limit in pairs}


_count = _checked(int, lambda value: value > 0, "a whole number above 0")
_number = _checked(float, math.isfinite, "a number")
_not_negative = _checked(float, lambda value: 0 <= value < math.inf, "a number, 0 or more")
_fraction = _checked(float, lambda value: 0 <= value < 1, "a fraction from 0 to below 1")
names = _checked(_split, bool, "names separated by commas")
_targets = _checked(_split_targets, {"eyes", "heart"}.issuperset, "eyes, heart, both or none")
_contrast = _checked(
    _split_contrast,
    lambda value: isinstance(value, str) or len(value) == 2,
    "two conditions, as in target,nontarget, or one column of the metadata",
)
component_numbers = _checked(_split_numbers, bool, "numbers such as 0,2")
_assignment = _checked(
    _split_assignment, lambda pair: bool(pair[0]), "KEY=VALUE, such as data_format=int16"
)
_limits = _checked(_split_limits, bool, "limits such as eeg=200e-6,mag=4e-12")
