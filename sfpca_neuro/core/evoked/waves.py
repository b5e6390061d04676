"""Sparse and smooth components of a response M (n_channels, n_times): M ≈ UVᵀ.

Each time course solves the paper's subproblem, min ½vᵀ(I + αΩ)v − yᵀv + λP(v), for the y that the
other components leave along its map. Nothing is made orthogonal. Instead v is one wave: it keeps
one sign, and is zero outside one stretch of time. That is what separates a P1 from the N170 which
follows it with a like map.
"""

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..side import CheckedSide, Choice
from ..tuning import evoked_constants

_TOL = 1e-8


class Waves:
    """A growing set of components of `response`, whose time courses obey `side`.

    `courses` (K, n_times) have a peak of 1, and `choices` are the α and sparsity that gave them.
    """

    def __init__(self, response: FloatArray, side: CheckedSide) -> None:
        self._response, self._side = response, side
        self._maps = np.zeros((0, len(response)))
        self.courses = np.zeros((0, response.shape[1]))
        self.choices: list[Choice] = []

    def add(self, shape: FloatArray) -> None:
        """Start a wave from `shape` (n_times,)."""
        left = self._response @ shape - self._maps.T @ (self.courses @ shape)
        self._maps = np.vstack([self._maps, left / (shape @ shape)])
        self.choices.append(_choice(shape, self._side))
        cut = self.choices[-1].level * shape.max()
        self.courses = np.vstack([self.courses, (np.maximum(shape - cut, 0)) / (shape.max() - cut)])

    def refine(self, rounds: int, chosen: IntArray) -> None:
        """Fit the `chosen` waves in turn, the newest first, to what the others leave."""
        for k in chosen[::-1].tolist() * rounds:
            self._fit_map(k)
            if size := self._maps[k] @ self._maps[k]:
                shared = self._maps @ self._maps[k] * self._credit(k)
                self._fit_course(k, (self._maps[k] @ self._response - shared @ self.courses) / size)
                self._fit_map(k)

    def _credit(self, k: int) -> FloatArray:
        """How much of each other component is taken out before component `k` is fitted."""
        credit = 1 - evoked_constants.CANCELLATION_COST * (self._maps @ self._maps[k] < 0)
        credit[k] = 0
        return credit

    def _fit_map(self, k: int) -> None:
        overlaps = self.courses @ self.courses[k]
        left = self._response @ self.courses[k] - (overlaps * self._credit(k)) @ self._maps
        self._maps[k] = left / overlaps[k]

    def _fit_course(self, k: int, y: FloatArray) -> None:
        previous, choice = self.courses[k], _choice(self.courses[k], self._side)
        if choice.level:  # a taller wave elsewhere must not set this one's threshold
            smooth = self._side.roughness.smoother(choice.alpha).solve(y)
            y = np.where(_stretch(smooth > 0, smooth * previous), y, np.minimum(y, 0))
            if y.max() <= 0:
                return
            course = self._side.subproblem(choice, y).solve(y, None, _TOL)
            course = course * _stretch(course > 0, course * previous)
        else:
            course = self._side.roughness.smoother(choice.alpha).solve(y)
        if course @ previous > 0:
            self.courses[k], self.choices[k] = course / np.abs(course).max(), choice


def _choice(course: FloatArray, side: CheckedSide) -> Choice:
    """The α that suits the wave's width, and the usual sparsity; or the nearest candidates."""
    width = np.abs(course).sum() / np.abs(course).max() / np.sqrt(2 * np.pi)
    span, level = evoked_constants.SMOOTHING_SPAN * width, evoked_constants.EDGE_LEVEL
    alpha = (
        span**4 if side.alphas is None else side.alphas[np.abs(side.alphas**0.25 - span).argmin()]
    )
    if side.levels is not None:
        level = side.levels[np.abs(side.levels - level).argmin()]
    return Choice(float(alpha), float(level))


def _stretch(mask: BoolArray, preference: FloatArray) -> BoolArray:
    """The run of True in `mask` in which `preference` is largest."""
    runs = np.cumsum(~mask)
    return mask & (runs == runs[preference.argmax()])
