"""What moves when each constant of the EEG fit is halved and doubled, on tuning subjects."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import (
    blinks,
    discharges,
    examples,
    planting,
    real_blinks,
    recordings,
    small_blinks,
    trains,
)
from benchmarks.measuring import halved_and_doubled
from sfpca_neuro import SFPCA
from sfpca_neuro.core.tuning import event_constants

LEGEND = (
    "Constants of the search for events and of the labels: the scores that move by 0.02 or more. "
    "The first row has the usual scores."
)
_WITH_BLINKS = ("S002R01", "v12p", "v143", "v177", "v204", "v246", "v49p")
_QUIET = ("S002R02", "Subject00", "Subject01")


class Suite:
    """A few cases of every benchmark."""

    def __init__(self, data: Path) -> None:
        def filtered(name: str) -> Any:
            return recordings.read(data, name).filter(*recordings.BAND)

        rng = np.random.default_rng(0)
        self.quiet = [planting.host(data, name) for name in _QUIET]
        hosts = [*self.quiet[::2], planting.host(data, "v112")]
        self.planted = [
            planting.plant(host, planting.Case((shape,), 2), rng)
            for shape in planting.SHAPES
            for host in hosts
        ]
        self.noise = [planting.without_events(host, rng) for host in self.quiet * 2]
        self.real = [(raw, real_blinks.find_blinks(raw)) for raw in map(filtered, _WITH_BLINKS)]
        donor = recordings.read(data, "v18p")
        self.small = [
            small_blinks.with_small_blinks(donor, recordings.read(data, name), rng)
            for name in ("v108", "v109", "v112")
        ]
        self.discharges = [discharges.with_discharges(host, "Cz")[:2] for host in hosts]
        self.trains = [
            trains.with_train(host, rate, seconds, 1.0, rng)
            for host, rate, seconds in zip(self.quiet, (3, 1, 2), (58, 10, 10), strict=True)
        ]
        self.examples = []
        for shape, channels in ("spike", None), ("spike", 1), ("spindle", 1):
            raw, times = examples.with_events(filtered("v112"), shape, channels, rng)
            self.examples.append((raw, times, *examples.marked(times, shape, "rough", rng)))

    def scores(self) -> dict[str, float]:
        clean: Callable[[Any], Any] = blinks.cleaned_by_label
        fits = [(SFPCA().fit(raw), raw, truth[0]) for raw, truth in self.planted]
        real = [(raw, clean(raw), peaks) for raw, peaks in self.real]
        each = {
            "planted": [planting.best_match(m.get_sources(x).get_data(), t)[1] for m, x, t in fits],
            "significant in noise": [SFPCA().fit(x).p_values_.min() <= 0.05 for x in self.noise],
            "missed": [real_blinks.missed(*case).mean() for case in real],
            "left": [real_blinks.left(*case) for case in real],
            "untouched": [real_blinks.untouched(*case[:2]) for case in real],
            "small": [real_blinks.error(x, clean(x), *rest) for x, *rest in self.small],
            "quiet changed": [1 - real_blinks.untouched(x, clean(x)) for x in self.quiet],
            "discharges cut": [real_blinks.error(x, clean(x), y) < 0.9 for x, y in self.discharges],
            "trains": [trains.measure(*case)[1] for case in self.trains],
            "examples": [
                examples.scored(examples.guided(raw, marks), times, marked)[0]
                for raw, times, marks, marked in self.examples
            ],
        }
        return {name: float(np.mean(values)) for name, values in each.items()}


def rows(data: Path) -> Iterator[dict[str, str]]:
    suite = Suite(data)
    usual = suite.scores()

    def moved() -> str:
        with warnings.catch_warnings(), suppress(ValueError, IndexError):
            warnings.simplefilter("ignore")
            now = suite.scores()
            return ", ".join(f"{k} {x:.2f}" for k, x in now.items() if abs(x - usual[k]) >= 0.02)
        return "no fit"

    scores = ", ".join(f"{name} {score:.2f}" for name, score in usual.items())
    yield {"Constant": "none changed", "Halved": scores, "Doubled": ""}
    for name, value in list(vars(event_constants).items()):
        if isinstance(value, int | float):
            yield halved_and_doubled(event_constants, name, moved)
