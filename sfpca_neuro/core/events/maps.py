"""The maps of a component, from the times of its events.

In: a course v, or peaks. Out: the regression X·v with a split-half sample of its error; and the
further principal axes of the whitened average event that stand above its ± average (Schimmel
1967), in which every other event is inverted so that only noise is left.
"""

import numpy as np
from scipy import fft

from ..arrays import FloatArray, IntArray, median
from ..tuning import event_constants as constants
from .bands import unwhitened
from .residual import Residual

_FEWEST_EVENTS = 4  # two in each half of the ± average
_MOST_AVERAGED = 100


def regressed_map(
    residual: Residual, course: FloatArray, taps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The unit map (n, 1) of `course` after a filter, and half the difference of two halves'."""
    halves = residual.segments.convolve(halves_of(course), taps)
    return summed(residual.regress(halves))


def halves_of(course: FloatArray) -> FloatArray:
    """Two interleaved parts (2, size) of equal energy."""
    progress = np.cumsum(course * course, dtype=float)
    odd = (8 * progress / progress[-1]).astype(np.intp) % 2
    return np.array([course * odd, course * (1 - odd)], np.float32)


def summed(halves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The unit sum (n, 1) of the maps (n, 2) of two halves, and its error."""
    one, other = halves.T.astype(float)
    total = one + other
    # Most of the difference is only that the halves differ in size.
    error = one - other - total * ((one - other) @ total / (total @ total))
    size = np.linalg.norm(total)
    return total[:, None] / size, error / size


def further_maps(
    residual: Residual,
    first: FloatArray,
    peaks: IntArray,
    heights: FloatArray,
    half: int,
    gains: FloatArray,
    whitener: FloatArray,
) -> FloatArray:
    """The clearest first; each needs as many channels as a covariance needs samples."""
    count = int(residual.rank // constants.SAMPLES_PER_DIRECTION)
    if not count or peaks.size < _FEWEST_EVENTS:
        return first[:, :0]
    along = whitener @ first
    along /= np.linalg.norm(along)
    whitened = whitener @ _averages(residual, peaks, heights, half, gains)
    whole = np.sum((along.T @ whitened[0]) ** 2)
    whitened -= along @ (along.T @ whitened)
    energies, directions = np.linalg.eigh(whitened[0] @ whitened[0].T)
    noise = np.linalg.eigvalsh(whitened[1] @ whitened[1].T)[-1]
    # Where even the first map hardly stands out, a second is more likely chance.
    margin = 1 + constants.FURTHER_MAP_DOUBT * noise / (whole + 1e-30)
    stands = energies[::-1] > max(margin * noise, 1e-6 * whole)
    maps = unwhitened(whitener, directions[:, ::-1][:, stands][:, :count])
    return maps / np.linalg.norm(maps, axis=0)


def _averages(
    residual: Residual, peaks: IntArray, heights: FloatArray, half: int, gains: FloatArray
) -> FloatArray:
    """The average and the ± average (2, n, frequencies) around the peaks, times `gains`."""
    tallest = np.sort(np.argsort(-np.abs(heights), kind="stable")[:_MOST_AVERAGED])
    peaks, heights = peaks[tallest], heights[tallest]
    limit = 1.5 * median(np.abs(heights))
    weights = heights * (limit / np.maximum(np.abs(heights), limit)) ** 2
    signed = np.array([weights, weights * (-1) ** np.arange(peaks.size)], residual.X.dtype)
    sums = (signed @ residual.cut(peaks, half)).swapaxes(0, 1)
    # So short a stretch is filtered well enough as if it repeated, once its ends are faded.
    sums = (sums - sums.mean(axis=-1, keepdims=True)) * np.hanning(2 * half + 1).astype(sums.dtype)
    size = fft.next_fast_len(2 * half + 1, real=True)
    weights = np.interp(fft.rfftfreq(size, 1 / residual.segments.rate), residual.frequencies, gains)
    spectra = fft.rfft(sums, size)[..., weights > 0] * weights[weights > 0]
    return np.concatenate([spectra.real, spectra.imag], axis=-1)
