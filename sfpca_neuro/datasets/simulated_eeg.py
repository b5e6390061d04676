"""Simulated EEG whose sources are known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import mne
import numpy as np
from scipy import fft

from ..core.arrays import FloatArray, blocks

_BACKGROUND_VOLTS = 10e-6
_SENSOR_NOISE_VOLTS = 1.5e-6
_N_BACKGROUND_DIPOLES = 300
_MIN_DURATION = 2.0
_MIN_SFREQ = 50.0


@dataclass(frozen=True, eq=False)
class SimulatedEEG:
    """A simulated recording and the truth behind it.

    The data are ``maps @ time_courses`` plus background activity and sensor noise.

    Attributes
    ----------
    raw : mne.io.Raw
        The recording, in volts, with electrode positions.
    maps : ndarray, shape (n_channels, n_sources)
        The scalp map of each source, scaled so that its entry of largest size is 1.
    time_courses : ndarray, shape (n_sources, n_times)
        Each source in volts at its peak channel; exactly zero between pulses.
    names : tuple of str
        What each source imitates. The first is ``"blink"``.
    """

    raw: mne.io.BaseRaw
    maps: FloatArray
    time_courses: FloatArray
    names: tuple[str, ...]


# Pulse shapes, on a phase that runs from 0 to 1.
def _blink(phase: FloatArray) -> FloatArray:
    # The lid closes faster than it opens.
    return np.sin(np.pi * phase**0.7) ** 2


def _slow_wave(phase: FloatArray) -> FloatArray:
    return -np.sin(2 * np.pi * phase**0.85) * np.sin(np.pi * phase)


def _spike_and_wave(phase: FloatArray) -> FloatArray:
    spike = np.sin(np.pi * np.minimum(phase / 0.25, 1)) ** 2
    wave = np.sin(np.pi * np.maximum((phase - 0.2) / 0.8, 0)) ** 2
    return 0.45 * wave - spike


def _burst(phase: FloatArray) -> FloatArray:
    return np.sin(2 * np.pi * 8 * phase) * np.sin(np.pi * phase) ** 2


class _Source(NamedTuple):
    name: str
    shape: Callable[[FloatArray], FloatArray]
    seconds: float
    volts: float
    per_second: float
    # Right, front, up; positions are in head radii from the centre of the sphere.
    positions: tuple[tuple[float, float, float], ...]
    direction: tuple[float, float, float]


_EYES = ((-0.33, 0.72, -0.42), (0.33, 0.72, -0.42))
_BLINK = _Source("blink", _blink, 0.35, 160e-6, 0.25, _EYES, (0, 0.6, 0.8))
_BRAIN_SOURCES = (
    _Source("slow wave", _slow_wave, 0.7, 80e-6, 0.2, ((0.05, 0.05, 0.6),), (0, 0.1, 1)),
    _Source("spike and wave", _spike_and_wave, 0.4, 110e-6, 0.3, ((-0.65, 0, 0.15),), (-1, 0, 0.2)),
    _Source("alpha burst", _burst, 0.8, 70e-6, 0.2, ((0.3, -0.55, 0.2),), (0.4, -1, 0.3)),
)


def simulate_eeg(
    *,
    duration: float = 30.0,
    sfreq: float = 256.0,
    montage: "str | mne.channels.DigMontage" = "biosemi64",
    random_state: int | np.random.Generator | None = 0,
) -> SimulatedEEG:
    """Simulate EEG with a blink and three transient brain sources.

    The sources are current dipoles in MNE's layered sphere model: the two eyes, a slow wave
    under the vertex, a left temporal spike and wave, and a right occipital alpha burst. Their
    pulses come at random times, vary in size and length, and may overlap. Beneath them lie
    10 µV of 1/f activity from dipoles all over the brain and 1.5 µV of white sensor noise.

    Parameters
    ----------
    duration : float
        Length in seconds, at least 2.
    sfreq : float
        Sampling frequency in Hz, at least 50.
    montage : str or mne.channels.DigMontage
        One of MNE's built-in montages or your own; each electrode becomes a channel.
    random_state : int, numpy.random.Generator or None
        Seed of the pulse times and the noise.

    Returns
    -------
    SimulatedEEG
        The recording (``.raw``) with the true ``.maps``, ``.time_courses`` and ``.names``.
    """
    if not _MIN_DURATION <= duration < np.inf:
        raise ValueError(f"duration must be at least {_MIN_DURATION:g} s, got {duration}.")
    if not _MIN_SFREQ <= sfreq < np.inf:
        raise ValueError(f"sfreq must be at least {_MIN_SFREQ:g} Hz, got {sfreq}.")
    rng = np.random.default_rng(random_state)
    times = np.arange(round(duration * sfreq)) / sfreq
    sources = (_BLINK, *_BRAIN_SOURCES)
    with mne.use_log_level("error"):
        info = _make_info(montage, sfreq)
        maps, background_gain = _scalp_maps(info, rng)
    time_courses = np.array([_pulse_train(source, times, rng) for source in sources])
    data = _background(background_gain, len(times), sfreq, rng)
    for channel, weights in zip(data, maps, strict=True):
        channel += weights @ time_courses + rng.normal(0, _SENSOR_NOISE_VOLTS, len(times))
    raw = mne.io.RawArray(data, info, verbose=False)
    return SimulatedEEG(raw, maps, time_courses, tuple(source.name for source in sources))


def _make_info(montage: "str | mne.channels.DigMontage", sfreq: float) -> mne.Info:
    if isinstance(montage, str):
        cap = mne.channels.make_standard_montage(montage)
    elif isinstance(montage, mne.channels.DigMontage):
        cap = montage
    else:
        raise TypeError(f"montage must be a name or a DigMontage, got {type(montage).__name__}.")
    if len(cap.ch_names) < 4:
        raise ValueError("montage needs at least four electrodes, to fit a sphere to them.")
    return mne.create_info(cap.ch_names, sfreq, "eeg").set_montage(cap)


def _scalp_maps(info: mne.Info, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    """Return the sources' maps (n_channels, n_sources) and the background dipoles' gain."""
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, dig_kinds=("eeg",), units="m")
    head = mne.make_sphere_model(centre, radius)
    # The eyes lie outside the skull, so they get a head that is nearly all one tissue.
    face = mne.make_sphere_model(centre, radius, relative_radii=(0.97, 0.98, 0.99, 1.0))

    def gain(model: object, positions: FloatArray, directions: FloatArray) -> FloatArray:
        space = mne.setup_volume_source_space(
            pos={"rr": centre + radius * positions, "nn": _unit(directions)}
        )
        forward = mne.make_forward_solution(info, None, space, model, meg=False)
        per_axis = forward["sol"]["data"].reshape(info["nchan"], len(positions), 3)
        return np.einsum("cdx,dx->cd", per_axis, _unit(directions))

    def scalp_map(source: _Source, model: object) -> FloatArray:
        positions = np.array(source.positions)
        directions = np.broadcast_to(source.direction, positions.shape)
        values = gain(model, positions, directions).sum(axis=1)
        return values / values[np.abs(values).argmax()]

    maps = [scalp_map(_BLINK, face), *(scalp_map(source, head) for source in _BRAIN_SOURCES)]
    cortex = _unit(rng.normal(size=(_N_BACKGROUND_DIPOLES, 3)))
    cortex[:, 2] = np.where(cortex[:, 2] < -0.3, -cortex[:, 2], cortex[:, 2])
    cortex *= rng.uniform(0.55, 0.8, size=(_N_BACKGROUND_DIPOLES, 1))
    return np.column_stack(maps), gain(head, cortex, rng.normal(size=cortex.shape))


def _unit(rows: FloatArray) -> FloatArray:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _pulse_train(source: _Source, times: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Place one pulse at random in each of equal slots, so that a source never overlaps itself."""
    n_pulses = max(1, round(source.per_second * times[-1]))
    slot = times[-1] / n_pulses
    height = source.volts / np.abs(source.shape(np.linspace(0, 1, 1001))).max()
    train = np.zeros(len(times))
    for index in range(n_pulses):
        seconds = source.seconds * rng.uniform(0.85, 1.15)
        onset = index * slot + rng.uniform(0, slot - seconds)
        inside = slice(*np.searchsorted(times, [onset, onset + seconds]))
        pulse = source.shape((times[inside] - onset) / seconds)
        train[inside] = height * rng.uniform(0.75, 1.25) * pulse
    return train


def _background(
    gain: FloatArray, n_times: int, sfreq: float, rng: np.random.Generator
) -> FloatArray:
    """Return what independent 1/f dipoles with this gain give, shape (n_channels, n_times)."""
    # One series a channel, mixed by the root of the covariance, has the same distribution.
    left, singular, _ = np.linalg.svd(gain, full_matrices=False)
    mixing = (left * singular) @ left.T
    mixing *= _BACKGROUND_VOLTS / np.sqrt(np.mean(np.sum(mixing**2, axis=1)))
    # The spectrum levels off below 1 Hz, as in a recording freed of its drift.
    amplitude = np.maximum(fft.rfftfreq(n_times, 1 / sfreq), 1.0) ** -0.5
    amplitude[0] = 0
    data = np.empty((len(gain), n_times))
    for series in data:
        series[:] = fft.irfft(fft.rfft(rng.normal(size=n_times)) * amplitude, n_times)
        series /= series.std()
    for block in blocks(n_times, 2**16):
        data[:, block] = mixing @ data[:, block]
    return data
