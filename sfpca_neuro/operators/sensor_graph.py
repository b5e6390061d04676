"""The neighbour Laplacian of sensors of one type.

Every weight is a continuous function of the distances that falls to zero at the edge of the
neighbourhood. Tied distances, and with them channel order and rounding, thus decide nothing.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist
from scipy.special import eval_legendre

Array = NDArray[np.float64]

_HALF_GAIN_DEGREE = 5
# The Laplacian is exact on harmonics of this degree, the finest that 19 channels resolve.
_EXACT_DEGREE = 4
_FIRST_TROUGH = np.radians(49)  # of the Legendre polynomial of that degree
_LONGEST_LINK = np.radians(75)
_WIDEST_TURN = np.radians(40)  # under 45°, so that no sensor links to both of a crossed pair
_REACH = 1.6  # in local spacings
# Off the sphere, one contact spacing counts as much as one of a 64-channel cap.
_ANGLE_PER_SPACING = 0.35


def neighbour_laplacian(positions: Array, directions: Array | None, spherical: bool) -> Array:
    """L of shape (n, n), scaled to a gain near 1 on spherical harmonics of degree 5."""
    distances = cdist(positions, positions)
    if not distances.any():
        return np.zeros_like(distances)
    radial = _radial_directions(positions) if spherical else None
    turns = np.zeros_like(distances) if directions is None else _turns(directions, radial)
    peers = np.abs(np.cos(turns)) > np.cos(_WIDEST_TURN)
    if radial is None:
        nearest, spacing = _spacings(distances, peers)
        scale = _ANGLE_PER_SPACING / np.median(nearest)
        angles, spacing, longest = distances * scale, spacing * scale, np.inf
    else:
        angles = 2 * np.arcsin(np.minimum(cdist(radial, radial) / 2, 1))
        spacing, longest = _spacings(angles, peers)[1], _LONGEST_LINK
    reach = np.minimum(_REACH * np.sqrt(np.outer(spacing, spacing)), longest)
    weights = _taper(angles / reach)
    if directions is not None:
        weights = _within_orientations(weights, turns, angles < 0.1 * reach)
    np.fill_diagonal(weights, 0)
    # The floor lets a row fade out with its last link, instead of dividing by zero.
    response = np.maximum((weights * _drop(angles)).sum(axis=1), 0.2 * _drop(spacing))
    gain = _eigenvalue(_EXACT_DEGREE) / _eigenvalue(_HALF_GAIN_DEGREE)
    return (np.diag(weights.sum(axis=1)) - weights) * (gain / response)[:, None]


def _radial_directions(positions: Array) -> Array | None:
    """Unit vectors from the centre of the best sphere, or None if no sphere fits."""
    centred = positions - positions.mean(axis=0)
    squares = (centred**2).sum(axis=1)
    # The cut-off keeps the centre of a nearly flat ring of sensors in the ring's plane.
    centre = np.linalg.lstsq(2 * centred, squares - squares.mean(), rcond=0.04)[0]
    radii = np.linalg.norm(centred - centre, axis=1)
    if radii.min() < 0.5 * np.median(radii):
        return None
    return (centred - centre) / radii[:, None]


def _spacings(distances: Array, peers: NDArray[np.bool_]) -> tuple[Array, Array]:
    """Each sensor's distance to the nearest peer elsewhere, and the spacing around it."""
    extent = distances.max()
    apart = np.sort(np.where(peers & (distances > 1e-6 * extent), distances, extent), axis=1)
    nearest = apart[:, 0]
    # The limit keeps a small cluster from reaching out to the next one for a third neighbour.
    limit = 2.5 * np.maximum(nearest, np.median(nearest))
    return nearest, np.minimum(apart[:, min(2, len(apart) - 1)], limit)


def _turns(directions: Array, radial: Array | None) -> Array:
    """Angles between sensing directions, after carrying one along the sphere to the other."""
    cosines = directions @ directions.T
    if radial is not None:
        along = directions @ radial.T
        own = np.diag(along)
        bend = (own[:, None] + along) * (own[None, :] + along.T)
        cosines += 2 * np.outer(own, own) - bend / np.maximum(1 + radial @ radial.T, 1e-3)
    return np.arccos(np.clip(cosines, -1, 1))


def _within_orientations(weights: Array, turns: Array, coincident: NDArray[np.bool_]) -> Array:
    """Keep the links between sensors that point the same way."""
    aligned = weights * _taper(turns / _WIDEST_TURN)
    crossed = coincident & (np.abs(np.cos(turns)) < 0.1)
    count, labels = connected_components(aligned > 0)
    for label in range(count):
        block = np.ix_(labels == label, labels == label)
        if crossed[block].any():
            # Directions twist around the vertex of a helmet, so a chain of links can lead from
            # a gradiometer to its partner. Crossed sensors take opposite signs in this vector.
            root = np.sqrt(weights[block].sum(axis=1))
            agreement = weights[block] * np.cos(2 * turns[block]) / np.outer(root, root)
            side = np.linalg.eigh(agreement)[1][:, -1] > 0
            aligned[block] *= side[:, None] == side
    return aligned


def _taper(fraction: Array) -> Array:
    return np.maximum(1 - fraction**2 - 1e-9, 0) ** 2


def _drop(angles: Array) -> Array:
    """How far a harmonic falls, on average, from a point to a ring around it."""
    return 1 - eval_legendre(_EXACT_DEGREE, np.cos(np.minimum(angles, _FIRST_TROUGH)))


def _eigenvalue(degree: int) -> int:
    return degree * (degree + 1)
