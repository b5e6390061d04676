"""What belongs to an event: its expected waveform, and a Wiener estimate of the rest.

In: the outputs y (J, size) of a component's spatial filters, and its `Events`. Out: its courses

    s = r * c + w * (y − r * c),

where c is the core of the events, r its impulse response and w the Wiener filter; and a gate that
is zero between the events.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .detection import Detector, Events

# Saved models are read with these two, so they belong to the file format.
_FADING_TIME = 0.15  # seconds over which an event's size is judged, to bridge its zero crossings
_CLOSED = 1e-3  # a gate that is open less is shut


@dataclass(frozen=True, eq=False)
class EventShape:
    """What the events of one component are like, along each of its J maps.

    The core is a matched filter's impulses, or else the part of the first trace, filtered by
    `core_gains`, that exceeds `floor`. `response` (J, lags) is at `rate`, and `rest_gains`
    (J, n_frequencies) are the Wiener filters. An event lasts until its response is below `faded`.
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
        if (core := events.impulses) is None:
            passed = segments.convolve(traces[0], segments.taps(frequencies, self.core_gains))
            core = events.core_of(passed, self.floor)
        expected, gate = self.expect(core, events, drifting and other_band)
        if other_band:  # the slow part of the response is that of the fitted filter
            gains = gains.copy()
            gains[:, :2] = np.maximum(gains[:, :2], self.core_gains[1])
        rest = segments.convolve(traces - expected, segments.taps(frequencies, gains))
        return expected + rest, gate

    def expect(
        self, core: FloatArray, events: Events, unfiltered: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The response to `core`, and a gate that is open for as long as that has not faded.

        In `unfiltered` data, the lobes that the fitted high-pass gave the response are taken off.
        """
        segments = events.segments
        response = segments.resampled(self.response, self.rate)
        expected = segments.convolve(core, response, mirror=False)
        if unfiltered:
            expected = events.without_drift(expected)
        size = np.sqrt(segments.local_energy(expected[0] ** 2, _FADING_TIME)) / self.faded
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
