"""The `Source` of events whose waveform varies, such as blinks and spindles.

In: a first trace y of the events, their band and their times. Out: the map a = X·v, by regression
on the gated trace v; further maps; beamformers C⁻¹a / aᵀC⁻¹a (Van Veen et al. 1997), with C the
covariance between the events; and an energy detector.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, between_zeros, median
from ..tuning import event_constants as constants
from .detection import EnergyDetector, Events
from .maps import further_maps, regressed_map
from .residual import Residual
from .response import Source, longest_lag
from .segments import Segments
from .spectra import Spectra, coherence_time, median_of

_MEAN_OVER_MEDIAN = 1.2  # of the local energy of Gaussian noise


class Sensitivity(NamedTuple):
    """An event has `energy` times the background's, and `height` times the typical event's.

    If events are known to be `upward` pulses, only those count, and over a shorter time.
    """

    energy: float
    height: float
    upward: bool = False

    @classmethod
    def usual(cls) -> "Sensitivity":
        return cls(constants.DETECTION_THRESHOLD, constants.LEAST_HEIGHT)


def fit_detector(
    y: FloatArray,
    segments: Segments,
    frequencies: FloatArray,
    gains: FloatArray,
    noise: FloatArray | float,
    sensitivity: Sensitivity,
) -> tuple[EnergyDetector, Events]:
    """The detector with this filter for `y`, whose background has the spectrum `noise`."""
    width = coherence_time(frequencies, gains**2 * noise)
    own_width = width * constants.PULSE_SHARE if sensitivity.upward else width
    detector = EnergyDetector(frequencies, gains / gains.max(), own_width, 0.0, sensitivity.upward)
    trace, energy = detector.envelope(y, segments)
    background = _MEAN_OVER_MEDIAN * median_of(segments.local_energy(trace * trace, width))
    # Something must pass, or the component would be empty.
    least = min(sensitivity.energy * background, 0.5 * float(energy.max()))
    firsts, _ = segments.runs(energy > least)
    heights = -np.sort(-np.maximum.reduceat(energy, firsts)) if firsts.size else np.zeros(1)
    # Downwards from below the largest few, so that neither giants nor leakage set it.
    typical = heights[round(np.sqrt(heights.size)) - 1]
    for _ in range(2):
        level = max(least, sensitivity.height**2 * typical)
        typical = heights[np.count_nonzero(heights >= level) // 2]
    detector = replace(detector, threshold=float(np.sqrt(level)) or 1.0)
    return detector, detector.events(energy, segments)


def burst_source(
    residual: Residual,
    y: FloatArray,
    window: FloatArray,
    events: Events,
    most_maps: int,
    sensitivity: Sensitivity,
) -> Source:
    """From the `events` in `y`, which were found in the band with these gains, the `window`."""
    segments, frequencies = residual.segments, residual.frequencies
    margin = longest_lag(events) / segments.rate / 2
    quiet = events.quiet(margin, margin)
    spectra = Spectra.of(y[None], segments, residual.edges, events.gate, quiet)
    spectra = spectra._replace(share=np.maximum(spectra.share, 0.05 * window[1:-1] ** 2))
    core_gains = spectra.gains[0]

    # Frequencies at which the background is loud, such as alpha's, would leave it in the map.
    gains = np.array([window, window / np.sqrt(residual.density(quiet)), core_gains])
    gains[:, 0] = 0
    taps = segments.taps(frequencies, gains)
    trace, passed = segments.convolve(y[None], taps[::2])
    maps, error = regressed_map(residual, _without_giants(trace, events), taps[1])
    whitener = residual.whitener(spectra.emphasis, quiet)
    peaks = events.peaks(passed)
    further = further_maps(
        residual, maps, peaks, passed[peaks], longest_lag(events), spectra.emphasis, whitener
    )
    maps = np.hstack([maps, further[:, : most_maps - 1]])
    filters = residual.beamformer(maps, whitener)
    traces = residual.traces(filters)

    # Detection stays in the band of the search. Left free, it would wander off to muscle.
    noise = between_zeros(spectra.noise[0])
    detector, events = fit_detector(
        traces[0], segments, frequencies, spectra.matched * window, noise, sensitivity
    )
    return Source(maps, filters, error, traces, detector, traces[0], events, core_gains)


def _without_giants(trace: FloatArray, events: Events) -> FloatArray:
    """The gated trace. A giant is as likely a glitch as an event, and counts as a typical one."""
    heights = np.abs(trace[events.peaks(trace)]) ** 2
    limit = 2 * median(heights)
    return trace * replace(events, weight=events.weight * limit / np.maximum(heights, limit)).gate
