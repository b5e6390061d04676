"""The fields of current dipoles, up to a factor.

In: sensors (n, 3) and sources (S, 3), from the centre of the head and in units of its radius.
Out: lead fields (n, S, 3), with one column for each axis of the dipole's moment.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from ..core.arrays import FloatArray

# Rush and Driscoll (1968): the radii of brain and skull, and the skull's relative conductivity.
_BRAIN_RADIUS, _SKULL_RADIUS, _SKULL_CONDUCTIVITY = 0.87, 0.92, 1 / 80
_N_TERMS, _N_ANGLES = 40, 1000


def potential_in_open_tissue(electrodes: FloatArray, sources: FloatArray) -> FloatArray:
    """r / |r|³, with no skull between source and electrode, as for the eyes."""
    rays = electrodes[:, None] - sources
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True) ** 3


def potential_through_skull(electrodes: FloatArray, sources: FloatArray) -> FloatArray:
    """On the surface of three concentric spheres, by its Legendre series (Ary et al. 1981)."""
    radii = np.linalg.norm(sources, axis=1)
    outwards = sources / radii[:, None]
    cosines = electrodes @ outwards.T
    # The series depends only on the radius and the angle, so it is summed on a table of those.
    shells, shell_of = np.unique(radii.round(6), return_inverse=True)
    steps = np.rint(np.arccos(cosines.clip(-1, 1)) * ((_N_ANGLES - 1) / np.pi)).astype(np.intp)
    radial, tangential = (table[shell_of, steps] for table in _series(tuple(shells)))
    along = (radial - cosines * tangential)[..., None] * outwards
    return along + tangential[..., None] * electrodes[:, None]


@lru_cache(4)
def _series(radii: tuple[float, ...]) -> tuple[FloatArray, FloatArray]:
    """Σ wₙ·n·Pₙ and Σ wₙ·Pₙ′, by radius and angle."""
    cosines, n = np.cos(np.linspace(0, np.pi, _N_ANGLES)), np.arange(1, _N_TERMS + 1)
    values = legendre.legvander(cosines, _N_TERMS)
    slopes = values[:, :-1] @ legendre.legder(np.eye(_N_TERMS + 1))
    weights = _shell_gains() * (2 * n + 1) / n * np.array(radii)[:, None] ** (n - 1)
    return (n * weights) @ values[:, 1:].T, weights @ slopes[:, 1:].T


def _shell_gains() -> FloatArray:
    """What the skull leaves of each spherical harmonic."""
    n, ratio = np.arange(1, _N_TERMS + 1), _SKULL_CONDUCTIVITY
    inner, outer = _BRAIN_RADIUS ** (2 * n + 1), _SKULL_RADIUS ** (2 * n + 1)
    divisor = ((n + 1) * ratio + n) * (n * ratio / (n + 1) + 1)
    divisor += (1 - ratio) * ((n + 1) * ratio + n) * (inner - outer)
    divisor -= n * (1 - ratio) ** 2 * inner / outer
    return ratio * (2 * n + 1) ** 2 / (n + 1) / divisor


def magnetic_field(coils: FloatArray, normals: FloatArray, sources: FloatArray) -> FloatArray:
    """Along each coil's normal, outside a spherical conductor (Sarvas 1987)."""
    rays = coils[:, None] - sources
    a, r = np.linalg.norm(rays, axis=-1), np.linalg.norm(coils, axis=1)[:, None]
    along = np.einsum("nsx,nx->ns", rays, coils) / a
    f = a * (r * a + r**2 - coils @ sources.T)
    slope = (a**2 / r + along + 2 * a + 2 * r) * np.sum(coils * normals, axis=1)[:, None]
    slope -= (a + 2 * r + along) * (normals @ sources.T)
    return np.cross(
        sources, normals[:, None] / f[..., None] - coils[:, None] * (slope / f**2)[..., None]
    )


def magnetic_field_in_open_space(
    coils: FloatArray, normals: FloatArray, sources: FloatArray
) -> FloatArray:
    """Along each coil's normal, by the law of Biot and Savart."""
    return np.cross(potential_in_open_tissue(coils, sources), normals[:, None])
