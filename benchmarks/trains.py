"""Trains of discharges planted in quiet EEG, beside FastICA and PCA."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import median_abs_deviation

from benchmarks import peers, planting, recordings
from sfpca_neuro import SFPCA

LEGEND = "Trains: mean |r| of the best source with the truth; and the F1 of its listed events."
HOSTS = ("S003R02", "S004R02", "S038R02", "Subject02", "Subject03")
#: Events a second, seconds, and the share of the time that bursts of them fill.
CASES = (
    *((rate, 58, 1.0) for rate in (0.5, 1, 2, 3, 4)),
    *((rate, 10, 1.0) for rate in (1, 2, 3)),
    *((rate, 58, 0.3) for rate in (2, 3)),
)
_HEIGHT, _BURST_CYCLE = 6, 14.0


def with_train(
    host: Any, rate: float, seconds: float, share: float, rng: np.random.Generator
) -> tuple[Any, np.ndarray, np.ndarray]:
    """The recording, the true time course, and the times of its events."""
    host = host.copy().crop(0, min(seconds, host.times[-1]))
    times = np.cumsum(rng.uniform(0.8, 1.2, round(2 * rate * seconds)) / rate)
    times = times[(times > 0.2) & (times < seconds - 0.3)]
    times = times[(times + 9) % _BURST_CYCLE < share * _BURST_CYCLE]
    t = host.times - times[:, None]
    waves = np.exp(-((t / 0.04) ** 2)) - 0.5 * np.exp(-(((t - 0.16) / 0.09) ** 2))
    field, data = planting.dipole_map(host.info, rng), host.get_data()
    spread = median_abs_deviation(data[np.abs(field).argmax()], scale="normal")
    course = _HEIGHT * spread * rng.lognormal(0, 0.2, times.size) @ waves
    return recordings.like(host, data + np.outer(field, course)), course, times


def precision_and_recall(found: np.ndarray, true: np.ndarray, within: float) -> tuple[float, float]:
    """Each true event can be found once."""
    if not len(found):
        return 0.0, 0.0
    gaps = np.abs(np.subtract.outer(found, true))
    hits = np.unique(gaps.argmin(axis=1)[gaps.min(axis=1) <= within]).size
    return hits / len(found), hits / len(true)


def f1(precision: float, recall: float) -> float:
    return 2 * precision * recall / (precision + recall or 1)


def measure(raw: Any, course: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    model = SFPCA().fit(raw)
    best, match = planting.best_match(model.get_sources(raw).get_data(), course)
    found = np.array([row["time"] for row in model.get_events(raw, best)])
    return match, f1(*precision_and_recall(found, times, 0.1))


def rows(data: Path) -> Iterator[dict[str, str]]:
    for number, (rate, seconds, share) in enumerate(CASES):
        results = []
        for turn, name in enumerate(HOSTS):
            rng = np.random.default_rng([number, turn, 1])
            raw, course, times = with_train(planting.host(data, name), rate, seconds, share, rng)
            principal = np.linalg.svd(raw.get_data(), full_matrices=False)[2][:5]
            others = peers.fit_ica(raw).get_sources(raw).get_data(), principal
            ours, listed = measure(raw, course, times)
            results.append([ours, *(planting.best_match(s, course)[1] for s in others), listed])
        names = "SFPCA", "FastICA, 20", "PCA, 5", "F1 of SFPCA"
        row = {"A second": f"{rate:g}", "Seconds": str(seconds), "Filled": f"{share:.0%}"}
        yield row | {n: f"{x:.2f}" for n, x in zip(names, np.mean(results, axis=0), strict=True)}
