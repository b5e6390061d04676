"""Finding planted events from five examples, among a messy host's own transients."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.signal import correlate, find_peaks, hilbert
from scipy.stats import median_abs_deviation

from benchmarks import planting, recordings
from benchmarks.trains import f1, precision_and_recall
from sfpca_neuro import SFPCA

LEGEND = (
    "Five examples of events of height 2: F1 (precision, recall) on the other events. The blind "
    "fit is given its best component, and template matching its best threshold."
)
HOSTS = {
    "set aside": ("v117", "v121", "v179", "v265", "v286", "v309"),
    "tuning": (*recordings.CHILDREN, "v108", "v109", "v112", "v118"),
}
#: The channels that are kept, besides all; and how the examples are marked.
CASES = (
    *((None, marks) for marks in ("exact", "rough", "points", "one wrong")),
    *((count, "rough") for count in (3, 1)),
)
_HEIGHT, _INTERVAL, _N_EXAMPLES, _WITHIN = 2, 4.0, 5, 0.25
_HALF_LENGTH = {"spike": 0.1, "spindle": 0.4}


def with_events(host: Any, shape: str, channels: int | None, rng: Any) -> tuple[Any, np.ndarray]:
    """With few `channels`, they are the strongest, and the events twice as tall."""
    times = np.arange(2, host.times[-1] - 2, _INTERVAL)
    times += rng.uniform(-1.2, 1.2, times.size)
    course = sum(
        rng.lognormal(0, 0.2) * planting.SHAPES[shape](host.times - at, rng.uniform(0, 2 * np.pi))
        for at in times
    )
    field, data = planting.dipole_map(host.info, rng), host.get_data()
    spread = median_abs_deviation(data[np.abs(field).argmax()], scale="normal")
    data += np.outer(field, _HEIGHT * (2 if channels else 1) * spread * course)
    return recordings.like(host, data).pick(np.sort(np.argsort(-np.abs(field))[:channels])), times


def marked(times: np.ndarray, shape: str, how: str, rng: Any) -> tuple[Any, np.ndarray]:
    """The examples, and the times of the events that they mark."""
    chosen = np.sort(rng.choice(times, _N_EXAMPLES, replace=False))
    centres, half = chosen.copy(), _HALF_LENGTH[shape] * (how != "points")
    if how != "exact":
        centres += rng.uniform(-0.15, 0.15, centres.size)
    if how == "one wrong":
        centres[0], chosen = times[:2].mean(), chosen[1:]
    return mne.Annotations(centres - half, 2 * half, shape), chosen


def scored(found: Any, times: np.ndarray, examples: np.ndarray) -> tuple[float, float, float]:
    found = np.array([at for at in found if np.abs(at - examples).min() > _WITHIN])
    precision, recall = precision_and_recall(found, np.setdiff1d(times, examples), _WITHIN)
    return f1(precision, recall), precision, recall


def guided(raw: Any, marks: Any) -> list[float]:
    try:
        model = SFPCA(1).fit(raw, examples=marks)
    except ValueError:  # the examples had too little in common
        return []
    return [row["time"] for row in model.get_events(raw, 0)]


def blind(raw: Any) -> list[list[float]]:
    if raw.info["nchan"] < 2:
        return [[]]
    model = SFPCA(min(5, raw.info["nchan"])).fit(raw)
    events = model.get_events(raw)
    return [[e["time"] for e in events if e["component"] == k] for k in range(model.n_components_)]


def template_matching(raw: Any, marks: Any, shape: str) -> list[np.ndarray]:
    """The normalised correlation with the examples' average, at a range of thresholds."""
    sfreq, data = raw.info["sfreq"], raw.get_data()
    half = round(2 * _HALF_LENGTH[shape] * sfreq)
    centres = np.round((marks.onset + marks.duration / 2) * sfreq).astype(int)
    template = data.take(centres[:, None] + np.arange(-half, half + 1), 1, mode="clip").mean(axis=1)
    match = sum(correlate(x, t, "same") for x, t in zip(data, template, strict=True))
    match = np.abs(hilbert(match)) if shape == "spindle" else match
    match /= np.sqrt(np.convolve(np.sum(data**2, axis=0), np.ones(2 * half + 1), "same"))
    peaks = find_peaks(match, distance=0.5 * sfreq)[0]
    ranked = peaks[np.argsort(-match[peaks])] / sfreq
    return [ranked[:count] for count in range(6, min(ranked.size, 120), 2)]


def rows(data: Path) -> Iterator[dict[str, str]]:
    for role, names in HOSTS.items():
        hosts = [recordings.read(data, name).filter(*recordings.BAND) for name in names]
        yield from ({"Hosts": f"{len(hosts)} {role}"} | row for row in _rows_of(hosts))


def _rows_of(hosts: list[Any]) -> Iterator[dict[str, str]]:
    for shape in _HALF_LENGTH:
        for channels, how in CASES:
            results = []
            for seed, host in enumerate(hosts):
                rng = np.random.default_rng([seed, 1])
                raw, times = with_events(host, shape, channels, rng)
                marks, examples = marked(times, shape, how, rng)
                lists = [guided(raw, marks)], blind(raw), template_matching(raw, marks, shape)
                results.append([max(scored(x, times, examples) for x in each) for each in lists])
            cells = ("{:.2f} ({:.2f}, {:.2f})".format(*each) for each in np.mean(results, axis=0))
            row = {"Events": shape, "Channels": str(channels or "all"), "Marks": how}
            yield row | dict(zip(("Examples", "Blind", "Template matching"), cells, strict=True))
