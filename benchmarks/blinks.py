"""Removing real blinks, and transplanted ones whose truth is known, beside the peers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from benchmarks import peers, real_blinks, recordings
from sfpca_neuro import SFPCA

REAL_LEGEND = "Real blinks: the share of the blink-locked average that is left."
KNOWN_LEGEND = "Transplanted blinks: ‖cleaned − truth‖ / ‖added‖."
CLEAN_LEGEND = "Recordings without artefacts: the share of samples that cleaning changes."
ERP_LEGEND = "ERP with blinks in a third of the trials: the cleaned average's relative error."


def without_eye_artefacts(raw: Any) -> Any:
    model = SFPCA().fit(raw)
    return model.apply(raw.copy(), exclude=real_blinks.eye_components(model, raw))


def _cleaned(raw: Any) -> dict[str, Any]:
    return {"SFPCA": without_eye_artefacts(raw), **peers.cleaned_by_each(raw)}


def _cells(figures: dict[str, float]) -> dict[str, str]:
    return {name: f"{value:.2f}" for name, value in figures.items()}


def _summary(measure: Any, results: list[dict[str, float]]) -> dict[str, str]:
    return _cells({name: measure([each[name] for each in results]) for name in results[0]})


def real_rows(data: Path) -> Iterator[dict[str, str]]:
    results = {}
    for name in (*real_blinks.WITH_BLINKS, *real_blinks.FURTHER):
        raw = recordings.read(data, name).filter(*recordings.BAND)
        peaks, cleaned = real_blinks.find_blinks(raw), _cleaned(raw)
        if not peaks.size:
            continue
        results[name] = {who: real_blinks.left(raw, each, peaks) for who, each in cleaned.items()}
        results[name]["Untouched by SFPCA"] = real_blinks.untouched(raw, cleaned["SFPCA"])
        yield {"Recording": name, "Role": recordings.role_of(name)} | _cells(results[name])
    for role in "tuning", "reported":
        chosen = [each for name, each in results.items() if recordings.role_of(name) == role]
        yield {"Recording": "median", "Role": role} | _summary(np.median, chosen)
    yield {"Recording": "median", "Role": "all"} | _summary(np.median, list(results.values()))


def known_rows(data: Path) -> Iterator[dict[str, str]]:
    results, asides = [], []
    for seed, pair in enumerate(real_blinks.PAIRS):
        donor, host = (recordings.read(data, name) for name in pair)
        dirty = real_blinks.transplanted(donor, host, np.random.default_rng(seed))
        dirty, host = dirty.filter(*recordings.BAND), host.filter(*recordings.BAND)
        cleaned = _cleaned(dirty)
        results.append({who: real_blinks.error(dirty, raw, host) for who, raw in cleaned.items()})
        yield {"Donor of the blink, host": ", ".join(pair)} | _cells(results[-1])
        if pair[1] in real_blinks.WITH_OWN_EYE_ARTEFACTS:
            clear = real_blinks.clear_of_the_eyes(host)
            errors = {
                who: real_blinks.error(dirty, raw, host, clear) for who, raw in cleaned.items()
            }
            asides.append(
                {"Donor of the blink, host": f"aside: {pair[1]} between its own"} | _cells(errors)
            )
    yield {"Donor of the blink, host": "mean"} | _summary(np.mean, results)
    yield from asides


def clean_rows(data: Path) -> Iterator[dict[str, str]]:
    for name in (f"Subject0{number}" for number in range(4)):
        raw = recordings.read(data, name).filter(*recordings.BAND)
        changed = 1 - real_blinks.untouched(raw, without_eye_artefacts(raw))
        yield {"Recording": name, "Changed": f"{changed:.1%}"}


def erp_rows(data: Path) -> Iterator[dict[str, str]]:
    raw = recordings.read(data, "test_raw.set")
    sfreq, rng = raw.info["sfreq"], np.random.default_rng(0)
    truth = raw.copy().filter(*recordings.BAND)
    onsets = mne.events_from_annotations(
        mne.io.read_raw(recordings.path_of(data, "test_raw.set")), {"square": 1}
    )[0][:, 0]
    # The truth is known only for trials that are clear of the subject's own blinks.
    own = np.append(real_blinks.find_blinks(truth), (0, raw.n_times))
    onsets = onsets[np.abs(onsets[:, None] - own).min(axis=1) > 2 * sfreq]
    windows = onsets[:, None] + np.arange(round(-0.2 * sfreq), round(0.8 * sfreq))
    true = truth.get_data()[:, windows].mean(axis=1)
    for timing, delays in {"at random": (-0.2, 0.8), "locked": (0.3, 0.3)}.items():
        hit = rng.choice(onsets, onsets.size // 3, replace=False)
        peaks = hit + np.round(sfreq * rng.uniform(*delays, hit.size)).astype(int)
        added = real_blinks.transplants(real_blinks.typical_blink(raw), peaks, raw, rng)
        dirty = recordings.like(raw, raw.get_data() + added).filter(*recordings.BAND)
        errors = {
            who: np.linalg.norm(each.get_data()[:, windows].mean(axis=1) - true)
            / np.linalg.norm(true)
            for who, each in ({"Not cleaned": dirty} | _cleaned(dirty)).items()
        }
        yield {"Blinks": timing} | _cells(errors)
