"""The voxels of a brain mask: finding them, and moving between rows and images."""

import warnings
from dataclasses import dataclass
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.affines import apply_affine, voxel_sizes

from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.tuning import fmri_constants
from .runs import Run, open_image, reading, units_of

# On smaller grids, such as a few slices, morphological opening would erase the brain.
# Conventions: the robust range of intensities and the level of air in it, as in FSL's BET (Smith
# 2002); and the share of an image that nilearn's EPI mask takes for air at the least.
_ROBUST_RANGE, _AIR, _LEAST_AIR = (0.02, 0.98), 0.1, 0.2
_SMALLEST_SIDE_TO_OPEN = 20  # voxels; nilearn's erosion would leave little of a thinner image
_LONGEST_NIFTI1_AXIS = 32767


_MM_PER_UNIT = {"meter": 1e3, "micron": 1e-3}
_LARGEST_VOXEL = 100.0  # mm


@dataclass(frozen=True)
class BrainGrid:
    """A mask (nx, ny, nz) and its place in space, with the NIfTI code and unit of that space."""

    mask: BoolArray
    affine: FloatArray
    space_code: int
    unit: str

    @classmethod
    def like(cls, img: Any, mask: BoolArray) -> "BrainGrid":
        """Put `mask` in the space of `img`."""
        header, code, unit = img.header, 0, "unknown"
        if isinstance(header, nib.Nifti1Header):
            code = int(header["sform_code"]) or int(header["qform_code"])
            unit = units_of(img)[0]
        return cls(mask, np.array(img.affine, dtype=np.float64), code or 2, unit)

    @property
    def affine_mm(self) -> FloatArray:
        """The affine in millimetres, whatever the unit of the header."""
        return _in_mm(self.affine, self.unit)

    @property
    def voxel_size(self) -> FloatArray:
        """The three sides of a voxel in millimetres, rounded so that rotation changes none."""
        return np.array([float(f"{side:.6g}") for side in voxel_sizes(self.affine_mm)])

    def mask_img(self) -> Any:
        """Return the mask as an image."""
        return self.image(self.mask.astype(np.uint8))

    def unmask(self, columns: np.ndarray) -> np.ndarray:
        """Spread (n_voxels, ...) values over the grid, with zeros outside the mask."""
        volumes = np.zeros(self.mask.shape + columns.shape[1:], dtype=columns.dtype, order="F")
        volumes[self.mask] = columns
        return volumes

    def image(self, volumes: np.ndarray, t_r: float | None = None) -> Any:
        """Wrap an array on this grid as an image: a time series if `t_r` is given."""
        kind = nib.Nifti1Image if max(volumes.shape) <= _LONGEST_NIFTI1_AXIS else nib.Nifti2Image
        img = kind(volumes, self.affine)
        img.header["sform_code"] = self.space_code
        img.header.set_xyzt_units(self.unit, None if t_r is None else "sec")
        if t_r is not None:
            img.header.set_zooms((*img.header.get_zooms()[:3], t_r))
        return img

    def locate(self, run: Run) -> tuple[IntArray, BoolArray]:
        """Return each mask voxel's nearest voxel (3, n) in a run, and whether the run covers it."""
        voxels = np.argwhere(self.mask)
        if _same_grid(run.img, self.mask.shape, self.affine_mm):
            return voxels.T, np.ones(len(voxels), dtype=bool)
        nearest, covered = _nearest_voxels(voxels, self.affine_mm, run.img)
        if covered.mean() < 0.5:
            raise ValueError(
                f"{run.name} covers only {covered.mean():.0%} of the mask. "
                "All runs must be registered to one space."
            )
        warnings.warn(
            f"{run.name} is on another grid than the maps, and is resampled to the nearest "
            "voxel. That is only right if both are registered to one space.",
            stacklevel=2,
        )
        return nearest, covered


