"""From physical units to the unit-free matrix that is decomposed, and back."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ...core.arrays import BoolArray, FloatArray, IntArray, blocks
from ...operators.sensors import is_located
from .channels import listing, positions_of

# Filtering or re-referencing leaves rounding noise on a constant channel.
_FLAT = 1e-10
# The most that a channel without a position may weigh, in typical amplitudes of its type.
_LOUDEST_STRAY = 2.0


@dataclass(frozen=True)
class Scaling:
    """The map x -> whitener @ (x - centre), and its inverse `colorer`."""

    centre: FloatArray
    whitener: FloatArray
    colorer: FloatArray
    type_scales: FloatArray
    flat: BoolArray

    def take(self, rows: IntArray) -> "Scaling":
        """The same for the channels in another order."""
        square = np.ix_(rows, rows)
        matrices = self.whitener[square], self.colorer[square]
        return Scaling(self.centre[rows], *matrices, self.type_scales[rows], self.flat[rows])


def centre_of(data: FloatArray, *, levelled: bool) -> FloatArray:
    """Where each row rests between events: at its median, or at its mean after a high-pass."""
    return (
        data.mean(axis=1, dtype=float)
        if levelled
        else np.array([np.median(r) for r in data], float)
    )


def standardise(
    data: FloatArray, offset: FloatArray, info: mne.Info, noise_cov: Any, *, levelled: bool
) -> Scaling:
    """Centre and scale (n_channels, n_times), already less `offset`, in place.

    The scale is that of each channel type, or of `noise_cov`.
    """
    centre = centre_of(data, levelled=levelled)
    data -= centre[:, None].astype(data.dtype)
    centre += offset
    spread = np.array([np.linalg.norm(row.astype(float, copy=False)) for row in data])
    spread /= np.sqrt(data.shape[1])
    types = np.array(info.get_channel_types())
    flat = spread <= 1e-3 * _FLAT * np.abs(centre)
    scales, located = np.ones(len(data)), is_located(positions_of(info))
    for kind in np.unique(types[~flat]):
        alike = types == kind
        flat[alike] |= spread[alike] < _FLAT * np.quantile(spread[alike], 0.75)
        # The median keeps one wild channel from setting the weight of its whole type.
        on_head = alike & ~flat & located
        scales[alike] = np.median(spread[on_head if on_head.any() else alike & ~flat])
        if on_head.any():
            # Clinical files type DC inputs and oximeters as EEG; these must not fill every map.
            stray = alike & ~located
            scales[stray] = np.maximum(scales[stray], spread[stray] / _LOUDEST_STRAY)
    if flat.all():
        raise ValueError("Every picked channel is flat, so there is nothing to decompose.")
    data[flat] = 0
    if noise_cov is None:
        data /= scales[:, None].astype(data.dtype)
        return Scaling(centre, np.diag(~flat / scales), np.diag(~flat * scales), scales, flat)
    whitener, colorer = _whiten(info, noise_cov, ~flat)
    for block in blocks(data.shape[1]):
        data[:, block] = whitener @ data[:, block]
    return Scaling(centre, whitener, colorer, scales, flat)


def _whiten(info: mne.Info, noise_cov: Any, used: BoolArray) -> tuple[FloatArray, FloatArray]:
    from mne.cov import compute_whitener

    if not isinstance(noise_cov, mne.Covariance):
        raise TypeError(f"noise_cov must be an mne.Covariance, got {type(noise_cov).__name__}.")
    part = mne.pick_info(info, np.flatnonzero(used), verbose="error")
    part["bads"] = []
    if missing := [name for name in part["ch_names"] if name not in noise_cov.ch_names]:
        raise ValueError(f"noise_cov lacks these channels: {listing(missing)}.")
    forward, _, backward = compute_whitener(
        noise_cov, part, picks=np.arange(part["nchan"]), return_colorer=True, verbose="error"
    )
    whitener, colorer = np.zeros((2, used.size, used.size))
    whitener[np.ix_(used, used)], colorer[np.ix_(used, used)] = forward, backward
    return whitener, colorer
