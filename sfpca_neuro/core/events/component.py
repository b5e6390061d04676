"""From a direction that the search found to a component: its events, its maps and their filters."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import FloatArray, between_zeros, median
from ..tuning import constants
from .bands import Single, unwhitened
from .places import beyond_chance
from .scene import Scene
from .search import WhitenedBand
from .shape import Detector, Events
from .waveform import Spectra, fit_detector, longest_lag, nodes_of, width_for

_FEWEST_FOR_MORE_MAPS = 4  # events
_DIRECTIONS_PER_MAP = 6
_MOST_AVERAGED = 100


class Isolated(NamedTuple):
    """`maps` and `filters` (n, J), with filtersᵀ·maps = I, and what the filters give.

    `map_error` (n,) is a sample of the noise in the first map, and `energy` what `detector` sees.
    `related` says, by frequency, how much of what comes with the events may be part of them.
    """

    maps: FloatArray
    filters: FloatArray
    map_error: FloatArray
    traces: FloatArray
    detector: Detector
    energy: FloatArray
    core_gains: FloatArray
    related: FloatArray


def isolate(scene: Scene, band: WhitenedBand, direction: Single, most_maps: int) -> Isolated | None:
    """Fit the spectrum, the maps and the filters of the events along `direction` in `band`."""
    segments, frequencies = scene.segments, nodes_of(scene.edges)
    window = between_zeros(band.band.window(frequencies[1:-1]) + 1e-6)
    y = scene.traces(band.whitener.T @ direction[:, None])[0]
    height = float(np.abs(y).max()) or 1
    y = (y / height).astype(np.float32)
    width = width_for(frequencies, window**2)
    detector, trace, energy = fit_detector(y, segments, frequencies, window, width)
    events = detector.events(energy, segments)
    if not events:
        return None
    # What only leaks into this direction belongs to the background, for the filter to cancel.
    purity = band.purity(direction, events.firsts, events.ends)
    own = purity >= min(constants.LEAST_PURITY, median(purity) / 2)
    events = Events(segments, events.firsts[own], events.ends[own], events.strength[own])
    at_sensors = height**2 * np.sum(unwhitened(band.whitener, direction) ** 2)
    if _is_echo(scene, events, at_sensors * energy):
        return None
    margin = longest_lag(events) / segments.rate / 2
    quiet = events.quiet(margin, margin)
    spectra = Spectra.of(y[None], segments, scene.edges, events.gate, quiet)
    # Far slower activity that merely comes at the same times is another source's.
    related = np.minimum(frequencies * constants.SLOWER_REACH / band.band.low, 1) ** 4
    related[0] = related[1]
    share = np.maximum(spectra.share * related[1:-1], 0.05 * window[1:-1] ** 2)
    spectra = spectra._replace(share=share)
    core_gains = spectra.gains[0]

    maps, error = _first_map(scene, detector, events, trace, energy, scene.quiet_density(quiet))
    whitener = scene.quiet_whitener(spectra.emphasis, quiet)
    count = min(most_maps, 1 + scene.basis.shape[1] // _DIRECTIONS_PER_MAP) - 1
    if count and len(events) >= _FEWEST_FOR_MORE_MAPS:
        passed = segments.convolve(y, segments.taps(frequencies, core_gains * (frequencies > 0)))
        averages = _averages(scene, events, passed, spectra.emphasis)
        maps = np.hstack([maps, _further_maps(maps, averages, whitener)[:, :count]])
    whitened = whitener @ maps
    filters = scene.inside(whitener.T @ whitened / np.sum(whitened**2, axis=0))
    traces = scene.traces(filters)

    # Detection stays in the band of the search. Left free, it would wander off to muscle.
    gains = spectra.matched * window
    width = width_for(frequencies, gains**2 * between_zeros(spectra.noise[0]))
    detector, _, energy = fit_detector(traces[0], segments, frequencies, gains, width)
    return Isolated(maps, filters, error, traces, detector, energy, core_gains, related)


def _is_echo(scene: Scene, events: Events, energy: FloatArray) -> bool:
    """Whether the events are what the far larger ones of earlier components left behind."""
    if not len(scene.courses):
        return False
    peaks = events.peaks(energy)
    levels, earlier = constants.ECHO_SIZE * energy[peaks], scene.taken_energy
    chance = float(np.mean(earlier > median(levels)))
    return bool(beyond_chance(np.mean(earlier[peaks] > levels), chance))


def _first_map(
    scene: Scene,
    detector: Detector,
    events: Events,
    trace: FloatArray,
    energy: FloatArray,
    density: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The regression (n, 1) of the data on the events, and half the difference of two halves'."""
    segments = scene.segments
    typical = median(np.maximum.reduceat(energy, events.firsts))
    # A giant is as likely a glitch as an event, and counts no more than a typical one.
    course = trace * events.gate * (2 * typical / np.maximum(energy, 2 * typical))
    progress = np.cumsum(course * trace)
    odd = (8 * progress / progress[-1]).astype(np.intp) % 2
    halves = np.array([course * odd, course * (1 - odd)], np.float32)
    # Frequencies at which the background is loud, such as alpha's, would leave it in the map.
    taps = segments.taps(detector.frequencies, detector.gains / density**constants.MAP_WHITENING)
    one, other = scene.regress(segments.convolve(halves, taps)).T
    total = one + other
    # Most of the difference is only that the halves differ in size.
    error = one - other - total * ((one - other) @ total / (total @ total))
    size = np.linalg.norm(total) * np.sign(total[np.abs(total).argmax()])
    return total[:, None] / size, error / size


