"""The component that finds the events of which a few examples are marked.

In: rough spans of the examples. Out: a `Source`.

`alignment` gives their band, direction and times. Events of a few cycles go on to a matched
filter, and longer ones to `bursts`; both learn again from what they find. Bursts such as spindles
come in all sizes, so their threshold maximises the F1 that is expected if the examples are typical:
2·min(N·recall, detections) / (N + detections), for N events in all.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..arrays import FloatArray, IntArray, RealArray, between_zeros, median
from ..tuning import event_constants as constants
from .alignment import Common, are_right, in_common, tallest
from .bands import split_into_bands
from .bursts import Sensitivity, burst_source
from .detection import EnergyDetector, Events
from .example_template import template_from_examples
from .guided import Guided, TrainGuide
from .residual import Residual
from .response import Source, impulse_response
from .search import WhitenedBand
from .segments import Segments
from .significance import SIGNIFICANT
from .spectra import spread_of

#: What the name of such a guide begins with.
EXAMPLES = "examples/"

_ROUNDS = 2
_FEW_AXES = 16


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
        segments, slack = residual.segments, round(constants.MARK_SLACK * residual.segments.rate)
        low, high = segments.bounds((self.firsts + self.ends) // 2)
        firsts, ends = np.maximum(self.firsts - slack, low), np.minimum(self.ends + slack, high)
        spans = np.minimum(firsts[:, None] + np.arange((ends - firsts).max()), ends[:, None] - 1)
        flat, common, p_value = _aligned(residual, firsts, ends)
        # Events that fill the recording are its background, and stand out from nothing. But a
        # heartbeat is near every mark too, so the examples must share nothing besides.
        train = TrainGuide().search(residual, most_maps)
        if train and (rest := _without(train.source, spans, residual)):
            _, besides, chance = _aligned(rest, firsts, ends)
            if max(p_value, chance) > SIGNIFICANT or _is_locked(besides, train.source.events):
                return train
        if p_value > SIGNIFICANT:
            raise ValueError(
                f"The {self.firsts.size} examples of {self.description!r} have nothing in common "
                f"that noise would not give (p = {p_value:.2f}). Check their times, and mark more "
                "or clearer events of one kind."
            )
        return Guided(_like(residual, flat, common, spans), p_value)


def _aligned(
    residual: Residual, firsts: IntArray, ends: IntArray
) -> tuple[RealArray, Common, float]:
    """The data with a flat spectrum, and what the examples have in common in its bands."""
    flat = residual.filtered(residual.density() ** -0.5)
    edges, top = tuple((b.low, b.high) for b in residual.bands), float(residual.edges[-1])
    bands = split_into_bands(flat, residual.segments, edges, top)
    bands += split_into_bands(
        flat, residual.segments, (constants.TRAIN_BAND,), top, keep_phase=True
    )
    # Frequent events are part of the covariance, so whitening caps their energy, while the noise
    # grows with every direction. Such events are loud, so the loudest axes are tried alone too.
    ranks = [residual.rank] + [_FEW_AXES] * (residual.rank > 1.5 * _FEW_AXES)
    whitened = [WhitenedBand.of(band, residual.segments, rank) for rank in ranks for band in bands]
    return flat, *in_common(whitened, firsts, ends)


def _like(residual: Residual, flat: RealArray, common: Common, spans: IntArray) -> Source:
    """The source of events like the examples, which were aligned in the bands of `flat`."""
    segments, band = residual.segments, common.band.band
    window = between_zeros(band.window(residual.frequencies[1:-1]) + 1e-6)
    weights = (common.band.whitener.T @ common.direction).astype(np.float32)
    peaks = band.samples[common.moments[are_right(np.sqrt(common.energies))]]
    seconds = _duration(common, segments)
    if seconds * (band.low + band.high) / 2 > constants.BURST_CYCLES:
        y = residual.traces(weights[:, None])[0]
        return _burst_like(residual, y / np.abs(y).max(), window, peaks, spans, seconds)
    y = segments.convolve(weights @ flat, segments.taps(residual.frequencies, window))
    around = segments.around(peaks, max(round(seconds * segments.rate / 2), 1))
    sign = np.sign(np.sum(y[around].max(axis=1) + y[around].min(axis=1))) or 1
    peaks = np.unique(tallest(sign * y, around))
    return template_from_examples(residual, peaks, spans, band.high, seconds)


def _without(train: Source, spans: IntArray, residual: Residual) -> Residual | None:
    """The data less the train's average event; None unless it is marked, and plain to see."""
    impulses, channels = np.asarray(train.events.impulses), np.eye(len(train.maps))
    if np.mean(impulses[spans].any(axis=1)) <= 0.5:
        return None
    data = residual.traces(channels)
    averages = impulse_response(train.events, data)
    courses = residual.segments.convolve(impulses, averages, mirror=False)
    sensor = np.abs(averages).max(axis=1).argmax()
    height, ongoing = np.abs(averages[sensor]).max(), spread_of(data[sensor] - courses[sensor])
    return (
        residual.deflated(channels, courses)
        if height > constants.EYE_PROMINENCE / 2 * ongoing
        else None
    )


