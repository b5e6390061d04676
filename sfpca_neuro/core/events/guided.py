"""The search that is told what to look for.

In: a `Guide`, which gives a start for the map or for the times. Out: a `Source` and its p-value,
or nothing. Every start becomes first times; `bursts` or `templates` then refines map, filter and
times in turn, as for a blind candidate. A p-value tests the start alone, which was fixed before
the events were seen, so that the refinement cannot flatter it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, between_zeros
from ..tuning import event_constants as constants
from .bands import window_of
from .bursts import Sensitivity, burst_source
from .detection import Events
from .residual import Residual
from .response import Source, impulse_response
from .segments import Segments
from .significance import SIGNIFICANT, locking_p_value, peaks_p_value
from .spectra import spread_of
from .templates import fit_matched_filter, impulses_at, spatial_fit, template_source
from .trains import first_peaks, is_train, pace_p_value, steady_share, train_starts

_MOST_STARTS = 3
_QRS_BAND = (5, 35)  # Hz, as in MNE's detector


class Guided(NamedTuple):
    source: Source
    p_value: float


@dataclass(frozen=True, eq=False)
class MapGuide:
    """Upward pulses along one of the `filters` (n, S), or of the other channels' `traces`.

    `log_odds` gives, for maps (n, E), the prior that each is what is sought. Without it, any map
    will do that comes with the pulses more often than by chance.
    """

    name: str
    filters: FloatArray
    traces: FloatArray
    log_odds: Callable[[FloatArray], FloatArray] | None

    def search(self, residual: Residual, most_maps: int) -> Guided | None:
        segments, frequencies = residual.segments, residual.frequencies
        window = between_zeros(window_of(frequencies[1:-1], *constants.BLINK_BAND))
        taps = segments.taps(frequencies, window)
        starts = np.vstack([residual.traces(self.filters), self.traces], dtype=np.float32)
        starts = segments.convolve(starts, taps) * residual.weights
        starts /= np.array([spread_of(y[residual.weights > 0]) or np.inf for y in starts])[:, None]
        found = [segments.peaks(y, constants.START_HEIGHT, constants.REFRACTORY) for y in starts]
        chances = [peaks_p_value(y, peaks) for y, peaks in zip(starts, found, strict=True)]
        half = taps.size // 4
        kernel = taps[taps.size // 2 - half : taps.size // 2 + half + 1]
        for k in np.argsort(chances, kind="stable")[:_MOST_STARTS]:
            if _charged(chances[k] * len(starts)) > SIGNIFICANT:
                return None
            maps = residual.cut(found[k], half) @ (kernel - kernel.mean()).astype(np.float32)
            units = maps / (np.linalg.norm(maps, axis=0) + 1e-30)
            if self.log_odds is None and locking_p_value(units) > SIGNIFICANT:
                continue
            sought = self._sought(units)
            peaks = found[k][sought]
            p_value = _charged(peaks_p_value(starts[k], peaks) * len(starts))
            if p_value <= SIGNIFICANT and not _are_rebounds(starts[k], peaks, segments):
                first = np.median(maps[:, sought], axis=1, keepdims=True).astype(float)
                # Pulses that keep time are more likely a train, which is sought next.
                if steady_share(peaks / segments.rate, segments.size / segments.rate) > 0.5 and (
                    self._odds(first)[0] < constants.EYE_ODDS + constants.UNUSUAL_ODDS
                ):
                    return None
                return Guided(_pulse_source(residual, first, peaks, window, most_maps), p_value)
        return None

    def _odds(self, maps: FloatArray) -> FloatArray:
        return self.log_odds(maps) if self.log_odds else np.zeros(maps.shape[1])

    def _sought(self, maps: FloatArray) -> np.ndarray:
        """Which of these unit maps belong to the source.

        One event's map is too noisy to judge, and those that pass by chance would give a biased
        mean. So they are first sorted into clusters by k-means, and each cluster is judged whole.
        """
        odds = self._odds(maps)
        first = maps[:, odds >= np.quantile(odds, 0.8)].mean(axis=1)
        alike = first @ maps > constants.SAME_SOURCE * np.linalg.norm(first)
        better = alike & (odds > constants.EYE_ODDS)
        for _ in range(3):
            if not better.any() or better.sum() == alike.sum():
                break
            one, other = (maps[:, part].mean(axis=1) for part in (better, alike & ~better))
            better = alike & ((one - other) @ maps > (one @ one - other @ other) / 2)
        parts = np.array([part for part in (better, alike & ~better, alike) if part.any()])
        if not parts.size:
            return alike
        odds = self._odds(np.column_stack([np.median(maps[:, part], axis=1) for part in parts]))
        # k-means splits one source too, and the half that was dropped would cancel the other.
        judged = slice(-1) if np.ptp(odds[:-1]) > -constants.EYE_ODDS else slice(-1, None)
        return np.logical_or.reduce(parts[judged][odds[judged] > constants.EYE_ODDS])


@dataclass(frozen=True, eq=False)
class TimesGuide:
    """Whatever is locked to the beats of a `trace`, which is the channel `reference` if named."""

    name: str
    trace: FloatArray
    reference: str = ""

    def search(self, residual: Residual, most_maps: int) -> Guided | None:
        segments, frequencies = residual.segments, residual.frequencies
        scale = float(np.abs(self.trace - self.trace.mean()).max())
        if not scale:
            return None
        trace = ((self.trace - self.trace.mean()) / scale).astype(np.float32)
        window = between_zeros(window_of(frequencies[1:-1], *_QRS_BAND))
        sharp = segments.convolve(trace, segments.taps(frequencies, window))
        low, high = np.quantile(sharp, (0.005, 0.995))
        peaks = first_peaks(sharp * np.sign(low + high), segments, constants.REFRACTORY)
        if not is_train(peaks, segments):
            return None
        events = impulses_at(peaks, segments)
        for _ in range(2):
            detector, events, clarity = fit_matched_filter(trace, events, residual)
            if clarity < constants.TRAIN_CLARITY or not is_train(events.firsts, segments):
                return None
        beat = impulse_response(events, trace[None])[0]
        maps, filters, error, each = spatial_fit(residual, events, beat, most_maps)
        p_value = _charged(locking_p_value(each * residual.weights[events.firsts]))
        if p_value > SIGNIFICANT:
            return None
        traces = residual.traces(filters)
        # Where the sensors show every beat, the model need not depend on another channel.
        own, seen, clarity = fit_matched_filter(traces[0], events, residual)
        no_core = np.zeros(frequencies.size)
        if clarity > 3 * constants.TRAIN_CLARITY or (not self.reference and len(seen)):
            return Guided(
                Source(maps, filters, error, traces, own, traces[0], seen, no_core, beat), p_value
            )
        if not self.reference:
            return None
        detector = replace(detector, taps=detector.taps / scale, reference=self.reference)
        parts = detector, self.trace, events, no_core, beat
        return Guided(Source(maps, filters, error, traces, *parts), p_value)


@dataclass(frozen=True)
class TrainGuide:
    """Events of any map that come too often for the blind search.

    That would cut a train to pieces, so one is taken even if only its uncharged p-value is small.
    """

    name: str = "train"

    def search(self, residual: Residual, most_maps: int) -> Guided | None:
        segments = residual.segments
        for weights, peaks, by_skewness in islice(train_starts(residual), _MOST_STARTS):
            is_long = segments.size > constants.SHORT_RECORDING * segments.rate
            if by_skewness > SIGNIFICANT and is_long:
                break
            if residual.has_taken(peaks):
                continue
            y = residual.traces(weights)[0]
            _, events, clarity = fit_matched_filter(y, impulses_at(peaks, segments), residual)
            # In a few seconds, a steady pace is better evidence than skewness.
            p_value = min(
                by_skewness,
                _MOST_STARTS * pace_p_value(events.firsts[residual.weights[events.firsts] > 0]),
            )
            if p_value > SIGNIFICANT or clarity < constants.TRAIN_CLARITY:
                continue
            source = template_source(residual, y, events, most_maps)
            if source and is_train(source.events.firsts, segments):
                return Guided(source, _charged(p_value))
        return None


def _are_rebounds(y: FloatArray, peaks: IntArray, segments: Segments) -> bool:
    """Whether most `peaks` lie beside a trough twice as deep, as after a high-pass."""
    around = segments.around(peaks, round(constants.LONGEST_REACH * segments.rate / 2))
    return bool(np.mean(-y[around].min(axis=1) > 2 * y[peaks]) > 0.5)


def _pulse_source(
    residual: Residual, first: FloatArray, peaks: IntArray, window: FloatArray, most_maps: int
) -> Source:
    segments = residual.segments
    around = segments.around(peaks, round(constants.REFRACTORY * segments.rate / 2))
    events = Events(segments, around[:, 0], around[:, -1] + 1, *np.ones((2, peaks.size)))
    margin = constants.LONGEST_REACH / 2
    weights = residual.beamformer(first, residual.whitener(window, events.quiet(margin, margin)))
    y = residual.traces(weights)[0]
    sensitivity = Sensitivity(constants.BLINK_THRESHOLD, constants.LEAST_HEIGHT / 2, upward=True)
    return burst_source(residual, y / np.abs(y).max(), window, events, most_maps, sensitivity)


def _charged(p_value: float) -> float:
    """Each guided search gets a small share of the error rate, so that the blind one keeps its."""
    return p_value / constants.GUIDED_SHARE