def given_grid(mask: Any, run: Run) -> BrainGrid:
    """Return the user's mask on the grid of `run`. Every non-zero voxel is inside."""
    img, name = open_image(mask, "mask")
    if len(img.shape) < 3 or np.prod(img.shape[3:]) != 1:
        raise ValueError(f"The mask must be one 3-D volume, but {name} has shape {img.shape}.")
    with reading(name):
        values = np.asarray(img.dataobj).reshape(img.shape[:3])
    inside = np.isfinite(values) & (values != 0)
    if not inside.any():
        raise ValueError(f"The mask is empty: {name} has no non-zero voxel.")
    shape = run.img.shape[:3]
    if not _same_grid(img, shape, _affine_mm(run.img)):
        voxels = np.indices(shape).reshape(3, -1).T
        nearest, covered = _nearest_voxels(voxels, _affine_mm(run.img), img)
        inside = (inside[tuple(nearest)] & covered).reshape(shape)
        if not inside.any():
            raise ValueError(
                f"The mask is empty on the grid of {run.name}: the two do not overlap in space."
            )
        warnings.warn(
            f"The mask is on another grid than {run.name}, and is resampled to it.", stacklevel=2
        )
    return BrainGrid.like(run.img, inside)


def computed_grid(run: Run) -> BrainGrid:
    """Return the voxels that vary in `run`, less any dark background around the head."""
    mean, spread = run.summary()
    mask = spread > 0
    if not mask.any():
        raise ValueError(f"The computed mask is empty: no voxel of {run.name} varies over time.")
    darkest, bright = np.quantile(mean[mask], _ROBUST_RANGE)
    # Intensity says nothing once the mean has been removed, or the background cut away.
    is_raw = bright > np.median(spread[mask]) and darkest > -_AIR * bright
    if is_raw and np.mean(mean[mask] < _AIR * bright) > _LEAST_AIR:
        mask &= _epi_mask(mean, run.img.affine, bright)
    return BrainGrid.like(run.img, np.ascontiguousarray(mask))


def _epi_mask(mean: FloatArray, affine: FloatArray, bright: float) -> BoolArray:
    from nilearn.masking import compute_epi_mask

    large = min(mean.shape) >= _SMALLEST_SIDE_TO_OPEN
    # nilearn cuts at the widest gap in the histogram between two quantiles. Its fixed ones
    # miss the edge of the brain when there is much air, or little.
    air, not_bright = (np.mean(mean < cut * bright) for cut in (_AIR, fmri_constants.TISSUE_LEVEL))
    margin = 2 / mean.size
    img = compute_epi_mask(
        nib.Nifti1Image(mean, affine),
        lower_cutoff=max(air - margin, 0),
        upper_cutoff=not_bright + margin,
        connected=large,
        opening=2 if large else 0,
    )
    return np.asarray(img.dataobj) != 0


def _affine_mm(img: Any) -> FloatArray:
    return _in_mm(img.affine, units_of(img)[0])


def _in_mm(affine: FloatArray, unit: str) -> FloatArray:
    factor = _MM_PER_UNIT.get(unit, 1.0)
    # Some writers state metres and mean millimetres.
    if voxel_sizes(affine).min() * factor > _LARGEST_VOXEL:
        factor = 1.0
    return np.diag([factor, factor, factor, 1.0]) @ affine


def _same_grid(img: Any, shape: tuple[int, ...], affine: FloatArray) -> bool:
    slack = 1e-3 * voxel_sizes(affine).min()
    return img.shape[:3] == shape and np.allclose(_affine_mm(img), affine, rtol=0, atol=slack)


def _nearest_voxels(voxels: IntArray, affine: FloatArray, img: Any) -> tuple[IntArray, BoolArray]:
    """Find (n, 3) voxels of the grid `affine` in `img`: indices (3, n), and which lie inside."""
    nearest = np.floor(apply_affine(np.linalg.solve(_affine_mm(img), affine), voxels) + 0.5 + 1e-6)
    clipped = np.clip(nearest, 0, np.array(img.shape[:3]) - 1)
    return clipped.astype(np.intp).T, (clipped == nearest).all(axis=1)