def _is_locked(common: Common, train: Events) -> bool:
    """Whether most examples lie at one phase of the train, whose events only differ a little."""
    phases = np.interp(
        common.band.band.samples[common.moments], train.firsts, np.arange(len(train))
    )
    return bool(abs(np.exp(2j * np.pi * phases).mean()) > constants.SAME_SOURCE)


def _duration(common: Common, segments: Segments) -> float:
    """The seconds for which the typical example keeps a quarter of its energy."""
    band = common.band.band
    energy = np.square(common.direction @ common.band.whitener @ band.signals)
    energy, step = energy.reshape(2, -1).sum(axis=0), median(np.diff(band.samples)) / segments.rate
    reach = int(constants.LONGEST_REACH / step) + 1
    pieces = energy.take(common.moments[:, None] + np.arange(-reach, reach + 1), mode="clip")
    above = np.median(pieces / (pieces[:, [reach]] + 1e-30), axis=0) > 0.25
    return step * float(np.cumprod(above[reach:]).sum() + np.cumprod(above[:reach][::-1]).sum())


def _burst_like(
    residual: Residual,
    y: FloatArray,
    window: FloatArray,
    peaks: IntArray,
    spans: IntArray,
    seconds: float,
) -> Source:
    segments = residual.segments
    half = max(round(seconds * segments.rate / 2), 1)
    for _ in range(_ROUNDS):
        around = segments.around(np.unique(peaks), half)
        events = Events(segments, around[:, 0], around[:, -1] + 1, *np.ones((2, len(around))))
        source = burst_source(residual, y, window, events, 1, Sensitivity.usual())
        assert isinstance(source.detector, EnergyDetector)
        y, detector = source.watched, replace(source.detector, width=seconds / 2)
        energy = detector.envelope(y, segments)[1]
        size = np.sqrt(energy)
        examples, found = tallest(size, spans), segments.peaks(size, 0, 2 * seconds)
        # An example that is closer to the background's peaks than to the others is a wrong mark.
        examples = examples[
            size[examples] ** 2
            >= median(size[examples]) * min(median(size[found]), median(size[examples]))
        ]
        detector = replace(detector, threshold=_threshold(size[examples], size[found]))
        # A giant is more likely a glitch.
        typical = (size[found] > detector.threshold) & (size[found] < 2 * median(size[examples]))
        peaks = np.union1d(found[typical], examples)
    return source._replace(detector=detector, events=detector.events(energy, segments))


def _threshold(examples: FloatArray, peaks: FloatArray) -> float:
    """From the heights of the examples, and of all peaks."""
    logs = np.log(examples + 1e-30)
    typical, spread = float(np.exp(logs.mean())), max(float(logs.std()), constants.EXAMPLE_SPREAD)
    levels, logs = np.linspace(np.log(0.25), 0, 60), np.log(peaks[peaks > typical / 8] / typical)
    # Each count is smoothed over the levels, so that no single peak decides.
    above = ndtr((logs[:, None] - levels) / (spread / 3)).sum(axis=0) + 1e-9
    recall = ndtr(-levels / spread)
    total = median((above / recall)[levels > -spread])
    best = int(np.argmax(np.minimum(total * recall, above) / (total + above)))
    # The examples may be the clearest events. If so, a gap further down shows where they end.
    density = -np.gradient(above)
    gaps = density / (np.maximum.accumulate(density[::-1])[::-1] + 1e-9)
    gaps[(levels > levels[best]) | (above > 4 * total)] = 1
    if gaps.min() < 0.5:
        best = int(np.median(np.flatnonzero(gaps < gaps.min() + 0.02)))
    return typical * float(np.exp(levels[best]))
