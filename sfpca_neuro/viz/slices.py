"""Slices of a map over the data's own mean image.

They follow the voxel grid, with no interpolation and no template: a zero stays a zero, and a
single slice or an oblique acquisition is shown as it was recorded.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from nibabel import affines, orientations

from ..core.arrays import BoolArray, FloatArray
from .canvas import DIVERGING, MUTED

Cut = tuple[int, int]  # the axis that is cut, and the index along it


class SliceView:
    """Draws values of the voxels of `mask` (nx, ny, nz) over `background` (n_voxels,)."""

    def __init__(self, mask: BoolArray, affine: FloatArray, background: FloatArray) -> None:
        rows = np.full(mask.shape, -1, dtype=np.int32)
        rows[mask] = np.arange(mask.sum())
        turn = orientations.io_orientation(affine)
        rows = orientations.apply_orientation(rows, turn)
        inside = np.argwhere(rows >= 0)
        corner, end = inside.min(axis=0), inside.max(axis=0) + 1
        self._rows = rows[tuple(map(slice, corner, end))]
        shift = affines.from_matvec(np.eye(3), corner)
        self._affine = affine @ orientations.inv_ornt_aff(turn, mask.shape) @ shift
        self._lengths = affines.voxel_sizes(self._affine) * self._rows.shape
        self._background = background
        low, high = np.quantile(background, [0.02, 0.98])
        span = (high - low) or 1.0
        # Light greys only, so that neither end of the colour map is lost in them.
        self._greys = (low - 1.6 * span, high + 0.35 * span)

    @property
    def is_flat(self) -> bool:
        """Whether the mask lies in one plane."""
        return 1 in self._rows.shape

    def through_peak(self, values: FloatArray) -> list[Cut]:
        """Return the sagittal, coronal and axial cuts through the peak, or the only slice."""
        if self.is_flat:
            return [(self._rows.shape.index(1), 0)]
        return list(enumerate(self._peak_voxel(values).tolist()))

    def stack(self, values: FloatArray, count: int) -> list[Cut]:
        """Return up to `count` axial cuts that share the weight of the map equally."""
        if self.is_flat:
            return self.through_peak(values)
        weight = np.sum(np.where(self._rows >= 0, values[self._rows], 0) ** 2, axis=(0, 1))
        shares = (np.arange(count) + 0.5) / count * weight.sum()
        return [(2, int(index)) for index in np.unique(np.searchsorted(weight.cumsum(), shares))]

    def draw(self, ax: Axes, values: FloatArray, cuts: list[Cut]) -> AxesImage:
        """Draw cuts side by side, scaled to the peak, with the subject's left on the left."""
        scaled = values / (np.abs(values).max() or 1.0)
        left, tallest = 0.0, 0.0
        for axis, index in cuts:
            rows = self._rows.take(index, axis=axis).T
            width, height = np.delete(self._lengths, axis)
            extent = (left, left + width, -height / 2, height / 2)
            layers = (
                (self._background[rows], rows < 0, "gray", self._greys),
                (scaled[rows], (rows < 0) | (scaled[rows] == 0), DIVERGING, (-1, 1)),
            )
            for layer, hidden, colours, limits in layers:
                image = ax.imshow(
                    np.ma.masked_array(layer, hidden),
                    cmap=colours,
                    clim=limits,
                    extent=extent,
                    origin="lower",
                    interpolation="nearest",
                )
            self._label(ax, axis, index, extent)
            left += width + 0.06 * self._lengths.max()
            tallest = max(tallest, height)
        ax.set(xlim=(0, extent[1]), ylim=(-tallest / 2, tallest / 2))
        ax.set_axis_off()
        return image

    def _label(self, ax: Axes, axis: int, index: int, extent: tuple[float, ...]) -> None:
        centre = (np.array(self._rows.shape) - 1) / 2
        centre[axis] = index
        position = round(affines.apply_affine(self._affine, centre)[axis])
        ends = "PA" if axis == 0 else "LR"
        ax.annotate(
            f"{ends[0]}   {'xyz'[axis]} = {position}   {ends[1]}",
            ((extent[0] + extent[1]) / 2, 0),
            xycoords=("data", "axes fraction"),
            xytext=(0, -2),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=7,
            color=MUTED,
        )

    def _peak_voxel(self, values: FloatArray) -> np.ndarray:
        return np.argwhere(self._rows == np.abs(values).argmax())[0]
