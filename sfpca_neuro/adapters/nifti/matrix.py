"""fMRI runs as a matrix of voxels by volumes."""

import itertools

import numpy as np

from ...core.arrays import BoolArray, FloatArray, IntArray, blocks
from .cleaning import Cleaning
from .grid import BrainGrid
from .runs import Run

_BLOCK_VALUES = 2**20


def read_matrix(
    runs: list[Run],
    grid: BrainGrid,
    cleaning: Cleaning,
    t_r: float,
    confounds: list[FloatArray | None],
) -> tuple[FloatArray, FloatArray]:
    """Return the cleaned runs side by side (n_voxels, n_volumes), and the raw mean (n_voxels,).

    Where a voxel is constant or NaN throughout a run, it is zero. No other array of this size
    is made.
    """
    cleaners = [cleaning.matrix(run, t_r, each) for run, each in zip(runs, confounds, strict=True)]
    ends = list(itertools.accumulate(run.n_volumes for run in runs))
    data = np.empty((int(grid.mask.sum()), ends[-1]))
    mean = np.zeros(len(data))
    for run, cleaner, end in zip(runs, cleaners, ends, strict=True):
        series = data[:, end - run.n_volumes : end]
        nearest, covered = grid.locate(run)
        flat = np.ravel_multi_index(tuple(nearest), run.img.shape[:3], order="F")
        for volumes, block in run.blocks():
            series[:, volumes] = block.T.reshape(block.shape[3], -1).take(flat, axis=1).T
        series[~covered] = 0
        for rows in _blocks(*series.shape):
            _blank_background(series[rows], nearest[:, rows], run.name)
            mean[rows] += series[rows].sum(axis=1) / ends[-1]
            series[rows] = _cleaned(series[rows], cleaner, cleaning.standardize)
        if not series.any():
            raise ValueError(f"No voxel inside the mask varies over time in {run.name}.")
    return data, mean


def _blank_background(series: FloatArray, voxels: IntArray, name: str) -> None:
    """Zero the voxels that are NaN throughout, and refuse any other non-finite value."""
    if np.isfinite(series).all():
        return
    series[np.isnan(series).all(axis=1)] = 0
    for row, volume in np.argwhere(~np.isfinite(series))[:1]:
        raise ValueError(
            f"{name} holds {'NaN' if np.isnan(series[row, volume]) else 'Inf'} at voxel "
            f"{tuple(voxels[:, row].tolist())}, volume {volume}. Mend the value, or pass a "
            "mask that leaves the voxel out."
        )


def _cleaned(series: FloatArray, cleaner: FloatArray, standardize: bool) -> FloatArray:
    cleaned = (series - series[:, :1]) @ cleaner
    spread = np.sqrt(np.einsum("ij,ij->i", cleaned, cleaned) / (series.shape[1] - 1))
    # What is left of a pure trend is rounding error, which must not be scaled up.
    varies = spread > 1e-11 * np.abs(series[:, [0, -1]]).max(axis=1)
    gain = np.divide(1.0, spread if standardize else 1.0, out=np.zeros_like(spread), where=varies)
    cleaned *= gain[:, np.newaxis]
    return cleaned


def fitting_layout(data: FloatArray, grid: BrainGrid) -> tuple[IntArray, BoolArray, FloatArray]:
    """Return the rows that vary, their mask and its voxel size, however the file was stored.

    Pooling and the probes of the df estimate are tied to the order of the voxels, so a flipped
    or transposed file would be tuned a little differently. The direction and rank of each axis
    are therefore taken from where the values of the first volume lean.
    """
    varies = data.any(axis=1)
    voxels = np.argwhere(grid.mask)[varies]
    lean = np.abs(data[varies, 0]) @ (voxels - voxels.mean(axis=0))
    axes = np.argsort(np.abs(lean), kind="stable")
    numbers = grid.unmask(np.where(varies, np.arange(1, len(data) + 1), 0))
    numbers = np.flip(numbers, tuple(np.flatnonzero(lean < 0))).transpose(axes)
    return numbers[numbers > 0] - 1, numbers > 0, grid.voxel_size[axes]


def take_rows_in_place(data: FloatArray, rows: IntArray) -> FloatArray:
    """Return ``data[rows]`` in the memory of `data`, which is overwritten."""
    for columns in _blocks(data.shape[1], 1 + data.shape[0] // 4):
        data[: rows.size, columns] = data[rows, columns]
    return data[: rows.size]


def _blocks(length: int, width: int) -> list[slice]:
    return blocks(length, max(1, _BLOCK_VALUES // width))
