"""Naming what a component is, from its map and its time course."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..core.arrays import FloatArray
from ..core.events.peaks import event_peaks
from ..core.events.significance import SIGNIFICANT
from ..core.tuning import constants
from ..models.sensor.reading import Sources
from ..models.sensor.state import SensorFit
from .maps import MapTraits, map_traits

LABELS = ("blink", "eye movement", "heartbeat", "muscle", "bad channel", "events", "ongoing")
EYE_LABELS = LABELS[:2]

_BEAT_INTERVALS = (0.3, 1.7)  # seconds
_FEWEST_BEATS = 8
_STEADY = 0.4  # of the recording; a faint heart is not detected at every beat
_LOBE_SECONDS = 0.4
_MUSCLE_FROM, _EYES_UP_TO = 20.0, 12.0  # Hz


@dataclass(frozen=True)
class Traits:
    """All that a label is read from. Shares are of the source's energy.

    `one_sided` is 1 if all events point the same way, `regular` the share of the recording that
    is filled with a steady beat, and `bandwidth` the spread of the spectrum over its middle.
    """

    map: MapTraits
    significant: bool
    prominence: float
    active: float
    slow_share: float
    fast_share: float
    centre: float
    bandwidth: float
    one_sided: float
    regular: float

    @property
    def muscle_score(self) -> float:
        """From 0 to 1. Muscle is fast, and broad in frequency or confined to a sensor or two."""
        broad = np.interp(self.bandwidth, (0.17, 0.27), (0, 1))
        focal = np.interp(self.map.runner_up, (0.45, 0.7), (1, 0))
        return float(self.fast_share * max(broad, focal) * (self.regular < _STEADY))

    @property
    def is_eye(self) -> bool:
        """Large events by the eyes; or smaller ones, if they are slow and all point one way."""
        if not self.map.is_ocular or self.slow_share < constants.EYE_SLOW_SHARE:
            return False
        if not self.significant or self.centre > constants.LID_FREQUENCY:
            return self.prominence >= constants.EYE_PROMINENCE
        return bool(self.prominence >= np.interp(self.one_sided, (0, 1), constants.LID_PROMINENCES))

    @property
    def is_saccade(self) -> bool:
        """Repeated steps by the eyes, each with the spike of the muscles that turn them."""
        spiked = self.fast_share >= constants.SACCADE_SPIKE and self.centre <= _EYES_UP_TO
        small = self.prominence < constants.EYE_PROMINENCE
        return self.map.is_ocular and self.significant and spiked and small and self.one_sided > 0.5

    @property
    def label(self) -> str:
        if self.regular >= _STEADY and self.centre > 5:
            return "heartbeat"
        if self.is_saccade and not self.map.is_single:
            return "eye movement"
        if self.is_eye and not self.map.is_single:
            sideways = self.map.symmetry < 0.3 or self.one_sided < 0.25
            return "eye movement" if sideways else "blink"
        if not self.significant:
            return "ongoing"
        if self.muscle_score >= constants.MUSCLE_SHARE:
            return "muscle"
        if self.map.is_single:
            return "bad channel"
        waxing = self.bandwidth < 0.25 and 7 < self.centre < 12.5 and self.active > 0.25
        return "ongoing" if waxing or self.active > 0.7 else "events"


def traits_of(fit: SensorFit, sources: Sources) -> list[Traits]:
    """For each component. Its size and significance are those of the fit, in any container."""
    good = sources.good if sources.good.any() else ~sources.good
    traits = []
    for k, (on_map, course) in enumerate(zip(map_traits(fit), sources.data, strict=True)):
        source = course * good
        peaks = event_peaks(source, sources.sfreq)
        traits.append(
            Traits(
                on_map,
                not fit.p_values[k] > SIGNIFICANT
                or fit.prominence[k] > 1.5 * constants.EYE_PROMINENCE,
                float(fit.prominence[k]),
                float(fit.active_fraction[k]),
                *_spectral_traits(source, sources.sfreq),
                _one_sidedness(source, sources.sfreq),
                _regular_share(peaks / sources.sfreq, good.sum() / sources.sfreq),
            )
        )
    return traits


def _one_sidedness(source: FloatArray, sfreq: float) -> float:
    """Of the events' sharpest lobes: after a high-pass, a blink's rebound may be the higher one."""
    sharp = source - uniform_filter1d(source, max(round(_LOBE_SECONDS * sfreq), 3))
    heights = sharp[event_peaks(sharp * (source != 0), sfreq)]
    if not heights.size:
        return 1.0
    weights = np.minimum(np.abs(heights), np.median(np.abs(heights)))
    return float(abs(np.sign(heights) @ weights) / weights.sum())


def _spectral_traits(source: FloatArray, sfreq: float) -> tuple[float, float, float, float]:
    """Of the typical event, so that one giant does not decide."""
    length = min(max(round(sfreq), 8), source.size)
    pieces = np.lib.stride_tricks.sliding_window_view(source, length)[:: max(length // 2, 1)]
    power = np.abs(np.fft.rfft(pieces[pieces.any(axis=1)] * np.hanning(length))) ** 2
    energies = power.sum(axis=1, keepdims=True)
    if not energies.any():
        return 1.0, 0.0, 0.0, 1.0
    shares = np.sum(power / np.maximum(energies, np.quantile(energies, 0.8) or 1), axis=0)
    shares, frequencies = shares / shares.sum(), np.fft.rfftfreq(length, 1 / sfreq)
    low, middle, high = np.interp((0.16, 0.5, 0.84), np.cumsum(shares) - shares / 2, frequencies)
    slow, fast = shares[frequencies <= _EYES_UP_TO].sum(), shares[frequencies >= _MUSCLE_FROM].sum()
    return float(slow), float(fast), float(middle), float((high - low) / 2 / max(middle, 0.5))


def _regular_share(times: FloatArray, duration: float) -> float:
    intervals = np.diff(times)
    if times.size < _FEWEST_BEATS:
        return 0.0
    usual = float(np.median(intervals))
    if not _BEAT_INTERVALS[0] <= usual <= _BEAT_INTERVALS[1]:
        return 0.0
    steady = (np.abs(np.diff(intervals)) < 0.15 * usual) & (np.abs(intervals[1:] / usual - 1) < 0.3)
    return float(intervals[1:][steady].sum() / duration)


def label_components(fit: SensorFit, sources: Sources) -> list[str]:
    """One of `LABELS` for each component."""
    return [each.label for each in traits_of(fit, sources)]


def known_labels(marks: dict[str, list[int]], count: int) -> list[str]:
    """The label that `labels_` gives each component, or else a finder's name for it, or none."""
    names = {"eog": "eye", "ecg": "heartbeat"} | {label: label for label in reversed(LABELS)}
    labels = [""] * count
    for key, name in names.items():
        for index in marks.get(key, ()):
            labels[index] = name
    return labels
