"""NiftiSFPCA beside spatial FastICA, CanICA and DictLearning.

python -m benchmarks.fmri [haxby] [recovery] [scale] --data DIR
"""

import argparse
import os
from collections.abc import Iterable
from pathlib import Path

from benchmarks import fmri_haxby, fmri_recovery, fmri_scale

PARTS = ("haxby", "recovery", "scale")


def print_table(title: str, rows: Iterable[dict[str, str]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n")
    for number, row in enumerate(rows):
        if number == 0:
            print("| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        print("| " + " | ".join(row.values()) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--data", type=Path, default=os.environ.get("SFPCA_NEURO_TEST_DATA"))
    parser.add_argument("--seeds", type=int, default=2, help="simulations of each kind")
    parser.add_argument("--voxels", type=int, nargs="+", default=[60_000, 230_000])
    parser.add_argument("--repeats", type=int, default=3, help="timings of each method")
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args()
    parts = args.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if "haxby" in parts:
        if args.data is None or not (args.data / "fmri/haxby").is_dir():
            parser.error("haxby needs --data, the folder that holds fmri/haxby")
        print_table(fmri_haxby.LEGEND, fmri_haxby.rows(args.data / "fmri/haxby"))
    if "recovery" in parts:
        print_table(fmri_recovery.LEGEND, fmri_recovery.rows(args.seeds))
    if "scale" in parts:
        legend = fmri_scale.LEGEND.format(repeats=args.repeats, threads=args.threads)
        print_table(legend, fmri_scale.rows(args.voxels, args.repeats, args.threads))


if __name__ == "__main__":
    main()
