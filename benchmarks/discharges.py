"""Frontal discharges from the brain, which cleaning must leave alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import median_abs_deviation

from benchmarks import blinks, peers, planting, real_blinks, recordings

LEGEND = (
    "Frontal discharges: the share of their average that cleaning takes, and the share of the "
    "host's own blinks that it misses. SFPCA / FastICA."
)
WITHOUT_BLINKS = ("S002R02", "S004R02", "Subject00", "Subject02", "v108", "v112", "v117", "v121")
WITH_BLINKS = ("S001R01", "S002R01", "S003R01", "v18p", "v20p", "v204", "v254", "v47p", "v51p")
_CENTRE = (0, 0, 0.04)
_INTERVAL, _HEIGHT = 1.6, 8


def with_discharges(
    host: Any, reference: str, position: Any = (0, 0.06, 0.04), moment: Any = (0, 1, 0)
) -> tuple[Any, Any, np.ndarray]:
    """The filtered `host` with and without discharges, under `reference`; and their samples."""
    field = planting.field_of(host.info, position, moment, _CENTRE)
    centres = np.arange(1.3, host.times[-1] - 1.3, _INTERVAL)
    t = host.times - centres[:, None]
    course = np.sum(np.exp(-((t / 0.07) ** 2)) - 0.4 * np.exp(-(((t - 0.2) / 0.1) ** 2)), axis=0)
    course *= _HEIGHT * median_abs_deviation(host.get_data()[field.argmax()], scale="normal")
    pair = [recordings.like(host, host.get_data() + np.outer(field, course)), host.copy()]
    if reference != "recorded":
        pair = [
            raw.set_eeg_reference(reference if reference == "average" else [reference])
            for raw in pair
        ]
    return pair[0], pair[1], np.round(centres * host.info["sfreq"]).astype(int)


def lost(dirty: Any, plain: Any, cleaned: Any, plain_cleaned: Any, peaks: np.ndarray) -> float:
    """The share of the average discharge that is taken, beyond what is taken there without it."""
    sfreq = dirty.info["sfreq"]
    windows = peaks[:, None] + np.arange(round(-0.2 * sfreq), round(0.45 * sfreq))
    added, kept = (
        (one.get_data() - other.get_data())[:, windows].mean(axis=1)
        for one, other in ((dirty, plain), (cleaned, plain_cleaned))
    )
    return float(1 - np.sum(added * kept) / np.sum(added**2))


def rows(data: Path) -> Iterator[dict[str, str]]:
    methods = blinks.cleaned_by_label, peers.without_eye_components
    for name in (*WITHOUT_BLINKS, *WITH_BLINKS):
        host = recordings.read(data, name).filter(*recordings.BAND)
        own, row = real_blinks.find_blinks(host), {"Host": name, "Role": recordings.role_of(name)}
        for reference in "recorded", "Cz", "average":
            dirty, plain, peaks = with_discharges(host, reference)
            cleaned = [(clean(dirty), clean(plain)) for clean in methods]
            row[f"Lost, {reference}"] = " / ".join(
                f"{lost(dirty, plain, *pair, peaks):.2f}" for pair in cleaned
            )
        # The discharges are taken out of the picture, as they are frontal peaks too.
        added = dirty.get_data() - plain.get_data()
        shares = [
            real_blinks.missed(plain, recordings.like(plain, raw.get_data() - added), own).mean()
            for raw, _ in cleaned * (name in WITH_BLINKS)
        ]
        yield row | {"Blinks missed, average": " / ".join(f"{share:.2f}" for share in shares)}
