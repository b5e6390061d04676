"""Other artefacts than blinks, added to real EEG; and blinks by every route to the cleaning."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks import peers, real_blinks, recordings
from sfpca_neuro import SFPCA

LEGEND = "Added artefacts: ‖cleaned − truth‖ / ‖added‖, with the best components for each method."
ROUTES_LEGEND = "Routes: the share of real blinks left, by a model that was fitted at 1 Hz."
_HOSTS = ("S003R02", "S004R02", "Subject02", "Subject03")
_WITH_BLINKS = ("S003R01", "S004R01", "v254", "v43p", "test_raw.set")


def sites_of(raw: Any) -> np.ndarray:
    return np.array([channel["loc"][:3] for channel in raw.info["chs"]])


def _saccades(raw: Any, data: Path, rng: np.random.Generator) -> np.ndarray:
    """A glance to either side every four seconds, from a dipole in each eye; 80 µV."""
    rays = sites_of(raw)[:, None] - np.array([[-0.032, 0.075, -0.01], [0.032, 0.075, -0.01]])
    field = np.sum(rays[..., 0] / np.linalg.norm(rays, axis=-1) ** 3, axis=1)
    gaze = np.zeros(raw.n_times)
    for onset in np.arange(2, raw.times[-1] - 3, 4):
        away, back = onset + rng.uniform(0, 1) + np.array([0, rng.uniform(0.3, 1)])
        held = np.tanh((raw.times - away) / 0.015) - np.tanh((raw.times - back) / 0.015)
        gaze += rng.choice([-0.5, 0.5]) * rng.lognormal(0, 0.3) * held
    return np.outer(field / np.abs(field).max(), 80e-6 * gaze)


def _pops(raw: Any, data: Path, rng: np.random.Generator) -> np.ndarray:
    """Eight steps of about 300 µV on C3, each dying away."""
    added = np.zeros((raw.info["nchan"], raw.n_times))
    for onset in np.linspace(3, raw.times[-1] - 5, 8) + rng.uniform(-2, 2, 8):
        decay = np.exp(-np.abs(raw.times - onset) / rng.uniform(0.1, 0.4)) * (raw.times >= onset)
        added[raw.ch_names.index("C3")] += 300e-6 * rng.lognormal(0, 0.3) * decay
    return added


def _heartbeats(raw: Any, data: Path, rng: np.random.Generator) -> np.ndarray:
    """Subject03's own ECG, as a gradient across the head that reaches 60 µV."""
    beats = recordings.ecg_of(data, "Subject03", raw.info["sfreq"])
    field = sites_of(raw) @ np.array([1, 0.5, 0.3])
    course = beats[: raw.n_times] / np.quantile(np.abs(beats), 0.999)
    return np.outer(field / np.abs(field).max(), 60e-6 * course)


_KINDS: dict[str, Callable[..., np.ndarray]] = {
    "saccades": _saccades,
    "electrode pops": _pops,
    "heartbeats": _heartbeats,
}


def _best_removal(model: Any, dirty: Any, truth: Any) -> tuple[float, list[int]]:
    """Remove each component that brings the data closer to the truth."""

    def error(exclude: list[int]) -> float:
        return real_blinks.error(dirty, model.apply(dirty.copy(), exclude=exclude), truth)

    alone = np.array([error([index]) for index in range(model.n_components_)])
    chosen = [int(index) for index in np.argsort(alone) if alone[index] < 0.99]
    return error(chosen), chosen


def rows(data: Path) -> Iterator[dict[str, str]]:
    for kind, make in _KINDS.items():
        for seed, name in enumerate(_HOSTS):
            host = recordings.read(data, name).crop(0, 58)
            added = make(host, data, np.random.default_rng(seed))
            dirty = recordings.like(host, host.get_data() + added).filter(*recordings.BAND)
            truth, model = host.filter(*recordings.BAND), SFPCA().fit(dirty)
            ours, chosen = _best_removal(model, dirty, truth)
            theirs, _ = _best_removal(peers.fit_ica(dirty), dirty, truth)
            labels = model.label_components(dirty)
            yield {
                "Artefact": kind,
                "In": name,
                "SFPCA": f"{ours:.2f}",
                "FastICA": f"{theirs:.2f}",
                "SFPCA's label": ", ".join(labels[index] for index in chosen) or "not found",
            }


def route_rows(data: Path) -> Iterator[dict[str, str]]:
    for name in _WITH_BLINKS:
        raw = recordings.read(data, name)
        fitted = raw.copy().filter(1, None)
        peaks = real_blinks.find_blinks(raw.copy().filter(*recordings.BAND))
        model = SFPCA().fit(fitted)
        model.exclude = real_blinks.eye_components(model, fitted)
        row = {"Recording": name}
        bands = {"1 Hz": fitted, "0.1 Hz": raw.copy().filter(0.1, None), "unfiltered": raw}
        for band, inst in bands.items():
            before = _around(inst, peaks)
            routes = _around(model.apply(inst.copy()), peaks), model.apply(before.copy())
            for container, after in zip(("Raw", "Epochs"), routes, strict=True):
                row[f"{container}, {band}"] = f"{_size(after) / _size(before):.2f}"
        yield row


def _around(raw: Any, peaks: np.ndarray) -> Any:
    events = np.column_stack([peaks + raw.first_samp, 0 * peaks, 0 * peaks + 1])
    return mne.Epochs(raw, events, tmin=-0.5, tmax=0.8, baseline=None, preload=True)


def _size(epochs: Any) -> float:
    """Of the average at the front, about its mean, since unfiltered data have an offset."""
    return float(epochs.get_data(real_blinks.frontal(epochs)).mean(axis=0).std(axis=1).mean())
