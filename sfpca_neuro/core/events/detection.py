"""When a component's events happen.

In: the output y of its spatial filter. Out: `Events`, from one of two detectors.

- An energy detector, for events whose waveform varies: the local mean of (h * y)² exceeds a level.
- A matched filter, for events that repeat one waveform: a peak of h * y exceeds a level.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray, IntArray, RealArray
from .segments import Segments

# Saved models are read with these four, so they belong to the file format.
_GUARD_TIME = 0.15  # seconds
_TAPER = 0.08  # seconds over which the core of an event comes up from zero
_DRIFT_MARGINS = (0.1, 0.4)  # seconds before and after an event that say little of the drift
#: In Hz. In data without a high-pass, what is slower between the events is drift.
DRIFT_FREQUENCY = 0.5


@dataclass(frozen=True, eq=False)
class Events:
    """Runs of samples, each with a `weight` up to 1 and a `strength` in units of the threshold.

    A matched filter's runs are one sample long, and it gives their `impulses`.
    """

    segments: Segments
    firsts: IntArray
    ends: IntArray
    weight: FloatArray
    strength: FloatArray
    impulses: RealArray | None = None

    def __len__(self) -> int:
        return self.firsts.size

    def take(self, kept: np.ndarray) -> "Events":
        parts = self.firsts, self.ends, self.weight, self.strength
        return Events(self.segments, *(part[kept] for part in parts))

    def holding(self, samples: IntArray) -> "Events":
        """Those in which one of these sorted samples lies."""
        return self.take(
            np.searchsorted(samples, self.ends) > np.searchsorted(samples, self.firsts)
        )

    @cached_property
    def gate(self) -> FloatArray:
        """Each event's weight over its run, and falling smoothly to zero around it."""
        ramp = max(round(_TAPER * self.segments.rate), 1)
        gate = np.zeros(self.segments.size)
        for first, end, weight in zip(self.firsts, self.ends, self.weight, strict=True):
            gate[first:end] = weight
        low, high = self.segments.bounds(self.firsts)
        steps = np.arange(1, ramp + 1)
        falling = self.weight[:, None] * np.cos(np.pi / 2 * steps / (ramp + 1)) ** 2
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
        weights = self.quiet(*_DRIFT_MARGINS) + 0.02 * (self.gate == 0) + 1e-6
        return traces - self.segments.baseline(traces, weights, DRIFT_FREQUENCY)


@dataclass(frozen=True, eq=False)
class EnergyDetector:
    """A filter with `gains` at `frequencies`, whose RMS over `width` seconds has a `threshold`.

    If the events point `upward`, negative values do not count.
    """

    frequencies: FloatArray
    gains: FloatArray
    width: float
    threshold: float
    upward: bool = False

    def envelope(self, y: FloatArray, segments: Segments) -> tuple[FloatArray, FloatArray]:
        """The filtered trace, and its local energy."""
        trace = segments.convolve(y, segments.taps(self.frequencies, self.gains))
        counted = np.maximum(trace, 0) if self.upward else trace
        return trace, segments.local_energy(counted * counted, self.width)

    def events(self, energy: FloatArray, segments: Segments) -> Events:
        level = self.threshold**2
        # A run lasts until it has fallen well below the threshold, so a burst does not break up.
        firsts, ends = segments.runs(energy > level / 2)
        heights = np.maximum.reduceat(energy, firsts) if firsts.size else np.zeros(0)
        kept = heights > 1.001 * level
        # An event fades out as it nears the threshold, so that rounding never decides much.
        weight = np.minimum(2.5 * (1 - level / heights[kept]), 1)
        return Events(segments, firsts[kept], ends[kept], weight, np.sqrt(heights[kept] / level))

    def detect(self, y: FloatArray, segments: Segments) -> Events:
        return self.events(self.envelope(y, segments)[1], segments)

    def inverted(self) -> "EnergyDetector":
        return replace(self, gains=-self.gains)


@dataclass(frozen=True, eq=False)
class Guard:
    """`count` traces that are blind to the events, and a filter, `taps`, that whitens them.

    Where their energy is above `level`, the background is disturbed, and a detector's output is
    divided by the excess, as a likelihood ratio is in noise of that variance. Through the filters
    `canceller`, they predict the background of the events' own trace.
    """

    count: int
    taps: FloatArray
    rate: float
    level: float
    canceller: FloatArray

    def cancelled(self, y: RealArray, traces: RealArray, segments: Segments) -> RealArray:
        if not self.count:
            return y
        taps = segments.resampled(self.canceller, self.rate)
        return y - segments.convolve(traces, taps).sum(axis=0)

    def gain(self, traces: FloatArray, segments: Segments) -> FloatArray:
        whitened = segments.convolve(traces, segments.resampled(self.taps, self.rate))
        return self.gain_at(self.energy(np.einsum("ij,ij->j", whitened, whitened), segments))

    def gain_at(self, energy: FloatArray) -> FloatArray:
        return self.level / np.maximum(energy, self.level)

    @staticmethod
    def energy(squares: FloatArray, segments: Segments) -> FloatArray:
        return segments.local_energy(squares, _GUARD_TIME)


@dataclass(frozen=True, eq=False)
class MatchedFilter:
    """`taps` at `rate`, which turn a typical event into a peak of 1.

    Events are its peaks above `threshold`, at least `spacing` seconds apart. It reads the channel
    named `reference`, if there is one, in place of the component's own trace. With a `guard`, it
    takes that trace and then the guard's, as rows.
    """

    frequencies: FloatArray
    taps: FloatArray
    rate: float
    threshold: float
    spacing: float
    reference: str = ""
    guard: Guard | None = None

    def output(self, y: FloatArray, segments: Segments) -> FloatArray:
        taps = segments.resampled(self.taps, self.rate)
        if self.guard is None:
            return segments.convolve(y, taps - taps.mean())
        own = self.guard.cancelled(y[0], y[1:], segments)
        return segments.convolve(own, taps - taps.mean()) * self.guard.gain(y[1:], segments)

    def events(self, output: FloatArray, segments: Segments) -> Events:
        peaks = segments.peaks(output, self.threshold, self.spacing)
        heights = output[peaks].astype(float)
        # Each impulse lies between two samples, at the top of a parabola through three.
        before, after = (output.take(peaks + step, mode="clip") for step in (-1, 1))
        shift = (after - before) / np.maximum(4 * heights - 2 * (before + after), 1e-12)
        shift = shift.clip(-0.5, 0.5)
        # Another channel gives the times, but its own glitches must not reach the sensors.
        sizes = (np.minimum(heights, 1) if self.reference else heights) * segments.rate / self.rate
        impulses = np.zeros(segments.size, output.dtype)
        impulses[peaks] = sizes * (1 - np.abs(shift))
        beside = (peaks + np.sign(shift).astype(np.intp)).clip(0, segments.size - 1)
        impulses[beside] += sizes * np.abs(shift)
        weight, strength = np.ones(peaks.size), heights / self.threshold
        return Events(segments, peaks, peaks + 1, weight, strength, impulses)

    def detect(self, y: FloatArray, segments: Segments) -> Events:
        return self.events(self.output(y, segments), segments)

    def inverted(self) -> "MatchedFilter":
        return replace(self, taps=-self.taps)


Detector = EnergyDetector | MatchedFilter
