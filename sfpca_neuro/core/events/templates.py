"""The `Source` of events that repeat one waveform, such as heartbeats and discharges.

In: a first trace y and first times. Out: the rank-one model X ≈ a·(h * c)ᵀ, with impulses c. It
takes three least-squares steps: the waveform h; the map a and its beamformer; and the
impulses, as the peaks of the matched filter H̄ / S, where S is the spectrum of the whole trace.
Dividing by S, and not by the background's spectrum alone, keeps neighbouring events apart.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..arrays import FloatArray, IntArray, RealArray, between_zeros, median
from ..tuning import event_constants as constants
from .bands import robust_whitening
from .detection import Events, MatchedFilter
from .maps import further_maps, halves_of, summed
from .residual import Residual
from .response import Source, impulse_response
from .segments import Segments
from .spectra import density_of, spread_of


def impulses_at(peaks: IntArray, segments: Segments) -> Events:
    impulses, ones = np.zeros(segments.size, np.float32), np.ones(peaks.size)
    impulses[peaks] = 1
    return Events(segments, peaks, peaks + 1, ones, ones, impulses)


def fit_matched_filter(
    y: FloatArray, events: Events, residual: Residual
) -> tuple[MatchedFilter, Events, float]:
    """The filter for the waveform that `y` has at `events`; what it finds, and their d′."""
    segments, frequencies = residual.segments, residual.frequencies
    waveform = impulse_response(events, y[None])[0]
    half = waveform.size // 2
    size = fft.next_fast_len(4 * half, real=True)
    grid, spectrum = fft.rfftfreq(size, 1 / segments.rate), fft.rfft(waveform, size)
    density = np.interp(grid, frequencies[1:-1], density_of(y, segments, residual.edges))
    # Where a filter has left nothing, the inverse would only magnify rounding.
    density += constants.SHRINKAGE * np.average(density, weights=np.abs(spectrum) ** 2 + 1e-300)
    taps = fft.irfft(spectrum / density * (grid < frequencies[-1]), size)[: waveform.size][::-1]
    taps = taps * np.hanning(taps.size + 2)[1:-1] ** 0.5
    detector = MatchedFilter(frequencies, taps, segments.rate, 1.0, constants.REFRACTORY)
    output = detector.output(y, segments)
    typical = median(output[segments.around(events.firsts, 1)].max(axis=1))
    if not typical > 0:
        return detector, events.take(np.zeros(len(events), bool)), 0.0
    output /= typical
    pulse = np.convolve(waveform, taps - taps.mean()) / typical
    found = replace(detector, threshold=0.5).events(output, segments)
    noise = spread_of(output - segments.convolve(np.asarray(found.impulses), pulse, mirror=False))
    detector = replace(
        detector, taps=taps / typical, threshold=even_odds(noise, len(events), segments)
    )
    return detector, detector.events(output, segments), 1 / max(noise, 1e-6)


def even_odds(noise: float, count: int, segments: Segments) -> float:
    """The height at which a peak is as likely one of `count` events of height 1 as `noise`."""
    chances = segments.size / segments.rate / constants.REFRACTORY / count
    return float(min(0.5 + noise**2 * np.log(max(chances, 1)), 0.9))


def template_source(
    residual: Residual, y: FloatArray, events: Events, most_maps: int
) -> Source | None:
    """From the `events` of a first filter in the trace `y`. None if they do not hold up."""
    if not events or not (waveform := impulse_response(events, y[None])[0]).any():
        return None
    maps, filters, error, _ = spatial_fit(residual, events, waveform, most_maps)
    y = (traces := residual.traces(filters))[0]
    detector, events, _ = fit_matched_filter(y, events, residual)
    if not events:
        return None
    no_core = np.zeros(residual.frequencies.size)
    return Source(maps, filters, error, traces, detector, y, events, no_core)


def spatial_fit(
    residual: Residual, events: Events, waveform: FloatArray, most_maps: int
) -> tuple[FloatArray, FloatArray, FloatArray, RealArray]:
    """The maps, filters and map error of these events; and each one's own whitened map (r, E).

    The regression and the covariance are of the same filtered data. The beamformer is then the
    least-squares predictor of the events, and cannot cancel them.
    """
    segments, frequencies = residual.segments, residual.frequencies
    size = fft.next_fast_len(4 * waveform.size, real=True)
    power = np.abs(fft.rfft(waveform, size)) ** 2
    bins = np.searchsorted(fft.rfftfreq(size, 1 / segments.rate), residual.edges)
    sums = np.append(0, np.cumsum(power))[bins]
    signal = between_zeros(np.diff(sums) / np.maximum(np.diff(bins), 1))
    gains = (signal / residual.density() ** 3) ** 0.25
    gains /= gains.max()
    taps = segments.taps(frequencies, gains)
    data, shaped = residual.filtered(gains), np.convolve(waveform / np.abs(waveform).max(), taps)
    course = segments.convolve(np.asarray(events.impulses, np.float32), shaped, mirror=False)

    rest = data - np.outer(data @ course / (course @ course), course)
    independent = 2 * segments.size / segments.rate * _bandwidth(frequencies, gains)
    whitener, weights = robust_whitening(rest, independent, residual.rank)
    maps, error = summed(data @ (halves_of(course) * weights**2).T)
    half = waveform.size // 2
    further = further_maps(residual, maps, events.firsts, events.strength, half, gains, whitener)
    maps = np.hstack([maps, further[:, : most_maps - 1]])
    around = segments.around(events.firsts, round(constants.REFRACTORY * segments.rate / 2))
    each = np.einsum("net,et->ne", data[:, around], (course * weights**2)[around])
    return maps, residual.beamformer(maps, whitener), error, whitener @ each


def _bandwidth(frequencies: FloatArray, gains: FloatArray) -> float:
    spans = np.gradient(frequencies)
    return float((gains**2 @ spans) ** 2 / (gains**4 @ spans))
