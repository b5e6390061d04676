"""Roughness along time."""

import math
from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


def temporal_operator(
    lengths: int | Sequence[int] | NDArray[np.integer], *, order: int = 2
) -> sparse.csr_array:
    """Build Ω = DᵀD, with D the differences inside each contiguous segment.

    Parameters
    ----------
    lengths : int or sequence of int
        The number of samples, or that of each segment (epoch, run, clean stretch).
        Nothing is smoothed across the join of two segments.
    order : int
        Order of the differences: 2 penalises curvature, 1 penalises slope.

    Returns
    -------
    omega : scipy.sparse.csr_array, shape (n_times, n_times)
        Banded, symmetric and positive semi-definite.
    """
    _check_order(order)
    sizes = np.atleast_1d(lengths)
    if sizes.ndim != 1 or sizes.size == 0 or sizes.dtype.kind not in "iu" or sizes.min() < 1:
        raise ValueError(
            f"lengths must be a positive integer or a sequence of them, got {lengths!r}."
        )
    size = int(sizes.sum())
    if size <= order:
        return sparse.csr_array((size, size))
    segment = np.repeat(np.arange(sizes.size), sizes.astype(np.intp))
    inside = segment[order:] == segment[:-order]
    stencil = [(-1) ** i * math.comb(order, i) for i in range(order + 1)]
    # Summed band by band, which is several times quicker than the sparse product.
    bands = np.zeros((2 * order + 1, size))
    for row, left in enumerate(stencil):
        for column, right in enumerate(stencil):
            bands[order + column - row, column : column + inside.size] += left * right * inside
    omega = sparse.dia_array((bands, np.arange(-order, order + 1)), shape=(size, size)).tocsr()
    omega.eliminate_zeros()
    return omega


def half_gain_frequency(alpha: float, sfreq: float, *, order: int = 2) -> float:
    """Give the frequency whose amplitude the smoother (I + αΩ)⁻¹ halves.

    Parameters
    ----------
    alpha : float
        The temporal smoothness α.
    sfreq : float
        Sampling frequency in Hz.
    order : int
        As in `temporal_operator`.

    Returns
    -------
    frequency : float
        In Hz; infinite if α is too small to halve any frequency.
    """
    _check_order(order)
    _check_sfreq(sfreq)
    if not alpha >= 0:
        raise ValueError(f"alpha must not be negative, got {alpha!r}.")
    if alpha < 0.25**order:
        return math.inf
    return sfreq / math.pi * math.asin(min(1.0, 0.5 * alpha ** (-0.5 / order)))


def half_gain_alpha(frequency: float, sfreq: float, *, order: int = 2) -> float:
    """Give the smoothness α that halves the amplitude at a frequency.

    Parameters
    ----------
    frequency : float
        In Hz, up to the Nyquist frequency.
    sfreq : float
        Sampling frequency in Hz.
    order : int
        As in `temporal_operator`.

    Returns
    -------
    alpha : float
        The inverse of `half_gain_frequency`.
    """
    _check_order(order)
    _check_sfreq(sfreq)
    if not 0 < frequency <= sfreq / 2:
        raise ValueError(
            f"frequency must be above 0 and at most {sfreq / 2:g} Hz, got {frequency!r}."
        )
    return (2 * math.sin(math.pi * frequency / sfreq)) ** (-2 * order)


def _check_order(order: object) -> None:
    if not isinstance(order, Integral) or int(order) < 1:
        raise ValueError(f"order must be a positive integer, got {order!r}.")


def _check_sfreq(sfreq: float) -> None:
    if not 0 < sfreq < math.inf:
        raise ValueError(f"sfreq must be positive, got {sfreq!r}.")
