"""What a few roughly marked examples have in common: a band, a direction, and a moment in each.

In: bands, and a span of samples for each example. Out: the `Common` part, and its p-value.

In each whitened band, a moment zᵢ is chosen in every span to maximise the leave-one-out energy
|zᵢ·u₋ᵢ|², where u₋ᵢ is the mean direction of the other examples: Woody's (1967) adaptive filter,
in space. The zᵢ are complex, so that a burst may have any phase. In a band that keeps its phase,
they are real and must agree in sign, as spikes do and a host's own transients seldom do. The same
search in surrogate noise gives the p-value.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import ndtr

from ..arrays import FloatArray, IntArray, median
from .search import WhitenedBand

_N_SURROGATES = 40
_N_WIDTHS = 3
_STEPS = 3


class Common(NamedTuple):
    """A `direction` in a `band`, with each example's moment and energy.

    `excess` is their mean log energy beyond that in noise, where it has this `spread`.
    """

    band: WhitenedBand
    direction: FloatArray
    moments: IntArray
    energies: FloatArray
    excess: float
    spread: float


def in_common(bands: list[WhitenedBand], firsts: IntArray, ends: IntArray) -> tuple[Common, float]:
    rng = np.random.default_rng(0)
    # The marks may be rough, or close. If close, the middle of each span holds less noise.
    lengths = ends - firsts
    margins = [(lengths - lengths // 3**k).clip(max=lengths - 1) // 2 for k in range(_N_WIDTHS)]
    found = [_in_band(band, firsts + cut, ends - cut, rng) for cut in margins for band in bands]
    p_value = len(found) * min(float(ndtr(-each.excess / each.spread)) for each in found)
    return max(found, key=lambda each: each.excess - 2 * each.spread), min(p_value, 1)


def tallest(trace: FloatArray, spans: IntArray) -> IntArray:
    """Of the samples in each row of `spans`, that at which `trace` is highest."""
    return spans[np.arange(len(spans)), trace[spans].argmax(axis=1)]


def are_right(heights: FloatArray) -> np.ndarray:
    """An example of less than half the usual height is a wrong mark."""
    return heights >= min(median(heights) / 2, median(heights))


def _in_band(
    band: WhitenedBand, firsts: IntArray, ends: IntArray, rng: np.random.Generator
) -> Common:
    count = band.loudness.size
    first = np.searchsorted(band.band.samples, firsts).clip(max=count - 1)
    last = np.maximum(np.searchsorted(band.band.samples, ends) - 1, first)
    spans = np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])[None]
    anywhere = (spans + rng.integers(count, size=(_N_SURROGATES, first.size, 1))) % count
    pieces = [_moments(band, spans), _moments(band.without_events(rng), anywhere)]
    # An event is more likely near the middle of its mark.
    offsets = (2 * spans[0] - (first + last)[:, None]) / (last - first + 1)[:, None]
    prior = (1 - offsets**2).astype(np.float32)[:, None]
    directions, moments, energies = _align(np.concatenate(pieces), band.cap, prior)
    scores = _agreement(energies)
    at = spans[0, np.arange(first.size), moments[0]]
    excess, spread = scores[0] - scores[1:].mean(), scores[1:].std(ddof=1) + 1e-9
    return Common(band, directions[0], at, energies[0], float(excess), float(spread))


def _moments(band: WhitenedBand, at: IntArray) -> np.ndarray:
    """Of shape (*at.shape, n), and without their Huber weights."""
    if band.band.keep_phase:
        moments = 2**0.5 * band.signals[:, at]  # the real part has half of the energy
    else:
        moments = band.signals[:, at] + 1j * band.signals[:, at + band.loudness.size]
    return np.moveaxis(moments * np.sqrt(np.maximum(band.loudness[at] / band.cap, 1)), 0, -1)


def _align(Z: np.ndarray, cap: float, prior: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
    """For sets of spans (S, E, T, n): directions (S, n), moments and energies (S, E).

    Each example's loudest moments start a search.
    """
    sets, count, _, n = Z.shape
    loudness = np.sum(np.abs(Z) ** 2, axis=-1)
    is_real, appeal = np.isrealobj(Z), loudness * prior[:, 0] ** 0.25
    if is_real:  # its neighbouring samples would give the same start
        appeal *= loudness == maximum_filter1d(loudness, 3)
    starts = np.take_along_axis(Z, np.argsort(-appeal)[..., :8, None], 2).reshape(sets, -1, n)
    starts = starts * np.exp(-0.5j * np.angle(np.sum(starts**2, axis=-1, keepdims=True)))
    others = np.repeat(_unit(starts.real)[:, None], count, axis=1)  # (S, E, starts, n)
    for step in range(_STEPS + 1):
        traces = others @ Z.swapaxes(2, 3)
        energies = np.abs(traces) ** 2
        # A glitch is loud in other directions too.
        energies *= prior / np.maximum((loudness[:, :, None] - energies) / cap, 1)
        if is_real:
            energies *= traces > 0
        moments = energies.argmax(axis=-1)[..., None]
        heights = np.take_along_axis(energies, moments, -1)
        if step < _STEPS:
            phases = np.take_along_axis(traces, moments, -1).conj()
            own = _unit((np.take_along_axis(Z, moments, 2) * phases).real)
            # Of a wrong example, even the best moment is weak.
            own *= np.minimum(heights / (np.median(heights, axis=1, keepdims=True) + 1e-30), 1)
            others = _unit(own.sum(axis=1, keepdims=True) - own * (count > 1))
    each, best = np.arange(sets), _agreement(heights[..., 0].swapaxes(1, 2)).argmax(axis=1)
    return _unit(own.sum(axis=1))[each, best], moments[each, :, best, 0], heights[each, :, best, 0]


def _agreement(energies: FloatArray) -> FloatArray:
    """The mean log energy, in which the weakest and the loudest count as their neighbours."""
    logs = np.sort(np.log(energies + 1e-30), axis=-1)
    if logs.shape[-1] > 2:
        logs = logs.clip(logs[..., 1:2], logs[..., -2:-1])
    return logs.mean(axis=-1)


def _unit(rows: FloatArray) -> FloatArray:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30)
