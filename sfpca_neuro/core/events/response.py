"""Learning the `EventShape` of a component.

In: its traces y (J, size) and its events. Out: the impulse response r that minimises ‖y − r * c‖²
for the core c of the events, shrunk at each frequency as by a Wiener filter; and the Wiener filter
for what r leaves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import uniform_filter1d

from ..arrays import FloatArray, median
from ..tuning import event_constants as constants
from .detection import Detector, Events
from .segments import Segments
from .shape import EventShape
from .spectra import Spectra

_RIDGE = 1e-3  # of the core's highest power density: where it has less, it predicts nothing
_SHRUNK_TOGETHER = 7  # neighbouring frequencies


class Source(NamedTuple):
    """`maps` and `filters` (n, J), with filtersᵀ·maps = I, and the `traces` that the filters give.

    `map_error` (n,) is a sample of the noise in the first map. The `detector` finds the `events`
    in `watched`. `core_gains` is their Wiener filter, and `template` a guess at their response.
    `guards` (n, G) are the filters of the detector's guard.
    """

    maps: FloatArray
    filters: FloatArray
    map_error: FloatArray
    traces: FloatArray
    detector: Detector
    watched: FloatArray
    events: Events
    core_gains: FloatArray
    template: FloatArray | None = None
    guards: FloatArray | None = None

    def inverted(self) -> "Source":
        """With maps and traces of the other sign, and a detector that finds the same events."""
        out = self._replace(maps=-self.maps, filters=-self.filters, traces=-self.traces)
        if getattr(self.detector, "reference", ""):
            return out
        return out._replace(detector=self.detector.inverted(), watched=-self.watched)


def fit_shape(
    source: Source, traces: FloatArray, edges: FloatArray, ongoing: float
) -> tuple[EventShape, FloatArray, FloatArray, FloatArray]:
    """The shape of the events in `traces`; their expected part, the rest, and their gate.

    `ongoing` is the spread of the background at the sensors, in the unit of the first trace.
    """
    detector, events, core_gains = source.detector, source.events, source.core_gains
    frequencies, segments = detector.frequencies, events.segments
    if (core := events.impulses) is None:
        passed = segments.convolve(traces[0], segments.taps(frequencies, core_gains))
        height = median(np.abs(passed[events.peaks(passed)]))
        core = events.core_of(passed, constants.LEAST_HEIGHT * height)
        response = _core_response(core, traces, segments, longest_lag(events))
    else:
        response = impulse_response(events, traces, source.template)
        height = float(np.abs(response[0]).max())
    floor = constants.LEAST_HEIGHT * height
    # What is far below the EEG is no loss, unless it comes with every event of a train.
    unnoticed = min(constants.FADED_IN_NOISE * ongoing, floor) * (events.impulses is None)
    faded = max(constants.FADED * height, unnoticed, 1e-30)
    shape = EventShape(detector, core_gains, floor, response, segments.rate, faded, core_gains)
    expected, gate = shape.expect(core, events)
    gains = Spectra.of(traces - expected, segments, edges, gate, 1 - gate).gains
    gains[0] = np.maximum(gains[0], core_gains)
    rest = segments.convolve(traces - expected, segments.taps(frequencies, gains))
    return replace(shape, rest_gains=gains), expected, rest, gate


def longest_lag(events: Events) -> int:
    """In samples; short of the next event if they are frequent."""
    apart = 0.6 * events.segments.size / max(len(events), 1)
    return max(int(min(constants.LONGEST_REACH * events.segments.rate, apart)), 2)


def impulse_response(
    events: Events, traces: FloatArray, template: FloatArray | None = None
) -> FloatArray:
    """The waveforms (J, lags) of events that may overlap, by least squares.

    The first is shrunk towards a multiple of `template` if there is one, and the others to zero.
    """
    segments, impulses = events.segments, np.asarray(events.impulses)
    reach = constants.LONGEST_REACH * segments.rate
    interval = median(np.diff(events.firsts)) if len(events) > 2 else np.inf
    # In a steady train, the tail of one event could as well be the onset of the next.
    half, before = (max(int(min(reach, share * interval)), 2) for share in (0.8, 0.4))
    auto, cross, own = _correlations(impulses, traces, segments, 2 * half)
    column = auto[2 * half :][: before + half + 1].copy()
    column[0] *= 1 + 10 * _RIDGE
    response = np.zeros((len(traces), 2 * half + 1))
    response[:, half - before :] = solve_toeplitz(column, cross[:, 2 * half - before : -half].T).T
    taper = np.append(_taper(before)[:before], _taper(half)[half:])
    response[:, half - before :] *= taper

    size, lags = 4 * half, np.arange(-half, half + 1)
    gains = _spectrum(response, size)
    total, power = (
        _spectrum(each[..., half:-half] * _taper(half), size).real for each in (own, auto)
    )
    noise = np.abs(total - np.abs(gains) ** 2 * power) * (taper @ taper) / segments.size / column[0]
    prior = np.zeros_like(gains)
    if template is not None:
        guess = _spectrum(_centred(template, half)[None], size)[0]
        weighted = guess.conj() / (
            uniform_filter1d(noise[0], _SHRUNK_TOGETHER) + 1e-3 * noise.mean()
        )
        prior[0] = guess * (weighted @ gains[0]).real / (weighted @ guess).real
    gains = prior + _shrunk(gains - prior, np.abs(gains - prior) ** 2, noise)
    return fft.irfft(gains, size)[:, lags] * _taper(half)


def _core_response(
    core: FloatArray, traces: FloatArray, segments: Segments, half: int
) -> FloatArray:
    """The filters of `half` lags each way that best predict `traces` from `core`."""
    window = _taper(half)
    power, cross, own = (
        _spectrum(each * window, 4 * half) for each in _correlations(core, traces, segments, half)
    )
    power = np.maximum(power.real, 0)
    gains = cross / (power + _RIDGE * power.max() + 1e-30)
    by_chance = power * np.abs(own.real - (gains * cross.conj()).real) * (window @ window)
    gains = _shrunk(gains, np.abs(cross) ** 2, by_chance / segments.size)
    return fft.irfft(gains, 4 * half)[:, np.arange(-half, half + 1)] * window


def _shrunk(gains: np.ndarray, power: FloatArray, by_chance: FloatArray) -> np.ndarray:
    """Few events leave the background's rhythms in their average, so each frequency is shrunk."""
    noise, total = uniform_filter1d(np.array([by_chance, power]), _SHRUNK_TOGETHER, mode="mirror")
    return gains * np.clip(1 - noise / (total + 1e-300), 0, 1)


