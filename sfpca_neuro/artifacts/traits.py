"""What is measured of a component, for its label.

In: a fit, and its sources in a recording. Out: `Traits`: the evidence of each map, from `head`,
and the size, spectrum and rhythm of each component's events.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..adapters.sensors.recording import Recording
from ..core.arrays import FloatArray, IntArray
from ..core.events.peaks import event_peaks
from ..core.events.significance import SIGNIFICANT, locking_p_value
from ..core.events.trains import FEWEST_IN_TRAIN, steady_share
from ..core.tuning import event_constants as constants
from ..head.origins import Head
from ..pipelines.sensor.guides import good_channels
from ..pipelines.sensor.reading import Sources
from ..pipelines.sensor.state import SensorFit

BLINK_SECONDS = 0.4
_QRS_SECONDS = 0.12
_MUSCLE_FROM = 20.0  # Hz
_MOST_AVERAGED = 200


class Traits(NamedTuple):
    """Of one component. `eyes`, `heart` and `sensor` are log odds, or NaN without positions.

    `one_sided` is 1 if all events point the same way. `periodic` is the share of the recording that
    they fill at steady intervals, and `pulse` at any that a heart may have. `in_eog` and `in_ecg`
    are the shares of those channels' energy at the events that repeat with each; NaN if none.
    """

    guide: str
    significant: bool
    prominence: float
    active: float
    eyes: float
    heart: float
    sensor: float
    vertical: bool
    fast_share: float
    centre: float
    upper: float
    bandwidth: float
    one_sided: float
    periodic: float
    pulse: float
    in_eog: float
    in_ecg: float


def traits_of(fit: SensorFit, sources: Sources) -> list[Traits]:
    """For each component. Its size and significance are those of the fit, in any container."""
    good, sfreq = sources.good if sources.good.any() else ~sources.good, sources.sfreq
    evidence = Head.of(fit.info, ~fit.scaling.flat).evidence(fit.maps)
    single = _single_sensor_odds(fit, evidence.sensor)
    eog, ecg = (_channels(sources, kind) for kind in ("eog", "ecg"))
    traits = []
    for k, course in enumerate(sources.data):
        source = course * good
        peaks = event_peaks(source, sfreq, sources.detected[k])
        tall = peaks[np.argsort(-np.abs(source[peaks]), kind="stable")[:_MOST_AVERAGED]]
        traits.append(
            Traits(
                fit.guides[k],
                not fit.p_values[k] > SIGNIFICANT
                or fit.prominence[k] > 2 * constants.EYE_PROMINENCE,
                float(fit.prominence[k]),
                float(fit.active_fraction[k]),
                float(evidence.eyes[k]),
                float(evidence.heart[k]),
                float(single[k]),
                bool(evidence.vertical[k]),
                *_spectral_traits(source, sfreq),
                _one_sidedness(source, sfreq),
                *_rhythm(peaks / sfreq, good.sum() / sfreq),
                _locked_share(eog, tall, np.sign(source[tall]), BLINK_SECONDS * sfreq),
                _locked_share(ecg, tall, np.ones(tall.size), _QRS_SECONDS * sfreq),
            )
        )
    return traits


def _single_sensor_odds(fit: SensorFit, by_position: FloatArray) -> FloatArray:
    """Where there is no head model, one sensor is weighed against a random map."""
    shares = np.sort(np.square(fit.maps / fit.type_scales[:, None]), axis=0)
    rest = 1 - shares[-1] / shares.sum(axis=0) + constants.HEAD_MODEL_ERROR
    count = min(len(shares), constants.INDEPENDENT_SENSORS)
    plain = -(count - 1) / 2 * np.log(rest) - count / 2 * np.log(2) - np.log(len(shares))
    located = fit.located[fit.peak_channels] | ~fit.located.any()
    return np.where(
        located & np.isfinite(by_position), by_position, plain if count > 2 else -np.inf
    )


def _channels(sources: Sources, kind: str) -> FloatArray:
    if not (names := good_channels(sources.recording.inst, kind)):
        return sources.data[:0]
    channels = Recording(sources.recording.inst, names)
    pieces = [channels.read(*span) for span in channels.chunks(sources.window)]
    return np.nan_to_num(np.hstack(pieces), posinf=0, neginf=0)


def _locked_share(channels: FloatArray, peaks: IntArray, signs: FloatArray, half: float) -> float:
    """In the channel where it is largest; 0 if chance explains it."""
    from scipy.signal import detrend

    if not channels.size or not np.ptp(channels, axis=1).any():
        return np.nan
    shares = [0.0]
    lags = np.arange(-max(round(half), 2), max(round(half), 2) + 1)
    for channel in channels[: len(channels) * bool(peaks.size)]:
        pieces = detrend(channel.take(peaks[:, None] + lags, mode="clip")) * signs[:, None]
        pieces /= np.linalg.norm(pieces, axis=1, keepdims=True) + 1e-300
        if locking_p_value(pieces.T) <= SIGNIFICANT:
            shares.append(float(np.sum(pieces.mean(axis=0) ** 2)))
    return max(shares)


def _one_sidedness(source: FloatArray, sfreq: float) -> float:
    """Of the events' sharpest lobes: after a high-pass, a blink's rebound may be the higher one."""
    sharp = source - uniform_filter1d(source, max(round(BLINK_SECONDS * sfreq), 3))
    heights = sharp[event_peaks(sharp * (source != 0), sfreq)]
    if not heights.size:
        return 1.0
    weights = np.minimum(np.abs(heights), np.median(np.abs(heights)))
    return float(abs(np.sign(heights) @ weights) / weights.sum())


def _spectral_traits(source: FloatArray, sfreq: float) -> tuple[float, float, float, float]:
    """The share above 20 Hz; the spectrum's median and upper edge, and its spread over the first.

    They are of the typical event, so that one giant does not decide.
    """
    length = min(max(round(sfreq), 8), source.size)
    pieces = np.lib.stride_tricks.sliding_window_view(source, length)[:: max(length // 2, 1)]
    active = np.flatnonzero(pieces.any(axis=1))
    pieces = pieces[active[:: 1 + active.size // (4 * _MOST_AVERAGED)]]
    power = np.abs(np.fft.rfft(pieces * np.hanning(length))) ** 2
    energies = power.sum(axis=1, keepdims=True)
    if not energies.any():
        return 0.0, 0.0, 0.0, 1.0
    shares = np.sum(power / np.maximum(energies, np.quantile(energies, 0.8) or 1), axis=0)
    shares, frequencies = shares / shares.sum(), np.fft.rfftfreq(length, 1 / sfreq)
    low, middle, high = np.interp((0.16, 0.5, 0.84), np.cumsum(shares) - shares / 2, frequencies)
    fast = shares[frequencies >= _MUSCLE_FROM].sum()
    return float(fast), float(middle), float(high), float((high - low) / 2 / max(middle, 0.5))


def _rhythm(times: FloatArray, duration: float) -> tuple[float, float]:
    intervals = np.diff(times) * (times.size >= FEWEST_IN_TRAIN)
    filled = intervals[intervals < constants.TRAIN_INTERVAL].sum() / duration
    return steady_share(times, duration), float(filled)
