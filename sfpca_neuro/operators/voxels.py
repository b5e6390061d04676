"""Roughness of a map on a grid of voxels."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse


def voxel_operator(mask: ArrayLike, voxel_size: ArrayLike = 1.0) -> sparse.csr_array:
    """Build the graph Laplacian of the voxels inside a mask.

    ``x @ omega @ x`` sums ``(x[i] - x[j])**2 * (smallest side / distance)**2`` over the
    pairs of voxels that share a face, so a given slope costs the same in every direction.
    Nothing is smoothed across the edge of the mask.

    Parameters
    ----------
    mask : array of bool, shape (nx, ny, nz)
        The voxels to use. Grids of other dimension work too.
    voxel_size : float | array, shape (3,)
        The sides of a voxel, in any unit. Axes of length one are ignored.

    Returns
    -------
    omega : scipy.sparse.csr_array, shape (n_voxels, n_voxels)
        Voxels are in the order of ``volume[mask]``, which is also nilearn's.
    """
    inside = _checked_mask(mask)
    sides = _checked_sides(voxel_size, inside.ndim)
    n_voxels = int(inside.sum())
    index = np.full(inside.shape, -1, dtype=np.int32)
    index[inside] = np.arange(n_voxels)

    axes = [axis for axis, length in enumerate(inside.shape) if length > 1]
    links = sparse.csr_array((n_voxels, n_voxels))
    for axis in axes:
        along = np.moveaxis(index, axis, 0)
        linked = (along[:-1] >= 0) & (along[1:] >= 0)
        weights = np.full(linked.sum(), (sides[axes].min() / sides[axis]) ** 2)
        pairs = (along[:-1][linked], along[1:][linked])
        links = links + sparse.csr_array((weights, pairs), shape=links.shape)
    links = links + links.T
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)


def voxel_pooling(mask: np.ndarray, voxel_size: np.ndarray, n_cells: int) -> sparse.csr_array:
    """Build local averages, (cells, voxels) with rows of unit length, on a coarser grid.

    There are about `n_cells`, or one for each voxel, and each is blurred with its neighbours.
    """
    voxels = np.argwhere(mask)
    spanned = np.ptp(voxels, axis=0) > 0
    volume = len(voxels) * voxel_size[spanned].prod()
    side = (volume / n_cells) ** (1 / max(spanned.sum(), 1))
    factors = np.maximum(np.round(side / voxel_size), 1).astype(int)
    cells = tuple(((voxels - voxels.min(axis=0)) // factors).T)
    coarse = np.zeros([axis.max() + 1 for axis in cells], dtype=bool)
    coarse[cells] = True
    rows = (np.cumsum(coarse).reshape(coarse.shape) - 1)[cells]
    sums = sparse.csr_array((np.ones(len(voxels)), (rows, np.arange(len(voxels)))))
    laplacian = voxel_operator(coarse, voxel_size * factors)
    blur = sparse.eye_array(laplacian.shape[0]) - laplacian / (laplacian.diagonal().max() + 2)
    pooling = blur @ blur @ sums
    return sparse.csr_array(sparse.diags_array((pooling * pooling).sum(axis=1) ** -0.5) @ pooling)


def _checked_mask(mask: ArrayLike) -> np.ndarray:
    values = np.asarray(mask)
    if values.ndim == 0 or values.dtype.kind not in "biuf":
        raise TypeError("mask must be an array of booleans; of an image, pass img.get_fdata() > 0.")
    if not np.isfinite(values).all():
        raise ValueError("mask holds NaN or infinite values.")
    if not values.any():
        raise ValueError("mask is empty: it selects no voxel.")
    return values != 0


def _checked_sides(voxel_size: ArrayLike, n_axes: int) -> np.ndarray:
    sides = np.asarray(voxel_size, dtype=float)
    if sides.shape not in ((), (n_axes,)) or not np.all(np.isfinite(sides) & (sides > 0)):
        raise ValueError(
            f"voxel_size must be one positive number or {n_axes} of them, got {voxel_size!r}."
        )
    return np.broadcast_to(sides, n_axes)
