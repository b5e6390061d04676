"""Blinks found without the product, what is left of them, and their transplants."""

from typing import Any

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks, resample_poly
from scipy.signal.windows import tukey
from scipy.stats import median_abs_deviation

from benchmarks import recordings

#: Whose blink goes into which eyes-closed run.
PAIRS = (
    *(("S001R03", "S001R02"), ("S001R03", "S002R02"), ("S002R01", "S001R02")),
    *(("S002R01", "S002R02"), ("S003R01", "S003R02"), ("S003R01", "S004R02")),
    *(("S003R01", "S038R02"), ("S004R01", "S003R02"), ("S004R01", "S004R02")),
    ("S001R03", "S004R02"),
)
WITH_OWN_EYE_ARTEFACTS = ("S038R02",)
_BEFORE, _AFTER = 0.4, 0.7  # seconds of a transplant around its peak


def frontal(inst: Any) -> list[str]:
    return [name for name in ("Fp1", "Fp2") if name in inst.ch_names] or ["FPz"]


def eye_components(model: Any, inst: Any) -> list[int]:
    """Those that `label_components` calls blinks or eye movements."""
    model.label_components(inst)
    return model.labels_["blink"] + model.labels_["eye movement"]


def _slow_part(raw: Any) -> tuple[np.ndarray, np.ndarray]:
    """All channels, and the frontal ones, below 10 Hz."""
    data = mne.filter.filter_data(raw.get_data(), raw.info["sfreq"], None, 10)
    return data, data[[raw.ch_names.index(name) for name in frontal(raw)]]


def frontal_signal(raw: Any) -> np.ndarray:
    data, front = _slow_part(raw)
    return front.mean(axis=0) - np.median(data, axis=0)


def missed(before: Any, after: Any, peaks: np.ndarray) -> np.ndarray:
    """Of which blinks over half of the frontal peak is left."""
    return frontal_signal(after)[peaks] > 0.5 * frontal_signal(before)[peaks]


def find_blinks(raw: Any) -> np.ndarray:
    """The samples at which blinks peak, in a recording filtered to 1–40 Hz."""
    sfreq, (data, front) = raw.info["sfreq"], _slow_part(raw)
    behind = data[[name[0] in "CPO" for name in raw.ch_names]]
    signal = front.mean(axis=0) - np.median(data, axis=0)
    height = 4 * median_abs_deviation(signal, scale="normal")
    width = (0.06 * sfreq, 0.4 * sfreq)
    peaks = find_peaks(signal, height, distance=0.3 * sfreq, width=width)[0]
    both = front[:, peaks].min(axis=0) > 0.5 * front[:, peaks].max(axis=0)
    anterior = front[:, peaks].mean(axis=0) > 1.5 * np.abs(behind[:, peaks]).mean(axis=0)
    return peaks[both & anterior & (peaks > sfreq) & (peaks < raw.n_times - sfreq)]


def left(before: Any, after: Any, peaks: np.ndarray) -> float:
    """The norm of the blink-locked average at the front, −0.5 to 0.8 s, after over before."""
    sfreq = before.info["sfreq"]
    windows = peaks[:, None] + np.arange(round(-0.5 * sfreq), round(0.8 * sfreq) + 1)
    old, new = (raw.get_data(frontal(raw))[:, windows].mean(axis=1) for raw in (before, after))
    return float(np.linalg.norm(new) / np.linalg.norm(old))


def typical_blink(unfiltered: Any) -> np.ndarray:
    """The median blink below 20 Hz, tapered and of rank 3: channels × samples."""
    sfreq = unfiltered.info["sfreq"]
    peaks = find_blinks(unfiltered.copy().filter(*recordings.BAND))
    offsets = np.arange(round(-_BEFORE * sfreq), round(_AFTER * sfreq))
    trials = unfiltered.copy().filter(None, 20).get_data()[:, peaks[:, None] + offsets]
    trials -= trials[..., : round(0.1 * sfreq)].mean(axis=-1, keepdims=True)
    blink = np.median(trials, axis=1) * tukey(offsets.size, 0.3)
    maps, sizes, courses = np.linalg.svd(blink, full_matrices=False)
    return maps[:, :3] * sizes[:3] @ courses[:3]


def transplants(
    blink: np.ndarray, peaks: np.ndarray, raw: Any, rng: np.random.Generator
) -> np.ndarray:
    """`blink` at each of `peaks` of `raw`, stretched and scaled at random."""
    added = np.zeros((len(blink), raw.n_times))
    for peak in peaks:
        percent = int(rng.integers(75, 131))
        stretched = resample_poly(blink, percent, 100, axis=1) * rng.lognormal(0, 0.3)
        first = peak - round(_BEFORE * raw.info["sfreq"] * percent / 100)
        added[:, first : first + stretched.shape[1]] += stretched
    return added


def transplanted(donor: Any, host: Any, rng: np.random.Generator) -> Any:
    """The unfiltered `host`, with the donor's blink about every four seconds."""
    seconds = np.arange(2.5, host.times[-1] - 2.5, 4)
    peaks = np.round((seconds + rng.uniform(-1, 1, seconds.size)) * host.info["sfreq"]).astype(int)
    added = transplants(typical_blink(donor), peaks, host, rng)
    return recordings.like(host, host.get_data() + added)


def clear_of_the_eyes(raw: Any) -> np.ndarray:
    """The samples that are over a second from any frontal swing of five robust deviations."""
    front = raw.get_data(frontal(raw)).mean(axis=0)
    swings = np.abs(front) > 5 * median_abs_deviation(front, scale="normal")
    return ~maximum_filter1d(swings, round(2 * raw.info["sfreq"]))


def error(dirty: Any, cleaned: Any, truth: Any, samples: Any = slice(None)) -> float:
    """‖cleaned − truth‖ / ‖added‖."""
    wrong, added = ((inst.get_data() - truth.get_data())[:, samples] for inst in (cleaned, dirty))
    return float(np.linalg.norm(wrong) / np.linalg.norm(added))


def untouched(before: Any, after: Any) -> float:
    """The share of samples that keep every bit, on all channels."""
    return float((recordings.flat(before) == recordings.flat(after)).all(axis=0).mean())
