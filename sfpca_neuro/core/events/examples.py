"""The component that a few marked examples have in common.

In: rough spans of a few events. Out: a `Source` that finds the others.

1. In each whitened band, the examples' moments zᵢ and a direction u are sought that maximise the
   leave-one-out energies |zᵢ·u₋ᵢ|². The same search in surrogate noise gives the p-value, and
   chooses the band.
2. Events of a few cycles go on to `templates`, and longer ones to `bursts`.
3. The threshold maximises recall² / detections, which is proportional to precision × recall and
   needs no negative examples (Lee and Liu 2003).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from ..arrays import FloatArray, IntArray, between_zeros, median
from ..tuning import constants
from .bursts import Sensitivity, burst_source
from .detection import EnergyDetector, Events
from .guided import Guided
from .residual import Residual
from .response import Source, impulse_response
from .search import WhitenedBand
from .segments import Segments
from .significance import SIGNIFICANT
from .templates import fit_matched_filter, impulses_at, spatial_fit

#: What the name of such a guide begins with.
EXAMPLES = "examples/"

_N_SURROGATES = 24
_STEPS = 3
_ROUNDS = 2


class _Common(NamedTuple):
    """A `direction` of a band, each example's moment and energy, and their z `score`."""

    band: WhitenedBand
    direction: FloatArray
    moments: IntArray
    energies: FloatArray
    score: float


@dataclass(frozen=True, eq=False)
class ExamplesGuide:
    """Events like those that are marked from `firsts` to `ends`, in samples."""

    description: str
    firsts: IntArray
    ends: IntArray

    @property
    def name(self) -> str:
        return EXAMPLES + self.description

    def search(self, residual: Residual, most_maps: int) -> Guided | None:
        segments, rng = residual.segments, np.random.default_rng(0)
        slack = round(constants.MARK_SLACK * segments.rate)
        low, high = segments.bounds((self.firsts + self.ends) // 2)
        spans = np.maximum(self.firsts - slack, low), np.minimum(self.ends + slack, high)
        bands = (WhitenedBand.of(band, segments, residual.rank) for band in residual.bands)
        found = [_in_common(band, *spans, rng) for band in bands]
        common = max(found, key=lambda each: each.score)
        p_value = min(len(found) * float(ndtr(-common.score)), 1)
        if p_value > SIGNIFICANT:
            raise ValueError(
                f"The {self.firsts.size} examples of {self.description!r} have nothing in common "
                f"that noise would not give (p = {p_value:.2f}). Check their times, and mark more "
                "or clearer events of one kind."
            )
        # One that is far weaker than the rest is a wrong mark.
        kept = common.energies > median(common.energies) / 4
        peaks = np.unique(common.band.band.samples[common.moments[kept]])
        y = residual.traces(common.band.whitener.T @ common.direction[:, None])[0]
        window = between_zeros(common.band.band.window(residual.frequencies[1:-1]) + 1e-6)
        seconds = _duration(common, kept, segments)
        cycles = seconds * (common.band.band.low + common.band.band.high) / 2
        y = (y / np.abs(y).max()).astype(np.float32)
        if cycles > constants.BURST_CYCLES:
            return Guided(_burst_like(residual, y, window, peaks, seconds), p_value)
        return Guided(_template_like(residual, y, window, peaks, seconds), p_value)


def _in_common(
    band: WhitenedBand, firsts: IntArray, ends: IntArray, rng: np.random.Generator
) -> _Common:
    count = band.loudness.size
    first = np.searchsorted(band.band.samples, firsts).clip(max=count - 1)
    last = np.maximum(np.searchsorted(band.band.samples, ends) - 1, first)
    windows = np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])
    shifted = (windows + rng.integers(count, size=(_N_SURROGATES, len(windows), 1))) % count
    noise = band.without_events(rng).signals
    pieces = [
        x[:, at] + 1j * x[:, at + count]
        for x, at in ((band.signals, windows[None]), (noise, shifted))
    ]
    directions, moments, energies = _align(np.concatenate(pieces, axis=1).transpose(1, 2, 3, 0))
    scores = _agreement(energies)
    score = (scores[0] - scores[1:].mean()) / (scores[1:].std(ddof=1) + 1e-9)
    at = windows[np.arange(len(windows)), moments[0]]
    return _Common(band, directions[0], at, energies[0], float(score))


def _align(Z: np.ndarray) -> tuple[FloatArray, IntArray, FloatArray]:
    """For sets of complex windows (S, E, T, n): directions (S, n), moments and energies (S, E).

    Each example's two loudest moments start a search.
    """
    sets, count, _, n = Z.shape
    loudest = np.argsort(-np.sum(np.abs(Z) ** 2, axis=-1), axis=-1)[..., :2]
    starts = np.take_along_axis(Z, loudest[..., None], 2).reshape(sets, -1, n)
    starts = starts * np.exp(-0.5j * np.angle(np.sum(starts**2, axis=-1, keepdims=True)))
    others = np.repeat(_unit(starts.real)[:, None], count, axis=1)  # (S, E, starts, n)
    for _ in range(_STEPS):
        traces = others @ Z.swapaxes(2, 3)
        moments = np.abs(traces).argmax(axis=-1)[..., None]
        peaks = np.take_along_axis(traces, moments, -1)
        own = _unit((np.take_along_axis(Z, moments, 2) * peaks.conj()).real)
        # Of a wrong example, the best moment is still weak.
        own *= np.minimum(
            np.abs(peaks) / (np.median(np.abs(peaks), axis=1, keepdims=True) + 1e-30), 1
        )
        others = _unit(own.sum(axis=1, keepdims=True) - own * (count > 1))
    energies = np.abs(others @ Z.swapaxes(2, 3)) ** 2
    heights = energies.max(axis=-1)
    each, best = np.arange(sets), _agreement(heights.swapaxes(1, 2)).argmax(axis=1)
    moments = energies.argmax(axis=-1)
    return _unit(own.sum(axis=1))[each, best], moments[each, :, best], heights[each, :, best]