def _averages(scene: Scene, events: Events, y: FloatArray, gains: FloatArray) -> FloatArray:
    """The average (n, lags) around the peaks of `y`, and its ± average, filtered by `gains`."""
    peaks = events.peaks(y)
    peaks = np.sort(peaks[np.argsort(-np.abs(y[peaks]), kind="stable")[:_MOST_AVERAGED]])
    heights, limit = y[peaks], 1.5 * median(np.abs(y[peaks]))
    weights = heights * (limit / np.maximum(np.abs(heights), limit)) ** 2
    half = longest_lag(events)
    sums = scene.around(peaks, half, np.array([weights, weights * (-1) ** np.arange(peaks.size)]))
    # So short a stretch is filtered well enough as if it repeated, once its ends are faded.
    sums -= sums.mean(axis=-1, keepdims=True)
    sums *= np.hanning(2 * half + 1).astype(sums.dtype)
    size = fft.next_fast_len(2 * half + 1, real=True)
    spectra = fft.rfft(sums, size)
    frequencies = fft.rfftfreq(size, 1 / scene.segments.rate)
    weights = np.interp(frequencies, nodes_of(scene.edges), gains)
    spectra = spectra[..., weights > 0] * weights[weights > 0]
    return np.concatenate([spectra.real, spectra.imag], axis=-1)


def _further_maps(first: FloatArray, averages: FloatArray, whitener: FloatArray) -> FloatArray:
    """The other directions of the average that stand above all of the ± average, clearest first."""
    along = whitener @ first
    along /= np.linalg.norm(along)
    whitened = whitener @ averages
    whole = np.sum((along.T @ whitened[0]) ** 2)
    whitened -= along @ (along.T @ whitened)
    energies, directions = np.linalg.eigh(whitened[0] @ whitened[0].T)
    noise = np.linalg.eigvalsh(whitened[1] @ whitened[1].T)[-1]
    # Where even the first map hardly stands out, a second is more likely chance.
    margin = constants.FURTHER_MAP_MARGIN + constants.FURTHER_MAP_DOUBT * noise / (whole + 1e-30)
    stands = energies[::-1] > max(margin * noise, 1e-6 * whole)
    maps = unwhitened(whitener, directions[:, ::-1][:, stands])
    return maps / np.linalg.norm(maps, axis=0)
