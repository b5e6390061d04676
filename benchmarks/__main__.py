"""Run the benchmarks and print their tables in Markdown."""

import argparse
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import mne

from benchmarks import (
    artefacts,
    blinks,
    compiling,
    discharges,
    event_constants,
    events,
    examples,
    fmri_faces,
    fmri_haxby,
    fmri_recovery,
    fmri_scale,
    headbands,
    heartbeats,
    paper_constants,
    pictures,
    shapes,
    small_blinks,
    speed,
    trains,
)
from benchmarks.measuring import print_table

Tables = Iterable[tuple[str, Iterable[dict[str, str]]]]


def _blinks(args: argparse.Namespace) -> Iterator[tuple[str, list[dict[str, str]]]]:
    measured = list(blinks.measure_real(args.data))
    yield blinks.SUMMARY_LEGEND, list(blinks.real_summary_rows(measured))
    yield blinks.REAL_LEGEND, (real := list(blinks.real_rows(measured)))
    yield blinks.KNOWN_LEGEND, (known := list(blinks.known_rows(args.data)))
    yield small_blinks.LEGEND, (small := list(small_blinks.rows(args.data)))
    yield blinks.CLEAN_LEGEND, list(blinks.clean_rows(args.data))
    yield blinks.ERP_LEGEND, list(blinks.erp_rows(args.data))
    if args.pictures:
        panels = {
            "Share of real blinks missed": (real, 0),
            "Share of their average left": (real, 1),
            "Error with transplanted blinks": (known, 0),
            "Error with few small blinks": (small, 0),
        }
        pictures.draw_blinks(panels, args.pictures / "blinks.png")


PARTS: dict[str, Callable[[argparse.Namespace], Tables]] = {
    "blinks": _blinks,
    "discharges": lambda a: [(discharges.LEGEND, discharges.rows(a.data))],
    "heartbeats": lambda a: [
        (heartbeats.LEGEND, heartbeats.rows(a.data)),
        (heartbeats.MEG_LEGEND, heartbeats.meg_rows(a.data)),
    ],
    "headbands": lambda a: [
        (headbands.LEGEND, headbands.rows(a.data)),
        (headbands.CAPS_LEGEND, headbands.cap_rows(a.data)),
    ],
    "artefacts": lambda a: [
        (artefacts.LEGEND, artefacts.rows(a.data)),
        (artefacts.ROUTES_LEGEND, artefacts.route_rows(a.data)),
    ],
    "events": lambda a: [
        (events.LEGEND, events.rows(a.data, a.hosts, a.pictures and a.pictures / "events.png"))
    ],
    "trains": lambda a: [(trains.LEGEND, trains.rows(a.data))],
    "examples": lambda a: [(examples.LEGEND, examples.rows(a.data))],
    "significance": lambda a: [
        (events.NOISE_LEGEND, events.noise_rows(a.data)),
        ("The same noise, altered.", events.altered_noise_rows(a.data)),
    ],
    "speed": lambda a: [
        (speed.LEGEND.format(threads=a.threads), speed.recording_rows(a.data, a.threads)),
        ("Solvers, and scaling.", speed.rows(a.data, a.threads)),
    ],
    "memory": lambda a: [(speed.MEMORY_LEGEND, speed.memory_rows(a.threads))],
    "compiling": lambda a: [(compiling.LEGEND, compiling.rows(a.data))],
    "constants": lambda a: [(event_constants.LEGEND, event_constants.rows(a.data))],
    "paper-constants": lambda a: [(paper_constants.LEGEND, paper_constants.rows(a.data))],
    "shapes": lambda _: [(shapes.LEGEND, shapes.rows()), (shapes.RANK_LEGEND, shapes.rank_rows())],
    "fmri-faces": lambda a: fmri_faces.tables(a.data),
    "fmri-haxby": lambda a: [(fmri_haxby.LEGEND, fmri_haxby.rows(a.data / "fmri/haxby"))],
    "fmri-recovery": lambda a: [(fmri_recovery.LEGEND, fmri_recovery.rows(a.seeds))],
    "fmri-scale": lambda a: [
        (fmri_scale.LEGEND.format(threads=a.threads), fmri_scale.rows(a.threads))
    ],
}
_SIMULATED = {"shapes", "fmri-recovery", "fmri-scale"}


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
    parts = args.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if (real := set(parts) - _SIMULATED) and not (args.data and args.data.is_dir()):
        parser.error(f"{', '.join(sorted(real))} need --data, the folder of real recordings")

    mne.set_log_level("ERROR")
    for part in parts:
        for legend, rows in PARTS[part](args):
            print_table(legend, rows)


if __name__ == "__main__":
    main()
