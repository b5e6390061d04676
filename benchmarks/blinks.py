"""Removing real blinks, and transplanted ones whose truth is known, beside the peers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from benchmarks import peers, real_blinks, recordings
from sfpca_neuro import SFPCA

REAL_LEGEND = "Real blinks: the share that is missed / the share of their average that is left."
SUMMARY_LEGEND = "Real blinks, over the recordings."
KNOWN_LEGEND = "Transplanted blinks: ‖cleaned − truth‖ / ‖added‖."
CLEAN_LEGEND = "Recordings without artefacts: the share of samples that cleaning changes."
ERP_LEGEND = "ERP with blinks in a third of the trials: the cleaned average's relative error."
FEWEST_BLINKS = 6
_FEWEST_FOR_LEFT = 15  # in an average of fewer, removing the brain too would be rewarded


def cleaned_by_label(raw: Any) -> Any:
    """As `sfpca-neuro clean` does by default: without the eyes, and in MEG the heart."""
    model = SFPCA().fit(raw)
    exclude = real_blinks.eye_components(model, raw) + model.labels_["heartbeat"] * ("meg" in raw)
    return model.apply(raw.copy(), exclude=exclude)


def cleaned_by_all(raw: Any) -> dict[str, Any]:
    return {"SFPCA": cleaned_by_label(raw), **peers.cleaned_by_each(raw)}


def cells(figures: dict[str, float]) -> dict[str, str]:
    return {name: f"{value:.2f}" for name, value in figures.items()}


def summary(measure: Any, results: list[dict[str, float]]) -> dict[str, str]:
    return cells({name: measure([each[name] for each in results]) for name in results[0]})


class Measured(NamedTuple):
    """Of the real blinks of one recording; the dicts are by method."""

    name: str
    count: int
    missed: dict[str, float]
    left: dict[str, float]
    untouched: dict[str, float]


def measure_real(data: Path) -> Iterator[Measured]:
    for name in (*recordings.EEGBCI, *recordings.CHILDREN, *recordings.HARD_CHILDREN):
        raw = recordings.read(data, name).filter(*recordings.BAND)
        if (peaks := real_blinks.find_blinks(raw)).size < FEWEST_BLINKS:
            continue
        cleaned = cleaned_by_all(raw).items()
        yield Measured(
            name,
            peaks.size,
            {who: float(real_blinks.missed(raw, new, peaks).mean()) for who, new in cleaned},
            {who: real_blinks.left(raw, new, peaks) for who, new in cleaned},
            {who: real_blinks.untouched(raw, new) for who, new in cleaned},
        )


def real_rows(results: list[Measured]) -> Iterator[dict[str, str]]:
    for each in results:
        row = {"Recording": each.name, "Role": recordings.role_of(each.name)}
        row["Blinks"] = str(each.count)
        row |= {who: f"{each.missed[who]:.2f} / {each.left[who]:.2f}" for who in each.left}
        yield row | {"Untouched by SFPCA": f"{each.untouched['SFPCA']:.2f}"}


def real_summary_rows(results: list[Measured]) -> Iterator[dict[str, str]]:
    for role in "set aside", "tuning", "all":
        chosen = [each for each in results if role in ("all", recordings.role_of(each.name))]
        counts = [each.count for each in chosen]
        many = [each for each in chosen if each.count >= _FEWEST_FOR_LEFT]
        for who in chosen[0].left:
            missed = [each.missed[who] for each in chosen]
            untouched = np.array([each.untouched[who] for each in chosen])
            yield {
                "Recordings": f"{role}: {len(chosen)}, with {sum(counts)} blinks",
                "Method": who,
                "Missed, of all blinks": f"{np.average(missed, weights=counts):.1%}",
                "Missed, mean of recordings": f"{np.mean(missed):.1%}",
                "Nothing removed": str(np.count_nonzero(untouched == 1)),
                "Left, median": f"{np.median([each.left[who] for each in many]):.3f}",
                "Untouched, median": f"{np.median(untouched):.0%}",
            }


def known_rows(data: Path) -> Iterator[dict[str, str]]:
    results, asides = [], []
    for seed, pair in enumerate(real_blinks.PAIRS):
        donor, host = (recordings.read(data, name) for name in pair)
        dirty = real_blinks.transplanted(donor, host, np.random.default_rng(seed))
        dirty, host = dirty.filter(*recordings.BAND), host.filter(*recordings.BAND)
        cleaned = cleaned_by_all(dirty)
        results.append({who: real_blinks.error(dirty, raw, host) for who, raw in cleaned.items()})
        yield {"Donor of the blink, host": ", ".join(pair)} | cells(results[-1])
        if pair[1] in real_blinks.WITH_OWN_EYE_ARTEFACTS:
            clear = real_blinks.clear_of_the_eyes(host)
            errors = {
                who: real_blinks.error(dirty, raw, host, clear) for who, raw in cleaned.items()
            }
            asides.append(
                {"Donor of the blink, host": f"aside: {pair[1]} between its own"} | cells(errors)
            )
    yield {"Donor of the blink, host": "mean"} | summary(np.mean, results)
    yield from asides


def clean_rows(data: Path) -> Iterator[dict[str, str]]:
    for name in (f"Subject0{number}" for number in range(4)):
        raw = recordings.read(data, name).filter(*recordings.BAND)
        changed = 1 - real_blinks.untouched(raw, cleaned_by_label(raw))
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
            for who, each in ({"Not cleaned": dirty} | cleaned_by_all(dirty)).items()
        }
        yield {"Blinks": timing} | cells(errors)
