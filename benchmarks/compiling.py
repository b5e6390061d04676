"""What compiling adds to the first fit after installing."""

import os
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import mne

from benchmarks import recordings
from benchmarks.measuring import in_new_process, seconds
from sfpca_neuro import SFPCA, sfpca

LEGEND = (
    "Compiling: the first call in a new process less the second, on S001R03, with Numba's cache "
    "empty and then filled. The latter is the cost of imports and of loading the kernels."
)
CALLS: dict[str, Callable[[Any], object]] = {
    "`SFPCA().fit`": lambda raw: SFPCA().fit(raw),
    '`SFPCA(noise="white").fit`': lambda raw: SFPCA(1, noise="white").fit(raw),
    "`sfpca`, λv = 20, αv = 10": lambda raw: sfpca(1e6 * raw.get_data(), lambda_v=20, alpha_v=10),
}


def first_less_second(call: str, data: Path) -> float:
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    raw = recordings.read(data, "S001R03").filter(*recordings.BAND)
    first, second = (seconds(lambda: CALLS[call](raw)) for _ in range(2))
    return first - second


def rows(data: Path) -> Iterator[dict[str, str]]:
    for call in CALLS:
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            empty, filled = (in_new_process(first_less_second, call, data) for _ in range(2))
        yield {"Call": call, "After installing": f"{empty:.1f} s", "Later": f"{filled:.1f} s"}
