"""Blinks in four-channel headbands, and in parts of a cap."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.signal import find_peaks
from scipy.stats import median_abs_deviation

from benchmarks import blinks, peers, real_blinks, recordings

LEGEND = "Headbands: the share of blinks of which over half is left at the ears."
CAPS_LEGEND = "Parts of a cap: the share of the whole cap's blinks of which over half is left."
#: The reference, and the channels.
CAPS = {
    "headband": ("Fpz", "AF7 AF8 T9 T10"),
    "forehead": (None, "Fp1 Fp2 F7 F8"),
    "sleep": ("T9", "Fp1 F3 C3 O1"),
    "left half": (None, "Fp1 F7 F3 T7 C3 P7 P3 O1"),
    "no forehead": (None, "F3 Fz F4 C3 Cz C4 P3 P4"),
}
_DONORS = ("S001R03", "S002R01", "S003R01", "S004R01")


def _at_the_ears(raw: Any) -> np.ndarray:
    """Against a reference on the forehead, a blink is negative at both ears."""
    return -mne.filter.filter_data(raw.get_data(["TP9", "TP10"]), raw.info["sfreq"], None, 10)


def find_blinks(raw: Any) -> np.ndarray:
    ears, sfreq = _at_the_ears(raw), raw.info["sfreq"]
    height = 4 * median_abs_deviation(ears.mean(axis=0), scale="normal")
    width = (0.06 * sfreq, 0.4 * sfreq)
    peaks = find_peaks(ears.mean(axis=0), height, distance=0.3 * sfreq, width=width)[0]
    return peaks[ears[:, peaks].min(axis=0) > 0.5 * ears[:, peaks].max(axis=0)]


def _ica(raw: Any, signal: np.ndarray) -> Any:
    ica = peers.fit_ica(raw)
    scores = np.abs(np.corrcoef(ica.get_sources(raw).get_data(), signal)[-1, :-1])
    return ica.apply(raw.copy(), exclude=np.flatnonzero(scores >= min(0.5, scores.max())))


def rows(data: Path) -> Iterator[dict[str, str]]:
    for name in recordings.HEADBANDS:
        raw = recordings.read(data, name).filter(*recordings.BAND)
        peaks, before = find_blinks(raw), _at_the_ears(raw).mean(axis=0)
        cleaned = {"SFPCA": blinks.cleaned_by_label(raw), "FastICA": _ica(raw, before)}
        row = {"Recording": name, "Role": recordings.role_of(name), "Blinks": str(peaks.size)}
        for who, each in cleaned.items():
            stays = _at_the_ears(each).mean(axis=0)[peaks] > before[peaks] / 2
            row[who] = f"{stays.mean():.2f}" if peaks.size else ""
        yield row | {"Untouched by SFPCA": f"{real_blinks.untouched(raw, cleaned['SFPCA']):.2f}"}


def part_of(raw: Any, cap: str) -> Any:
    reference, names = CAPS[cap]
    part = raw.copy().set_eeg_reference([reference]) if reference else raw.copy()
    return part.pick(names.split())


def missed_in(part: Any, cleaned: Any, peaks: np.ndarray) -> float:
    """Along the map of the average blink."""
    before, after = (raw.copy().filter(None, 10).get_data()[:, peaks] for raw in (part, cleaned))
    along = before.mean(axis=1)
    return float(np.mean(along @ after > along @ before / 2))


def cap_rows(data: Path) -> Iterator[dict[str, str]]:
    for name in _DONORS:
        raw = recordings.read(data, name).filter(*recordings.BAND)
        peaks, row = real_blinks.find_blinks(raw), {"Recording": name}
        for cap in CAPS:
            part = part_of(raw, cap)
            row[cap] = f"{missed_in(part, blinks.cleaned_by_label(part), peaks):.2f}"
        yield row
