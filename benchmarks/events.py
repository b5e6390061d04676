"""Events planted in real EEG, beside FastICA; and p-values in noise without events."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks import peers, pictures, planting, recordings
from sfpca_neuro import SFPCA

LEGEND = "Planted events: mean |r| of the best source with the truth."
NOISE_LEGEND = "Significance, in noise with the spectra of real EEG."
_HOSTS = ("S003R02", "S004R02", "S038R02", "Subject02", "Subject03", "S004R01")
_METHODS = ("SFPCA, 5", "FastICA, full rank", "FastICA, 20")


def rows(data: Path, hosts_per_case: int, picture: Path | None = None) -> Iterator[dict[str, str]]:
    everything, turn = {}, 0
    for label, cases in planting.CASES.items():
        found = []
        for case in cases:
            for _ in range(hosts_per_case):
                turn += 1
                host = planting.host(data, _HOSTS[turn % len(_HOSTS)])
                inst, truth = planting.plant(host, case, np.random.default_rng(turn))
                models = SFPCA().fit(inst), peers.fit_ica(inst, None), peers.fit_ica(inst)
                sources = [recordings.flat(model.get_sources(inst)) for model in models]
                found += [[planting.best_match(s, course)[1] for s in sources] for course in truth]
        everything[label] = found
        yield _row(label, found)
    yield _row("all", [each for found in everything.values() for each in found])
    if picture:
        pictures.draw_events(everything, _METHODS, picture)


def _row(label: str, found: list[list[float]]) -> dict[str, str]:
    means = np.mean(found, axis=0)
    cells = {method: f"{mean:.2f}" for method, mean in zip(_METHODS, means, strict=True)}
    return {"Events": label, **cells, "SFPCA ÷ full rank": f"{means[0] / means[1]:.2f}"}


def noise_rows(data: Path, count: int = 102) -> Iterator[dict[str, str]]:
    alarms = hits = 0
    for seed in range(count):
        rng = np.random.default_rng(seed)
        noise = planting.without_events(planting.host(data, _HOSTS[seed % len(_HOSTS)]), rng)
        inst, truth = planting.plant(noise, planting.Case(("spindle",), 3), rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            alarms += bool(SFPCA().fit(noise).p_values_.min() <= 0.05)
            model = SFPCA().fit(inst)
        best, match = planting.best_match(model.get_sources(inst).get_data(), truth[0])
        hits += bool(match >= 0.7 and model.p_values_[best] <= 0.05)
    yield {
        "Recordings": str(count),
        "Noise alone: some p ≤ .05": str(alarms),
        "With spindles of height 3: r ≥ 0.7 and p ≤ .05": str(hits),
    }


def _drifting(raw: Any, rng: np.random.Generator) -> Any:
    level = 2 ** np.sin(2 * np.pi * (raw.times / raw.times[-1] + rng.random()))
    return recordings.like(raw, raw.get_data() * level)


def _one_source_drifting(raw: Any, rng: np.random.Generator) -> Any:
    data = raw.get_data()
    loudest = np.linalg.svd(data, full_matrices=False)[0][:, :1]
    return recordings.like(
        raw, data + loudest @ loudest.T @ (_drifting(raw, rng).get_data() - data)
    )


def _epochs(raw: Any, overlap: float) -> Any:
    return mne.make_fixed_length_epochs(raw, 2, overlap=overlap, preload=True)


#: What is done to stationary noise.
ALTERATIONS: dict[str, Callable[[Any, np.random.Generator], Any]] = {
    "nothing": lambda raw, _: raw,
    "ten seconds of it": lambda raw, _: raw.crop(0, 10),
    "epochs that overlap by half": lambda raw, _: _epochs(raw, 1),
    "the same, baseline-corrected and resampled": lambda raw, _: (
        _epochs(raw, 1).apply_baseline((0, 0.2)).resample(128)
    ),
    "its first half, twice": lambda raw, _: recordings.like(raw, np.tile(raw.get_data(tmax=29), 2)),
    "resampled to 1 kHz": lambda raw, _: raw.resample(1000),
    "resampled to 100 Hz": lambda raw, _: raw.resample(100),
    "a level that drifts fourfold": _drifting,
    "one source whose level drifts fourfold": _one_source_drifting,
}


def altered_noise_rows(
    data: Path, count: int = 24, hosts: Any = _HOSTS
) -> Iterator[dict[str, str]]:
    for name, alter in ALTERATIONS.items():
        alarms = 0
        for seed in range(count):
            rng = np.random.default_rng([seed, 1])
            noise = planting.without_events(planting.host(data, hosts[seed % len(hosts)]), rng)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                alarms += bool(SFPCA(2).fit(alter(noise, rng)).p_values_.min() <= 0.05)
        yield {"Noise, and": name, f"Some p ≤ .05, of {count}": str(alarms)}
