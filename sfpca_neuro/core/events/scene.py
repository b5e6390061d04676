"""The data that are left to explain, and their background."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, RealArray
from ..tuning import constants
from .bands import Band, shrunk_whitener
from .segments import Segments
from .waveform import nodes_of


@dataclass(frozen=True, eq=False)
class Scene:
    """The data (n, size) and their `bands`, less the components `maps` · `courses` so far.

    The columns of `basis` span the data, and `edges` bound the bins of spectra.
    """

    X: RealArray
    basis: FloatArray
    segments: Segments
    bands: list[Band]
    edges: FloatArray
    maps: FloatArray
    courses: RealArray

    @cached_property
    def taken_energy(self) -> FloatArray:
        """The local energy of the components so far, summed over the sensors."""
        energy = np.sum(self.maps**2, axis=0).astype(self.X.dtype) @ np.square(self.courses)
        return self.segments.local_energy(energy, constants.FADING_TIME)

    def traces(self, filters: FloatArray) -> FloatArray:
        leakage = (filters.T @ self.maps).astype(self.X.dtype)
        return filters.T.astype(self.X.dtype) @ self.X - leakage @ self.courses

    def around(self, peaks: IntArray, half: int, weights: FloatArray) -> RealArray:
        """Sums (S, n, lags) of the data within `half` samples of `peaks`, by `weights` (S, E)."""
        low, high = self.segments.bounds(peaks)
        whole = (peaks - half >= low) & (peaks + half < high)
        sums = []
        for rows in self.X, self.courses:
            pieces = np.empty((peaks.size, len(rows), 2 * half + 1), rows.dtype)
            for event, peak in enumerate(peaks.tolist()):
                span: Any = slice(peak - half, peak + half + 1)
                if not whole[event]:
                    span = np.arange(span.start, span.stop).clip(low[event], high[event] - 1)
                pieces[event] = rows[:, span]
            sums.append(np.tensordot(weights.astype(rows.dtype), pieces, 1))
        return sums[0] - self.maps.astype(self.X.dtype) @ sums[1]

    def regress(self, courses: FloatArray) -> FloatArray:
        """The data times each row of `courses`, as columns."""
        courses = courses.astype(self.X.dtype, copy=False)
        return self.X @ courses.T - self.maps @ (self.courses @ courses.T)

    def inside(self, columns: FloatArray) -> FloatArray:
        """Within the data's own span, where cleaning keeps references and projections."""
        full = self.basis.shape[1] == len(self.basis)
        return columns if full else self.basis @ (self.basis.T @ columns)

    def quiet_density(self, quiet: FloatArray) -> FloatArray:
        """The power of the `quiet` samples over all sensors, at the frequencies of `nodes_of`."""
        bands = sorted(self.bands, key=lambda band: band.low + band.high)
        middles = [(band.low + band.high) / 2 for band in bands]
        powers = [np.average(band.power, weights=quiet[band.samples] + 1e-3) for band in bands]
        logs = np.log(np.array(powers) + 1e-30)
        return np.exp(np.interp(nodes_of(self.edges), middles, logs - logs.min()))

    def quiet_whitener(self, gains: FloatArray, quiet: FloatArray) -> FloatArray:
        """For the covariance of the `quiet` samples, after a filter with these `gains`."""
        frequencies = np.linspace(0, self.edges[-1], 200)
        power = np.interp(frequencies, nodes_of(self.edges), gains) ** 2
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
        return shrunk_whitener(np.sum(parts, axis=0), n_samples, self.basis.shape[1])[0]
