"""Roughness across sensors."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .sensor_graph import Array, neighbour_laplacian

IMPLANTED = ("seeg", "ecog", "dbs")
# Where a channel's `loc` holds its sensing direction: the coil's normal, or the gradient's axis.
_DIRECTION_IN_LOC = {"mag": slice(9, 12), "grad": slice(3, 6)}


def sensor_operator(
    positions: Any,
    *,
    ch_types: ArrayLike | None = None,
    orientations: ArrayLike | None = None,
) -> sparse.csr_array:
    """Build Ω = LᵀL, with L a distance-weighted Laplacian over neighbouring sensors.

    Distances are great circles on a sphere fitted to the sensors. The smoother (I + αΩ)⁻¹
    scales a spherical harmonic of degree l by about 1 / (1 + α (l (l + 1) / 30)²), as far as
    the sensors resolve it: α = 1 halves degree 5 whatever their number.

    Parameters
    ----------
    positions : array of shape (n_channels, 3), mne.Info or mne.channels.DigMontage
        In any unit and frame. A channel at NaN or at the origin has no position, and gets a
        row of zeros. An Info also supplies `ch_types` and `orientations`.
    ch_types : str or sequence of str, optional
        Channels of different types are never linked. For ``"seeg"``, ``"ecog"`` and ``"dbs"``
        distances are Euclidean, and α = 1 halves a wave about three contacts long.
    orientations : array of shape (n_channels, 3), optional
        Sensing directions. Only sensors that point the same way are linked.

    Returns
    -------
    omega : scipy.sparse.csr_array, shape (n_channels, n_channels)
        Symmetric and positive semi-definite, and zero on constant maps.
    """
    laplacian = sensor_laplacian(positions, ch_types=ch_types, orientations=orientations)
    return squared(laplacian)


def sensor_laplacian(
    positions: Any, *, ch_types: ArrayLike | None = None, orientations: ArrayLike | None = None
) -> sparse.csr_array:
    """The L of `sensor_operator`; its negative entries are the links between neighbours."""
    if hasattr(positions, "get_positions"):
        positions = list(positions.get_positions()["ch_pos"].values())
    elif hasattr(positions, "get_channel_types"):
        info = getattr(positions, "info", positions)
        positions = [channel["loc"][:3] for channel in info["chs"]]
        ch_types = info.get_channel_types() if ch_types is None else ch_types
        orientations = _sensing_directions(info) if orientations is None else orientations
    points = _as_vectors(positions, "positions")
    size = len(points)
    types = np.asarray("eeg" if ch_types is None else ch_types)
    if types.shape not in ((), (size,)):
        raise ValueError(f"ch_types must be one type or {size} of them, got {types.size}.")
    axes = np.zeros((size, 3)) if orientations is None else orientations
    axes = _as_vectors(axes, "orientations")
    if len(axes) != size:
        raise ValueError(f"orientations must have {size} rows, got {len(axes)}.")

    laplacian = np.zeros((size, size))
    for kind in np.unique(types):
        block = np.flatnonzero((types == kind) & is_located(points))
        directions = None
        if is_located(axes[block]).all():
            directions = axes[block] / np.linalg.norm(axes[block], axis=1, keepdims=True)
        laplacian[np.ix_(block, block)] = neighbour_laplacian(
            points[block], directions, spherical=kind not in IMPLANTED
        )
    return sparse.csr_array(laplacian)


def squared(laplacian: sparse.csr_array) -> sparse.csr_array:
    """LᵀL, symmetric to the last bit."""
    omega = laplacian.T @ laplacian
    return sparse.csr_array((omega + omega.T) / 2)


def is_located(positions: Array) -> NDArray[np.bool_]:
    """Which rows of an (n, 3) array are positions; MNE marks none by NaN or by zeros."""
    return np.isfinite(positions).all(axis=1) & (positions != 0).any(axis=1)


def _sensing_directions(info: Any) -> Array:
    directions = np.zeros((len(info["chs"]), 3))
    for row, kind in enumerate(info.get_channel_types()):
        if kind in _DIRECTION_IN_LOC:
            directions[row] = info["chs"][row]["loc"][_DIRECTION_IN_LOC[kind]]
    return directions


def _as_vectors(values: Any, name: str) -> Array:
    try:
        vectors = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"{name} must be an array of shape (n_channels, 3), got {type(values).__name__}."
        ) from error
    if vectors.ndim != 2 or vectors.shape[1] != 3:
        raise ValueError(f"{name} must have shape (n_channels, 3), got {vectors.shape}.")
    return vectors
