"""Few small blinks with a known truth: single real ones, moved into hosts that have hardly any."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal.windows import tukey
from scipy.stats import median_abs_deviation

from benchmarks import blinks, real_blinks, recordings

LEGEND = "Few small blinks: ‖cleaned − truth‖ / ‖added‖, during the blinks."
DONORS = ("v18p", "v20p")
HOSTS = ("v108", "v109", "v112", "v117", "v118", "v121")
_SPAN = (-0.3, 0.6)  # seconds around a peak
_HEIGHT, _INTERVAL = 8, 12.0


def single_blinks(donor: Any) -> np.ndarray:
    """Blinks × channels × samples: below 15 Hz, tapered, on the three leading maps of all."""
    sfreq = donor.info["sfreq"]
    peaks = real_blinks.find_blinks(donor.copy().filter(*recordings.BAND))
    offsets = np.arange(*(round(edge * sfreq) for edge in _SPAN))
    cuts = donor.copy().filter(None, 15).get_data()[:, peaks[:, None] + offsets].swapaxes(0, 1)
    cuts -= cuts[..., : round(0.06 * sfreq)].mean(axis=-1, keepdims=True)
    cuts *= tukey(offsets.size, 0.3)
    maps = np.linalg.svd(np.median(cuts, axis=0), full_matrices=False)[0][:, :3]
    return maps @ maps.T @ cuts


def with_small_blinks(donor: Any, host: Any, rng: np.random.Generator) -> tuple[Any, Any, Any]:
    """The filtered host with blinks, the same without, and the samples of the blinks."""
    cuts, sfreq = single_blinks(donor), host.info["sfreq"]
    truth, lead = host.copy().filter(*recordings.BAND), round(-_SPAN[0] * sfreq)
    front = [host.ch_names.index(name) for name in real_blinks.frontal(host)]
    heights = cuts[:, front, lead].mean(axis=1) - np.median(cuts[..., lead], axis=1)
    spread = median_abs_deviation(real_blinks.frontal_signal(truth), scale="normal")
    cuts *= _HEIGHT * spread / np.median(heights)
    added = np.zeros((host.info["nchan"], host.n_times))
    for second in np.arange(_INTERVAL / 2, host.times[-1] - 4, _INTERVAL):
        first = round((second + rng.uniform(-3, 3)) * sfreq)
        added[:, first : first + cuts.shape[-1]] = cuts[rng.integers(len(cuts))]
    dirty = recordings.like(host, host.get_data() + added).filter(*recordings.BAND)
    return dirty, truth, added.any(axis=0)


def rows(data: Path) -> Iterator[dict[str, str]]:
    results: dict[str, list[dict[str, float]]] = {"tuning": [], "set aside": []}
    for seed, (donor, host) in enumerate((d, h) for h in HOSTS for d in DONORS):
        pair = recordings.read(data, donor), recordings.read(data, host)
        dirty, truth, during = with_small_blinks(*pair, np.random.default_rng(seed))
        errors = {
            who: real_blinks.error(dirty, cleaned, truth, during)
            for who, cleaned in blinks.cleaned_by_all(dirty).items()
        }
        results[role := recordings.role_of(host)].append(errors)
        yield {"Donor, host": f"{donor}, {host}", "Role": role} | blinks.cells(errors)
    results["all"] = results["tuning"] + results["set aside"]
    for role, errors_of_each in results.items():
        yield {"Donor, host": "mean", "Role": role} | blinks.summary(np.mean, errors_of_each)
