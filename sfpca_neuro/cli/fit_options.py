"""The options of `sfpca-neuro fit` that shape the fit. One that is left out is None."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

_AUTO = "; default: auto"


def add_fit_options(parser: argparse.ArgumentParser) -> None:
    """Add an option for each setting of `fit_cohort`."""
    add = parser.add_argument_group("model").add_argument
    add("--n-components", type=_or_auto(_count), metavar="K", help="a number or auto; default: 5")
    alpha: dict[str, Any] = {"type": _or_auto(_not_negative), "metavar": "ALPHA"}
    fraction: dict[str, Any] = {"type": _or_auto(_fraction), "metavar": "FRACTION"}
    add("--spatial-smoothness", **alpha, help="of the maps; 0 for none" + _AUTO)
    add("--spatial-sparsity", **fraction, help="of the maps, from 0 to below 1" + _AUTO)
    add("--temporal-smoothness", **alpha, help="of the time courses; 0 for none" + _AUTO)
    add("--temporal-sparsity", **fraction, help="of the time courses" + _AUTO + ", for fMRI 0")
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
    names: dict[str, Any] = {"type": _names, "metavar": "A,B"}
    add("--picks", **names, help="channel types or names to fit; default: all good data channels")
    add("--bads", **names, help="channels to leave out, besides those marked bad in the file")
    add("--reference", **names, help="re-reference the EEG to these channels, or to: average")
    add("--start", type=_number, metavar="S", help="fit from this time, in seconds")
    add("--stop", type=_number, metavar="S", help="fit up to this time, in seconds")
    add("--decim", type=_count, metavar="N", help="fit at one Nth of the sampling rate")
    limits: dict[str, Any] = {"type": _limits, "metavar": "TYPE=LIMIT"}
    add("--reject", **limits, help="skip stretches of a larger range: eeg=200e-6,mag=4e-12")
    add("--flat", **limits, help="skip stretches of a smaller range: eeg=1e-6")
    add("--spatial-penalty", metavar="NAME", help="lasso, adaptive_lasso, scad, mcp, ...")
    add("--temporal-penalty", metavar="NAME", help="the same, or fused_lasso, group_lasso, ...")
    add("--noise", choices=("background", "white"), help="the noise model; default: background")
    add("--noise-cov", type=Path, metavar="FILE", help="whiten by this covariance (-cov.fif)")
    add("--condition", metavar="NAME", help="the epochs (default: all) or average (the first)")
    add("--subject", metavar="CODE", help="the subject, in a copy of the whole UCI database")
    add(
        "--allow-maxshield",
        action="store_const",
        const=True,
        help="fit MEGIN data with active shielding that has not been through MaxFilter",
    )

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


def _split_limits(text: str) -> dict[str, float]:
    pairs = (part.split("=") for part in _split(text))
    return {kind.strip(): float(limit) for kind, limit in pairs}


_count = _checked(int, lambda value: value > 0, "a whole number above 0")
_number = _checked(float, math.isfinite, "a number")
_not_negative = _checked(float, lambda value: 0 <= value < math.inf, "a number, 0 or more")
_fraction = _checked(float, lambda value: 0 <= value < 1, "a fraction from 0 to below 1")
_names = _checked(_split, bool, "names separated by commas")
_limits = _checked(_split_limits, bool, "limits such as eeg=200e-6,mag=4e-12")