def _correlations(
    core: FloatArray, traces: FloatArray, segments: Segments, half: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """At the lags within `half`: of the core with itself, with each trace, and of each trace."""
    index, outside = segments.mirrored(half // 2 + 1)
    size = fft.next_fast_len(index.size + half, real=True)
    spectra = fft.rfft(np.vstack([core, traces], dtype="f4").take(index, 1) * (outside <= 0), size)
    products = np.vstack([spectra * spectra[0].conj(), spectra[1:] * spectra[1:].conj()])
    lagged = fft.irfft(products, size)[:, np.arange(-half, half + 1)].astype(float)
    return lagged[0], lagged[1 : len(spectra)], lagged[len(spectra) :]


def _spectrum(centred: FloatArray, size: int) -> np.ndarray:
    half = centred.shape[-1] // 2
    wrapped = np.zeros((*centred.shape[:-1], size))
    wrapped[..., np.arange(-half, half + 1)] = centred
    return fft.rfft(wrapped)


def _centred(waveform: FloatArray, half: int) -> FloatArray:
    """Cut or padded to `half` lags each way."""
    middle = waveform.size // 2 + half
    return np.pad(waveform, half)[middle - half : middle + half + 1]


def _taper(half: int) -> FloatArray:
    """A Tukey window, flat over three quarters of its lags."""
    lags = np.arange(-half, half + 1)
    return np.sin(np.pi / 2 * np.minimum(4 * (1 - np.abs(lags) / (half + 1)), 1)) ** 2