def _agreement(energies: FloatArray) -> FloatArray:
    """The mean log energy, in which the weakest and the loudest count as their neighbours."""
    logs = np.sort(np.log(energies + 1e-30), axis=-1)
    if logs.shape[-1] > 2:
        logs = logs.clip(logs[..., 1:2], logs[..., -2:-1])
    return logs.mean(axis=-1)


def _unit(rows: FloatArray) -> FloatArray:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30)


def _duration(common: _Common, kept: np.ndarray, segments: Segments) -> float:
    """The seconds for which the typical example keeps a quarter of its energy."""
    samples = common.band.band.samples
    energy = np.square(common.direction @ common.band.whitener @ common.band.band.signals)
    energy, step = energy.reshape(2, -1).sum(axis=0), median(np.diff(samples)) / segments.rate
    reach = int(constants.LONGEST_REACH / step) + 1
    pieces = energy.take(common.moments[kept, None] + np.arange(-reach, reach + 1), mode="clip")
    above = np.median(pieces / pieces[:, [reach]], axis=0) > 0.25
    return step * float(np.cumprod(above[reach:]).sum() + np.cumprod(above[:reach][::-1]).sum())


def _template_like(
    residual: Residual, y: FloatArray, window: FloatArray, peaks: IntArray, seconds: float
) -> Source:
    segments = residual.segments
    passed = segments.convolve(y, segments.taps(residual.frequencies, window))
    around = segments.around(peaks, max(round(seconds * segments.rate / 2), 1))
    sign = np.sign(np.sum(passed[around].max(axis=1) + passed[around].min(axis=1))) or 1
    examples = np.unique(_tallest(sign * passed, around))
    events, reach = impulses_at(examples, segments), around.shape[1] // 2
    for _ in range(1 + _ROUNDS):
        waveform = impulse_response(events, y[None])[0]
        maps, filters, error, _ = spatial_fit(residual, events, waveform, 1)
        y = (traces := residual.traces(filters))[0]
        detector = fit_matched_filter(y, events, residual)[0]
        output = detector.output(y, segments)
        examples = _tallest(output, segments.around(examples, reach))
        candidates = segments.peaks(output, 0, detector.spacing)
        detector = replace(detector, threshold=_threshold(output[examples], output[candidates]))
        found = detector.events(output, segments)
        events = impulses_at(_typical(found.firsts, output, examples), segments)
    return Source(maps, filters, error, traces, detector, y, found, np.zeros(window.size))


def _burst_like(
    residual: Residual, y: FloatArray, window: FloatArray, peaks: IntArray, seconds: float
) -> Source:
    segments = residual.segments
    half, centres = max(round(seconds * segments.rate / 2), 1), peaks
    for _ in range(_ROUNDS):
        around = segments.around(centres, half)
        events = Events(segments, around[:, 0], around[:, -1] + 1, *np.ones((2, centres.size)))
        source = burst_source(residual, y, window, events, 1, Sensitivity.usual())
        assert isinstance(source.detector, EnergyDetector)
        y, detector = source.watched, replace(source.detector, width=0.5 * seconds)
        energy = detector.envelope(y, segments)[1]
        size = np.sqrt(energy)
        examples, candidates = (
            _tallest(size, segments.around(peaks, half)),
            segments.peaks(size, 0, 2 * seconds),
        )
        detector = replace(detector, threshold=_threshold(size[examples], size[candidates]))
        centres = _typical(candidates[size[candidates] > detector.threshold], size, examples)
    return source._replace(detector=detector, events=detector.events(energy, segments))


def _tallest(trace: FloatArray, around: IntArray) -> IntArray:
    return around[np.arange(len(around)), trace[around].argmax(axis=1)]


def _typical(found: IntArray, size: FloatArray, examples: IntArray) -> IntArray:
    """The examples, and those events that are of their size: a giant is more likely a glitch."""
    return np.union1d(found[size[found] < 2 * median(size[examples])], examples)


def _threshold(examples: FloatArray, candidates: FloatArray) -> float:
    """From the heights of the examples, and of all peaks."""
    typical = max(median(examples), 1e-30)
    logs = np.log(examples[examples > typical / 3])
    known = 4
    spread = (
        np.sqrt(
            (logs.size * logs.var() + known * constants.EXAMPLE_SPREAD**2) / (logs.size + known)
        )
        if logs.size
        else 1
    )
    levels = typical * np.geomspace(0.3, 1, 50)
    recall = expit(np.pi / np.sqrt(3) * np.log(typical / levels) / spread)
    counts = candidates.size - np.searchsorted(np.sort(candidates), levels)
    merit = recall**2 / np.maximum(counts, 1)
    # Across a gap between events and background, the middle suits other data best.
    return float(np.exp(np.log(levels[merit > 0.95 * merit.max()]).mean()))
