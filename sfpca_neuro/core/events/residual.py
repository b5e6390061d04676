"""The data that are left to explain, and the statistics of their background.

In: the data X (n, size), their bands, and the components A·S so far. Out: products with the
residual X − A·S, which is never formed; and whiteners (C + δI)^(−1/2) of the background.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray, RealArray
from .bands import Band, shrunk_whitener
from .segments import Segments
from .spectra import nodes_of


@dataclass(frozen=True, eq=False)
class Residual:
    """The data (n, size) and their `bands`, less the components `maps` · `courses` so far.

    The columns of `basis` span the data, and `edges` bound the bins of spectra. Searches give
    the samples these `weights`.
    """

    X: RealArray
    basis: FloatArray
    segments: Segments
    bands: list[Band]
    edges: FloatArray
    weights: RealArray
    maps: FloatArray
    courses: RealArray

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def frequencies(self) -> FloatArray:
        return nodes_of(self.edges)

    def deflated(self, maps: FloatArray, courses: FloatArray) -> "Residual":
        courses = np.vstack([self.courses, courses], dtype=self.courses.dtype)
        return replace(self, maps=np.hstack([self.maps, maps]), courses=courses)

    def traces(self, filters: RealArray) -> FloatArray:
        leakage = (filters.T @ self.maps).astype(self.X.dtype)
        return filters.T.astype(self.X.dtype) @ self.X - leakage @ self.courses

    def filtered(self, gains: FloatArray) -> RealArray:
        """All channels, through a zero-phase filter with these `gains` at `frequencies`."""
        rest = self.X - self.maps.astype(self.X.dtype) @ self.courses if self.maps.size else self.X
        return self.segments.convolve(rest, self.segments.taps(self.frequencies, gains))

    def cut(self, peaks: IntArray, half: int) -> RealArray:
        """The samples (n, E, lags) within `half` of each of `peaks`."""
        index = self.segments.around(peaks, half)
        pieces = self.X.take(index, axis=1)
        if self.maps.size:
            pieces -= np.tensordot(self.maps.astype(pieces.dtype), self.courses[:, index], 1)
        return pieces

    def has_taken(self, peaks: IntArray) -> bool:
        """Whether some earlier course is mostly its own average around these `peaks`."""
        pieces = self.courses[:, self.segments.around(peaks, round(self.segments.rate / 4))]
        locked, whole = np.sum(pieces.mean(axis=1) ** 2, 1), np.mean(pieces**2, 1).sum(axis=1)
        return bool(np.any(locked > whole / 2))

    def regress(self, courses: FloatArray) -> FloatArray:
        """The data times each row of `courses`, as columns."""
        courses = courses.astype(self.X.dtype, copy=False)
        return self.X @ courses.T - self.maps @ (self.courses @ courses.T)

    def inside(self, columns: FloatArray) -> FloatArray:
        """Within the data's own span, where cleaning keeps references and projections."""
        return columns if self.rank == len(self.basis) else self.basis @ (self.basis.T @ columns)

    def density(self, quiet: FloatArray | None = None) -> FloatArray:
        """The power of the `quiet` samples over all sensors, at `frequencies`."""
        bands = sorted(self.bands, key=lambda band: band.low + band.high)
        middles = [(band.low + band.high) / 2 for band in bands]
        weights = [None if quiet is None else quiet[band.samples] + 1e-3 for band in bands]
        powers = [np.average(b.power, weights=w) for b, w in zip(bands, weights, strict=True)]
        logs = np.log(np.array(powers) + 1e-30)
        return np.exp(np.interp(self.frequencies, middles, logs - logs.min()))

    def whitener(self, gains: FloatArray, quiet: FloatArray) -> FloatArray:
        """For the covariance of the `quiet` samples, after a filter with these `gains`."""
        frequencies = np.linspace(0, self.edges[-1], 200)
        power = np.interp(frequencies, self.frequencies, gains) ** 2
        windows = np.array([band.window(frequencies) ** 2 for band in self.bands])
        # Where bands overlap, they share the weight.
        weights = windows / np.maximum(windows.sum(axis=0), 0.3) @ (power / power.max() + 1e-9)
        parts, counts = [], []
        for band, weight in zip(self.bands, weights / weights.max(), strict=True):
            if weight > 3e-3:
                kept = np.maximum(quiet[band.samples], 0.02).astype(np.float32)
                counts.append(2 * float(kept @ kept))
                parts.append(weight / counts[-1] * band.weighted_gram(kept))
        sizes = np.array([max(np.trace(part), 1e-30) for part in parts])
        n_samples = sizes.sum() ** 2 / np.sum(sizes**2 / counts)
        return shrunk_whitener(np.sum(parts, axis=0), n_samples, self.rank)[0]

    def beamformer(self, maps: FloatArray, whitener: FloatArray) -> FloatArray:
        """C⁻¹a / aᵀC⁻¹a for each map: it passes the map, and as little else as it can."""
        whitened = whitener @ maps
        return self.inside(whitener.T @ whitened / np.sum(whitened**2, axis=0))
