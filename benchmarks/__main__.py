"""Run the benchmarks and print their tables in Markdown."""

import argparse
import os
from pathlib import Path

import mne

from benchmarks import (
    artefacts,
    blinks,
    compiling,
    event_constants,
    events,
    fmri_haxby,
    fmri_recovery,
    fmri_scale,
    paper_constants,
    pictures,
    shapes,
    speed,
)
from benchmarks.measuring import print_table

NEED_DATA = (
    *("speed", "memory", "compiling", "events", "significance", "blinks", "artefacts"),
    *("constants", "fmri-haxby"),
)
PARTS = (*NEED_DATA, "shapes", "fmri-recovery", "fmri-scale")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    add(
        "--data",
        type=Path,
        default=os.environ.get("SFPCA_NEURO_TEST_DATA"),
        help="the folder that holds the real recordings",
    )
    add("--threads", type=int, default=1, help="for every method that is timed")
    add("--seeds", type=int, default=2, help="fMRI simulations of each kind")
    add("--pictures", type=Path, help="a folder in which to draw events.png and blinks.png")
    add("--hosts", type=int, default=6, help="recordings, of six, for each case of planted events")
    args = parser.parse_args()
    parts = args.parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if set(parts) & set(NEED_DATA) and not (args.data and args.data.is_dir()):
        parser.error(f"{', '.join(NEED_DATA)} need --data, the folder of real recordings")

    mne.set_log_level("ERROR")
    if "speed" in parts:
        print_table(
            speed.LEGEND.format(threads=args.threads), speed.recording_rows(args.data, args.threads)
        )
        print_table("Solvers, and scaling.", speed.rows(args.data, args.threads))
    if "memory" in parts:
        print_table(speed.MEMORY_LEGEND, speed.memory_rows(args.threads))
    if "compiling" in parts:
        print_table(compiling.LEGEND, compiling.rows(args.data))
    if "events" in parts:
        picture = args.pictures and args.pictures / "events.png"
        print_table(events.LEGEND, events.rows(args.data, args.hosts, picture))
    if "significance" in parts:
        print_table(events.NOISE_LEGEND, events.noise_rows(args.data))
    if "blinks" in parts:
        real = print_table(
            blinks.REAL_LEGEND, blinks.real_rows(list(blinks.measure_real(args.data)))
        )
        known = print_table(blinks.KNOWN_LEGEND, blinks.known_rows(args.data))
        if args.pictures:
            tables = {"Share of real blinks left": real, "Error with transplanted blinks": known}
            pictures.draw_blinks(tables, args.pictures / "blinks.png")
        print_table(blinks.CLEAN_LEGEND, blinks.clean_rows(args.data))
        print_table(blinks.ERP_LEGEND, blinks.erp_rows(args.data))
    if "artefacts" in parts:
        print_table(artefacts.LEGEND, artefacts.rows(args.data))
        print_table(artefacts.ROUTES_LEGEND, artefacts.route_rows(args.data))
    if "constants" in parts:
        print_table(event_constants.LEGEND, event_constants.rows(args.data))
        print_table(paper_constants.LEGEND, paper_constants.rows(args.data))
    if "shapes" in parts:
        print_table(shapes.LEGEND, shapes.rows())
        print_table(shapes.RANK_LEGEND, shapes.rank_rows())
    if "fmri-haxby" in parts:
        print_table(fmri_haxby.LEGEND, fmri_haxby.rows(args.data / "fmri/haxby"))
    if "fmri-recovery" in parts:
        print_table(fmri_recovery.LEGEND, fmri_recovery.rows(args.seeds))
    if "fmri-scale" in parts:
        print_table(fmri_scale.LEGEND.format(threads=args.threads), fmri_scale.rows(args.threads))


if __name__ == "__main__":
    main()
