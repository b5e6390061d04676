"""The components of one method, ready to draw."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import FloatArray
from .canvas import INK


@dataclass(frozen=True)
class Panel:
    """The components of one method, whose sum ``maps @ sources`` is in SI units.

    Attributes
    ----------
    maps : ndarray, shape (n_channels or n_voxels, n_components)
        Spatial patterns.
    sources : ndarray, shape (n_components, n_samples)
        Time courses.
    captions : sequence of str
        The line above each time course.
    heading : str
        The name above them all.
    color : str
        The colour of the time courses.
    doubtful : sequence of int
        The components that noise alone could have given, which are drawn faintly.
    signs : sequence of float
        The side of each time course on which to look for its peak. By default either.
    """

    maps: FloatArray
    sources: FloatArray
    captions: Sequence[str]
    heading: str = ""
    color: str = INK
    doubtful: Sequence[int] = ()
    signs: Sequence[float] = ()

    def map_at_peak(self, index: int) -> FloatArray:
        """Return what a component puts on each channel when it is largest."""
        return self.maps[:, index] * self._peak(index)

    def with_signs_of(self, other: "Panel") -> "Panel":
        """Return these components, which match those of `other`, with maps in the same colours."""
        return replace(self, signs=[np.sign(other._peak(k)) for k in range(len(self.sources))])

    def _peak(self, index: int) -> float:
        source = self.sources[index]
        return float(source[(source * self.signs[index] if self.signs else abs(source)).argmax()])

    def take(self, rows: range) -> "Panel":
        """Return some of the components."""
        return replace(
            self,
            maps=self.maps[:, rows],
            sources=self.sources[rows.start : rows.stop],
            captions=[self.captions[row] for row in rows],
            doubtful=[place for place, row in enumerate(rows) if row in self.doubtful],
            signs=self.signs[rows.start : rows.stop],
        )
