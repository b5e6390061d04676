"""The global signal of fMRI: one time course that every voxel shares.

In: X (voxels × volumes). Out: whether it has one, and a read-out with a constant map. The model is
X ≈ 1·gᵀ + UVᵀ, so that g is the mean over the voxels of what the components leave, and a time
course says how its map differs from the rest of the brain. That is no global signal regression: V
need not be orthogonal to g, and a task that both follow stays in V.

The signal is stronger in some places than in others, which a constant cannot hold, and which would
pass for networks. The maps U alone are therefore found in X − a·mᵀ, with m the mean over the voxels
and a each voxel's regression on it.
"""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, blocks
from ..events.readout import Readout, SourceRule
from ..penalties import Lasso
from ..tuning import fmri_constants


def has_global_signal(X: FloatArray) -> bool:
    """Whether most voxels covary with the mean of the others, and are more than that mean."""
    total, energies = X.sum(axis=0), np.einsum("ij,ij->i", X, X)
    all_alike = np.isclose(total @ total / len(X), energies.sum(), rtol=1e-9, atol=0)
    return not all_alike and bool(np.mean(X @ total > energies) > fmri_constants.GLOBAL_SHARE)


def global_gains(X: FloatArray, mean: FloatArray) -> FloatArray:
    """Each voxel's regression on the `mean`, if most are nearer to 1 than to 0; else ones.

    Otherwise the mean is largely made of networks, and a regression would remove one of them.
    """
    gains = X @ mean / (mean @ mean or 1)
    is_shared = np.mean(gains > 1 - gains) > fmri_constants.GLOBAL_SHARE
    return gains if is_shared and has_global_signal(X) else np.ones(len(X))


def add_outer(X: FloatArray, gains: FloatArray, course: FloatArray) -> None:
    """X += gains·courseᵀ, without a second matrix of that size."""
    for rows in blocks(len(X)):
        X[rows] += np.outer(gains[rows], course)


def with_constant_map(readout: Readout, voxels: np.ndarray) -> Readout:
    """Add a first component, neither smooth nor sparse, whose map is constant on these `voxels`."""
    maps = np.column_stack([voxels / np.sqrt(voxels.sum()), readout.maps])
    rules = (SourceRule(0.0, 0.0, 1.0, Lasso()), *readout.rules)
    return replace(readout, filters=maps, maps=maps, rules=rules)
