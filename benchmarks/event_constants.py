"""What moves when each constant of the EEG fit is halved and doubled, on tuning subjects."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import blinks, planting, real_blinks, recordings
from benchmarks.measuring import halved_and_doubled
from sfpca_neuro import SFPCA
from sfpca_neuro.core.tuning import event_constants as constants

LEGEND = "Constants: planted r / real blink left / transplant error / samples untouched."


def rows(data: Path) -> Iterator[dict[str, str]]:
    rng = np.random.default_rng(0)
    hosts = planting.host(data, "S002R02"), planting.host(data, "Subject01")
    planted = [
        planting.plant(hosts[number % 2], planting.Case((shape,), 2), rng)
        for number, shape in enumerate(planting.SHAPES)
    ]
    real = [recordings.read(data, n).filter(*recordings.BAND) for n in ("S002R01", "v12p", "v196")]
    host = recordings.read(data, "S002R02")
    dirty = real_blinks.transplanted(recordings.read(data, "S001R03"), host, rng)
    known = dirty.filter(*recordings.BAND), host.filter(*recordings.BAND)

    usual = _measure(planted, real, known)
    yield {"Constant": "none changed", "Halved": usual, "Doubled": usual}
    for name, value in list(vars(constants).items()):
        if isinstance(value, int | float):
            yield halved_and_doubled(constants, name, lambda: _measure(planted, real, known))


def _measure(planted: list[Any], real: list[Any], known: tuple[Any, Any]) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        matches = [
            planting.best_match(SFPCA().fit(raw).get_sources(raw).get_data(), truth[0])[1]
            for raw, truth in planted
        ]
        pairs = [(raw, blinks.cleaned_by_label(raw)) for raw in real]
        error = real_blinks.error(known[0], blinks.cleaned_by_label(known[0]), known[1])
    left = [real_blinks.left(raw, new, real_blinks.find_blinks(raw)) for raw, new in pairs]
    untouched = [real_blinks.untouched(*pair) for pair in pairs]
    return " / ".join(f"{np.mean(each):.2f}" for each in (matches, left, error, untouched))
