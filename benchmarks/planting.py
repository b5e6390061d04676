"""Real EEG with known events in it, and event-free noise with the spectra of real EEG."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.stats import median_abs_deviation

from benchmarks import recordings

# Each is a function of the seconds from the event's centre, and of a phase.
SHAPES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "spike": lambda t, _: np.exp(-((t / 0.02) ** 2)) - 0.4 * np.exp(-(((t - 0.15) / 0.08) ** 2)),
    "sharp wave": lambda t, _: np.exp(-((t / np.where(t < 0, 0.03, 0.07)) ** 2)),
    "slow wave": lambda t, _: -2.33 * t / 0.2 * np.exp(-((t / 0.2) ** 2)),
    "spindle": lambda t, phase: np.exp(-((t / 0.25) ** 2)) * np.cos(2 * np.pi * 13 * t + phase),
    "beta burst": lambda t, phase: np.exp(-((t / 0.08) ** 2)) * np.cos(2 * np.pi * 21 * t + phase),
    "gamma burst": lambda t, phase: np.exp(-((t / 0.05) ** 2)) * np.cos(2 * np.pi * 35 * t + phase),
}
# Eyes closed, mental arithmetic, and eyes open with the subject's own blinks.
HOSTS = (
    *("S001R02", "S002R02", "Subject00", "Subject01", "S001R01"),
    *("S003R02", "S004R02", "S038R02", "Subject02", "Subject03", "S004R01"),
)
_SECONDS = 58


@dataclass(frozen=True)
class Case:
    """What is planted: a source for each of `shapes`, with `count` events of `height` each."""

    shapes: tuple[str, ...]
    height: float
    count: int = 8
    epochs: bool = False


CASES: dict[str, list[Case]] = {
    **{shape: [Case((shape,), 2), Case((shape,), 4)] for shape in SHAPES},
    "two sources": [Case(("spike", "spindle"), 3), Case(("slow wave", "beta burst"), 3)],
    "3 events": [Case(("spike",), 4, 3), Case(("spindle",), 3, 3)],
    "40 events": [Case(("spike",), 2, 40), Case(("beta burst",), 2, 40)],
    "Epochs of 2 s": [Case(("sharp wave",), 3, epochs=True), Case(("spindle",), 3, epochs=True)],
}


@cache
def host(data: Path, name: str) -> Any:
    raw = recordings.read(data, name)
    if raw.info["sfreq"] > 250:
        raw.resample(250)
    return raw.filter(*recordings.BAND).crop(0, _SECONDS, include_tmax=False)


def without_events(raw: Any, rng: np.random.Generator) -> Any:
    """Every channel gets the same random phases, which keeps the spectra and cross-spectra."""
    spectrum = np.fft.rfft(raw.get_data())
    spectrum[:, 1:-1] *= np.exp(2j * np.pi * rng.random(spectrum.shape[1] - 2))
    return recordings.like(raw, np.fft.irfft(spectrum, raw.n_times))


def plant(raw: Any, case: Case, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
    """The recording with sensor noise and the events added, and each source's time course."""
    data, times = raw.get_data(), raw.times
    spread = median_abs_deviation(data, axis=1, scale="normal")
    data += 0.1 * np.median(spread) * rng.standard_normal(data.shape)
    truth = np.zeros((len(case.shapes), times.size))
    for shape, course in zip(case.shapes, truth, strict=True):
        field = dipole_map(raw.info, rng)
        slot = (times[-1] - 2) / case.count
        for centre in 1 + slot * (np.arange(case.count) + rng.uniform(0.2, 0.8, case.count)):
            wave = SHAPES[shape](times - centre, rng.uniform(0, 2 * np.pi))
            course += rng.lognormal(0, 0.2) * wave
        course *= case.height * spread[np.abs(field).argmax()]
        data += np.outer(field, course)
    planted = recordings.like(raw, data)
    if not case.epochs:
        return planted, truth
    # Shuffled, so that the joins are real ones.
    length = round(2 * raw.info["sfreq"])
    order = rng.permutation(times.size // length)
    columns = order[:, None] * length + np.arange(length)
    return mne.EpochsArray(data[:, columns].swapaxes(0, 1), raw.info), truth[:, columns.ravel()]


def best_match(sources: np.ndarray, course: np.ndarray) -> tuple[int, float]:
    """The source that follows `course` best, and its |r|."""
    matches = [abs(np.corrcoef(row, course)[0, 1]) if row.any() else 0.0 for row in sources]
    return int(np.argmax(matches)), float(max(matches))


def dipole_map(info: mne.Info, rng: np.random.Generator) -> np.ndarray:
    """Of a random dipole in the upper half of a sphere of 90 mm, 62 mm from its centre."""
    centre = np.array([0, 0.01, 0.04])
    place, moment = rng.standard_normal((2, 3))
    place[2] = abs(place[2])
    return field_of(info, centre + 0.062 * place / np.linalg.norm(place), moment, centre)


def field_of(info: mne.Info, position: Any, moment: Any, centre: Any) -> np.ndarray:
    """The EEG of a dipole in MNE's layered sphere of 90 mm, with a peak of ±1."""
    space = mne.setup_volume_source_space(pos={"rr": np.array([position]), "nn": np.eye(3)[2:]})
    forward = mne.make_forward_solution(info, None, space, _sphere(*centre), meg=False)
    field = forward["sol"]["data"] @ moment
    return field / np.abs(field).max()


@cache
def _sphere(*centre: float) -> Any:
    return mne.make_sphere_model(centre, 0.09)
