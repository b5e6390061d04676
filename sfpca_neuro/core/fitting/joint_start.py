"""Time courses from which to start backfitting, and how many there should be.

In: local averages of the voxels, P (cells × volumes). Out: unit time courses, the rows of QᵀUᵀWP.
W weights each cell by its share of signal, U holds the leading left singular vectors of WP, and Q
is their varimax rotation (Kaiser 1958).
"""

import numpy as np
from scipy import fft, sparse

from ..arrays import FloatArray
from ..tuning import fmri_constants
from .residual import Residual
from .start import leading_singular_pairs, numerical_rank, rotate_towards_sparsity

#: The most components that "auto" finds in fMRI.
MOST_COUNTED = 40

_LEAST_WEIGHT = 1e-6  # a tolerance: with weights of zero, few voxels would lose rank


def starting_courses(pooled: FloatArray, wanted: int) -> FloatArray:
    """Unit time courses (K, p) of the leading maps of `pooled`, turned towards sparsity.

    `pooled` holds local averages of the voxels. K is `wanted`, or the rank if that is lower.
    """
    maps, weighted = _leading_maps(pooled, wanted)
    courses = (maps @ rotate_towards_sparsity(maps)).T @ weighted
    strengths = np.linalg.norm(courses, axis=1)
    return (courses / strengths[:, np.newaxis])[np.argsort(-strengths)]


def count_networks(pooled: FloatArray) -> int:
    """How many singular values are too large for noise that is smooth in space and in time.

    Each frequency is scaled to one size, which undoes the smoothness in time. That in space
    leaves fewer independent voxels, and the spread of the lesser values tells how many.
    """
    waves = fft.dct(pooled, axis=1)
    power = np.einsum("ij,ij->j", waves, waves)
    waves = waves[:, power > fmri_constants.PASSED_POWER * power.mean()]
    # By the voxels that hold little, since a network would otherwise scale itself down.
    energy = np.einsum("ij,ij->i", waves, waves)
    waves /= np.linalg.norm(waves[energy <= np.median(energy)], axis=0) + 1e-300
    values = np.linalg.eigvalsh(waves.T @ waves)[::-1]
    count = 1
    for k in range(min(MOST_COUNTED, min(waves.shape) // 3)):
        rest = values[k + 1 :]
        # The upper edge of the Marchenko-Pastur law with this mean and spread.
        edge = rest.mean() * (1 + rest.std() / rest.mean()) ** 2
        count = k + 1 if values[k] > fmri_constants.NETWORK_MARGIN * edge else count
    return count


def _leading_maps(pooled: FloatArray, wanted: int) -> tuple[FloatArray, FloatArray]:
    """Up to `wanted` left singular vectors of the weighted rows; and those rows."""
    energy = np.einsum("ij,ij->i", pooled, pooled)
    # Averaging shrinks noise but not signal, so rows below the median have little to tell.
    typical = np.median(energy)
    signal_share = 1 - typical / np.maximum(energy, typical or 1.0)
    weights = np.maximum(signal_share, _LEAST_WEIGHT)
    weighted = pooled * np.sqrt(weights)[:, np.newaxis]

    residual, size = Residual(weighted), min(pooled.shape)
    rng = np.random.default_rng(0)
    values, vectors = leading_singular_pairs(residual, min(wanted, size), "auto", rng)
    rank = numerical_rank(values[:wanted], size)
    maps = vectors[:, :rank] if residual.wide else weighted @ vectors[:, :rank] / values[:rank]
    return maps, weighted


def merge_duplicates(
    maps: FloatArray, courses: FloatArray, pooled: FloatArray, pooling: sparse.csr_array
) -> set[int]:
    """Join components that repeat one another, and start those that are freed anew; all in place.

    With components to spare, a rotation towards sparsity gives each blob of a network its own.
    `maps` is (K, n), and `courses` (K, p) has rows of unit length. Returns those that changed.
    """
    overlaps = courses @ courses.T
    lengths = np.linalg.norm(maps, axis=1)
    in_time, in_space = np.abs(overlaps), np.abs(maps @ maps.T) / np.outer(lengths, lengths)
    likeness = np.hypot(in_time, in_space)
    kept: list[int] = []
    taken_by = {}
    for k in np.argsort(-lengths).tolist():
        closest = max(kept, key=likeness[k].__getitem__, default=None)
        if closest is not None and likeness[k, closest] > fmri_constants.SAME_COMPONENT:
            taken_by[k] = closest
        else:
            kept.append(k)
    if not taken_by:
        return set()
    basis = np.linalg.qr(courses[kept].T)[0]
    rest = pooled - (pooled @ basis) @ basis.T
    basis = np.linalg.qr(pooling @ maps[kept].T)[0]
    rest -= basis @ (basis.T @ rest)
    fresh = starting_courses(rest, len(taken_by))
    for (k, taker), course in zip(taken_by.items(), fresh, strict=False):
        maps[taker] += overlaps[k, taker] * maps[k]
        maps[k], courses[k] = 0, course
    return {*taken_by, *taken_by.values()}
