"""Differences along a chain of samples that is broken into segments."""

from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from ..arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Chain:
    """Ω = DᵀD, with D the differences of one `order` inside each segment."""

    lengths: IntArray
    order: int = 2

    @classmethod
    def recognize(cls, bands: FloatArray, order: int) -> "Chain | None":
        """The chain whose operator is exactly `bands`, if there is one."""
        starts = np.flatnonzero(bands[:, 1] == 0)
        chain = cls(np.diff(starts, append=len(bands)), order)
        return chain if np.array_equal(chain.bands, bands) else None

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    @cached_property
    def starts(self) -> IntArray:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def _straddling(self) -> IntArray:
        """The differences of the unbroken chain that reach across a join."""
        if self.lengths.size == 1:
            return np.empty(0, np.intp)
        first = (self.starts[1:, None] - 1 - np.arange(self.order)).ravel()
        return first[(first >= 0) & (first < self.size - self.order)]

    def roughness_of(self, x: FloatArray) -> float:
        """xᵀΩx, as a sum of squares, in which nothing cancels."""
        for _ in range(self.order):
            x = x[1:] - x[:-1]
        x[self._straddling] = 0
        return float(x @ x)

    @cached_property
    def bands(self) -> FloatArray:
        """``bands[i, k] = Ω[i, i - k]``."""
        size, order = self.size, self.order
        ends_difference = np.zeros(size + order)
        ends_difference[order:size] = 1
        ends_difference[self._straddling + order] = 0
        stencil = [(-1) ** j * comb(order, j) for j in range(order + 1)]
        bands = np.zeros((size, max(order, 2) + 1))
        for k in range(order + 1):
            products = [float(a * b) for a, b in zip(stencil, stencil[k:], strict=False)]
            bands[:, k] = np.correlate(ends_difference, products)[:size]
        return bands

    @cached_property
    def halved(self) -> "Halving":
        """The same chain at half the sampling rate."""
        coarse = Chain((self.lengths + 1) // 2, self.order)
        offset = np.arange(self.size) - np.repeat(self.starts, self.lengths)
        first = np.repeat(coarse.starts, self.lengths)
        parent = first + offset // 2
        last = first + np.repeat(coarse.lengths, self.lengths) - 1
        return Halving(coarse, parent, np.clip(parent + 2 * (offset % 2) - 1, first, last))


@dataclass(frozen=True, eq=False)
class Halving:
    """Transfer between a chain and its coarse copy, whose samples each stand for two."""

    coarse: Chain
    parent: IntArray
    second_nearest: IntArray

    @cached_property
    def _children(self) -> IntArray:
        return np.bincount(self.parent)

    def restrict(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.parent, values) / self._children

    def interpolate(self, values: FloatArray) -> FloatArray:
        """Linear interpolation that keeps zeros."""
        nearest = values[self.parent]
        return 0.75 * nearest + 0.25 * values[self.second_nearest] * (nearest != 0)
