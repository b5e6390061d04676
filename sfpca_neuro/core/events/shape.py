"""When a component's events happen, and what belongs to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import FloatArray, IntArray, blocks
from ..tuning import constants
from .segments import Segments

_CLOSED = 1e-3  # a gate that is open less is shut
_MARGIN_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Events:
    """The runs in which an envelope exceeds its threshold, each with a `strength` up to 1."""

    segments: Segments
    firsts: IntArray
    ends: IntArray
    strength: FloatArray

    def __len__(self) -> int:
        return self.firsts.size

    @cached_property
    def gate(self) -> FloatArray:
        """Each event's strength over its run, and falling smoothly to zero around it."""
        ramp = max(round(constants.SHORTEST_TAPER * self.segments.rate), 1)
        gate = np.zeros(self.segments.size)
        for first, end, strength in zip(self.firsts, self.ends, self.strength, strict=True):
            gate[first:end] = strength
        low, high = self.segments.bounds(self.firsts)
        steps = np.arange(1, ramp + 1)
        falling = self.strength[:, None] * np.cos(np.pi / 2 * steps / (ramp + 1)) ** 2
        for places in self.firsts[:, None] - steps, self.ends[:, None] - 1 + steps:
            inside = (places >= low[:, None]) & (places < high[:, None])
            np.maximum.at(gate, places[inside], falling[inside])
        return gate

    def quiet(self, before: float, after: float) -> FloatArray:
        """1 at the samples that are these seconds clear of every event, and 0 at the others."""
        low, high = self.segments.bounds(self.firsts)
        firsts = np.maximum(self.firsts - round(before * self.segments.rate), low)
        ends = np.minimum(self.ends + round(after * self.segments.rate), high)
        quiet = np.ones(self.segments.size)
        for first, end in zip(firsts.tolist(), ends.tolist(), strict=True):
            quiet[first:end] = 0
        return quiet

    def peaks(self, trace: FloatArray) -> IntArray:
        """Where `trace` is largest in each run."""
        size, runs = np.abs(trace), zip(self.firsts.tolist(), self.ends.tolist(), strict=True)
        return np.array([first + size[first:end].argmax() for first, end in runs], np.intp)

    def core_of(self, y: FloatArray, floor: float) -> FloatArray:
        """The part of `y` that exceeds `floor`, within the events."""
        return np.multiply(y - np.clip(y, -floor, floor), self.gate, dtype=y.dtype)

    def without_drift(self, traces: FloatArray) -> FloatArray:
        """`traces` less the drift between the events. A high-pass would take their slow part."""
        # The margins count a little, since a short epoch may have nothing else.
        weights = self.quiet(*constants.DRIFT_MARGINS) + _MARGIN_WEIGHT * (self.gate == 0) + 1e-6
        return traces - self.segments.baseline(traces, weights, constants.DRIFT_FREQUENCY)


@dataclass(frozen=True, eq=False)
class Detector:
    """A filter with `gains` at `frequencies`, whose RMS over `width` seconds has a `threshold`."""

    frequencies: FloatArray
    gains: FloatArray
    width: float
    threshold: float

    def envelope(self, y: FloatArray, segments: Segments) -> tuple[FloatArray, FloatArray]:
        """The filtered trace, and its local energy."""
        trace = segments.convolve(y, segments.taps(self.frequencies, self.gains))
        return trace, segments.local_energy(trace * trace, self.width)

    def events(self, energy: FloatArray, segments: Segments) -> Events:
        level = self.threshold**2
        # A run lasts until it has fallen well below the threshold, so a burst does not break up.
        firsts, ends = segments.runs(energy > level / 2)
        heights = np.maximum.reduceat(energy, firsts) if firsts.size else np.zeros(0)
        kept = heights > 1.001 * level
        # An event fades out as it nears the threshold, so that rounding never decides much.
        strength = np.minimum(2.5 * (1 - level / heights[kept]), 1)
        return Events(segments, firsts[kept], ends[kept], strength)


@dataclass(frozen=True, eq=False)
class EventShape:
    """What the events of one component are like, along each of its J maps.

    The core of an event is the part of the first trace, filtered by `core_gains`, that exceeds
    `floor`. The event is the core's `response` (J, lags at `rate`), plus what the filters
    `rest_gains` (J, n_frequencies) pass of the rest. It lasts until the response is below `faded`.
    """

    detector: Detector
    core_gains: FloatArray
    floor: float
    response: FloatArray
    rate: float
    faded: float
    rest_gains: FloatArray

    def read(
        self, traces: FloatArray, events: Events, drifting: bool, other_band: bool
    ) -> tuple[FloatArray, FloatArray]:
        """The part of `traces` (J, size) that is the `events`, and the gate outside which it is 0.

        `drifting` data have no high-pass, and those of an `other_band` another than the fitted.
        """
        segments = events.segments
        frequencies, gains = self.detector.frequencies, self.rest_gains
        passed = segments.convolve(traces[0], segments.taps(frequencies, self.core_gains))
        expected, gate = self.expect(
            events.core_of(passed, self.floor), events, drifting and other_band
        )
        if other_band:  # the slow part of the response is that of the fitted filter
            gains = gains.copy()
            gains[:, :2] = np.maximum(gains[:, :2], self.core_gains[1])
        return expected + segments.convolve(
            traces - expected, segments.taps(frequencies, gains)
        ), gate

    def expect(
        self, core: FloatArray, events: Events, unfiltered: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The response to `core`, and a gate that is open for as long as that has not faded.

        In `unfiltered` data, the lobes that the fitted high-pass gave the response are taken off.
        """
        segments = events.segments
        expected = segments.convolve(core, self._response_at(segments.rate), mirror=False)
        if unfiltered:
            expected = events.without_drift(expected)
        size = np.sqrt(segments.local_energy(expected[0] ** 2, constants.FADING_TIME)) / self.faded
        rising = np.clip(2 * size - 2, 0, 1)
        gate = rising * rising * (3 - 2 * rising)
        gate[gate < _CLOSED] = 0
        firsts, ends = segments.runs(gate > 0)
        stray = np.searchsorted(events.ends, firsts, "right") == np.searchsorted(
            events.firsts, ends
        )
        for first, end in zip(firsts[stray], ends[stray], strict=True):
            gate[first:end] = 0
        return expected, gate

    def _response_at(self, rate: float) -> FloatArray:
        if rate == self.rate:
            return self.response
        half, slower = self.response.shape[1] // 2, min(rate, self.rate)
        new_half = round(half * rate / self.rate)
        old, new = np.arange(-half, half + 1) / self.rate, np.arange(-new_half, new_half + 1) / rate
        parts = (np.sinc(slower * (new[part] - old[:, None])) for part in blocks(new.size, 512))
        return np.hstack([self.response @ part for part in parts]) * (slower / rate)
