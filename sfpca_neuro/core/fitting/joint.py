"""Sparse maps fitted together, by backfitting (Buja, Hastie and Tibshirani 1989).

In: X (voxels × volumes), a number of components, and both sides. Out: the components, strongest
first. Each in turn is refitted to its partial residual, Rₖ = X − Σ_{j≠k} dⱼuⱼvⱼᵀ.

Deflation would merge networks whose time courses correlate, as short, slow series do even by
chance: the first map takes in every region that follows its time course a little.
"""

import warnings
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning import fmri_constants
from ..tuning.map_search import MapSearch
from ..tuning.rules import Tuned, tune
from .alternation import Pair, Vanished, alternate, unit
from .deflation import warn_of_rank, warn_of_stop
from .joint_start import merge_duplicates, starting_courses
from .options import Options
from .rank_one import Component, component_of
from .residual import Residual

_MAX_ROUNDS = 12  # an iteration limit, reached only while components have to be joined


def fit_jointly(
    X: FloatArray,
    wanted: int,
    sides: list[CheckedSide],
    pooled: FloatArray,
    pooling: sparse.csr_array,
    options: Options,
    centred: bool,
) -> list[Component]:
    """The components of voxels × volumes, strongest first. Both sides list their candidates for α.

    The start comes from `pooled` = ``pooling @ X``, local averages of the rows. If X was
    `centred`, a constant map is fitted too, and is not returned.
    """
    space, time = sides
    courses = starting_courses(pooled, wanted)
    count = len(courses)
    if count < wanted:
        warn_of_rank(wanted, count)
    if space.penalty.nonnegative:
        courses *= np.where(np.sum((pooled @ courses.T) ** 3, axis=0) < 0, -1, 1)[:, None]
    fit, rounds = _Backfit(X, courses, space, time, centred), fmri_constants.JOINT_ROUNDS
    for turn in range(_MAX_ROUNDS):
        if turn in (0, rounds - 1):
            due = set(range(count))
        fit.update_maps(due)
        fit.update_courses(due)
        options.progress((turn < rounds) * wanted / (rounds + 1))
        if turn + 1 < _MAX_ROUNDS:
            due = merge_duplicates(fit.maps, fit.courses, pooled, pooling)
        if turn + 1 >= rounds and not due:
            break
    converged = (fit.converge(k, options) for k in range(count))
    components = [component for component in converged if component is not None]
    options.progress(wanted / (rounds + 1))

    if len(components) < count:
        cause = f"{space.lam_name} and {time.lam_name} are together so large that"
        if not components:
            raise ValueError(f"{cause} every component is zero.")
        warnings.warn(f"{cause} only {len(components)} components are not zero.", stacklevel=5)
    left = fit.maps.any(axis=1)
    components = [components[k] for k in _by_added_variance(X, fit.maps[left], fit.courses[left])]
    for k, component in enumerate(components):
        warn_of_stop(k, component.last_change, options.tol, options.max_iter)
    return components


def _by_added_variance(X: FloatArray, maps: FloatArray, courses: FloatArray) -> list[int]:
    """The order in which each component adds the most to those before it."""
    overlaps = (maps @ maps.T) * (courses @ courses.T)
    gains = 2 * np.sum((maps @ X) * courses, axis=1) - overlaps.diagonal()
    order = []
    for _ in range(len(maps)):
        order.append(int(gains.argmax()))
        gains -= 2 * overlaps[order[-1]]
        gains[order[-1]] = -np.inf
    return order


class _Backfit:
    """X ≈ mapsᵀ·courses + offset, with `maps` (K, n), and `courses` (K, p) of unit length.

    The offset (p,) is the same in all rows. It gives back what centring took of the components.
    """

    def __init__(
        self,
        X: FloatArray,
        courses: FloatArray,
        space: CheckedSide,
        time: CheckedSide,
        centred: bool,
    ) -> None:
        self.courses = courses
        self.maps = np.linalg.pinv(courses).T @ X.T
        self._X, self._search, self._time = X, MapSearch(space), time
        self._centred = centred
        self._in_space: dict[int, Tuned] = {}
        self._in_time: dict[int, Tuned] = {}
        self._subproblems: dict[int, Subproblem] = {}
        self._sigmas = np.zeros(len(courses))

    def _offset(self) -> FloatArray:
        return -(self._centred * self.maps.mean(axis=1)) @ self.courses

    def update_maps(self, due: set[int]) -> None:
        """Refit each map with new adaptive weights; search α and λ for those that are `due`."""
        maps, first = self.maps, not self._in_space
        projections, overlaps = self.courses @ self._X.T, self.courses @ self.courses.T
        projections -= (self.courses @ self._offset())[:, np.newaxis]
        for k in range(len(maps)):
            # At first, least squares has already given each map its own share of the data.
            y = maps[k].copy() if first else projections[k] - overlaps[k] @ maps + maps[k]
            if k in due:
                near = None if first else self._in_space[k].choice
                self._in_space[k], subproblem, self._sigmas[k] = self._search.tune(y, near)
            else:
                subproblem = self._search.subproblem(self._in_space[k].choice, y)
            self._subproblems[k] = subproblem
            maps[k] = _fitted_to(y, subproblem.solve(y, None, 1e-3))

    def update_courses(self, due: set[int]) -> None:
        """Likewise for the time courses."""
        maps, courses = self.maps, self.courses
        _move_scale(maps, courses)
        projections, overlaps = maps @ self._X, maps @ maps.T
        for k in range(len(maps)):
            y = projections[k] - overlaps[k] @ courses + courses[k]
            y -= maps[k].sum() * self._offset()
            if k in due:
                self._in_time[k] = _tune_time(self._time, y, self._sigmas[k])
            subproblem = self._time.subproblem(self._in_time[k].choice, y)
            courses[k] = _fitted_to(y, subproblem.solve(y, None, 1e-6))
        _move_scale(courses, maps)

    def converge(self, k: int, options: Options) -> Component | None:
        """Solve the rank-one problem of component `k`; None if its penalties zero it."""
        maps, courses = self.maps, self.courses
        tuned = [self._in_space[k], self._in_time[k]]
        size = self._time.roughness.smoother(tuned[1].choice.alpha).norm(courses[k])
        residual = _LessOthers(self._X, maps, courses, self._offset(), k)
        pair = Pair(residual, [unit(maps[k]), courses[k] / size])
        # The map's weights stay as they are, but its λ follows the new target.
        in_space = self._subproblems[k]
        lam = tuned[0].choice.level * in_space.penalty.lambda_max(pair.target(0))
        subproblems = [replace(in_space, lam=lam)]
        try:
            pair.update(0, subproblems[0], 1e-4)
            subproblems.append(self._time.subproblem(tuned[1].choice, pair.target(1)))
            objective, change = alternate(pair, subproblems, options.tol, options.max_iter)
        except Vanished:
            maps[k] = 0
            return None
        levels = [each.choice.level for each in tuned]
        component = component_of(pair, subproblems, tuned, levels, objective, change)
        maps[k], courses[k] = component.d * component.u.vector, component.v.vector
        return component


class _LessOthers(Residual):
    """X − mapsᵀ·courses − offset, but for component `k`."""

    def __init__(
        self, X: FloatArray, maps: FloatArray, courses: FloatArray, offset: FloatArray, k: int
    ) -> None:
        super().__init__(X)
        self._data, self._maps, self._courses = X, maps, courses.copy()
        self._courses[k], self._offset = 0, offset

    def times(self, v: FloatArray) -> FloatArray:
        return self._data @ v - (self._courses @ v) @ self._maps - self._offset @ v

    def transpose_times(self, u: FloatArray) -> FloatArray:
        rows = np.flatnonzero(u)
        own = rows if rows.size <= u.size // 8 else slice(None)
        others = (self._maps[:, own] @ u[own]) @ self._courses
        return u[own] @ self._data[own] - others - u.sum() * self._offset


def _move_scale(source: FloatArray, target: FloatArray) -> None:
    """Give the rows of `source` unit length, and those of `target` their scale, in place."""
    lengths = np.linalg.norm(source, axis=1, keepdims=True)
    source /= lengths
    target *= lengths


def _tune_time(time: CheckedSide, y: FloatArray, sigma: float) -> Tuned:
    """Tune among the α that take no more from y than its noise: Morozov's discrepancy principle."""
    assert time.alphas is not None
    removed = [np.std(y - time.roughness.smoother(alpha).solve(y)) for alpha in time.alphas]
    gentle = copy(time)
    gentle.alphas = time.alphas[: max(1, np.sum(np.array(removed) <= sigma))]
    tuned = tune(gentle, y, sigma)
    return tune(gentle, y, sigma, tuned) if tuned.ongoing else tuned


def _fitted_to(y: FloatArray, x: FloatArray) -> FloatArray:
    return x * (y @ x / (x @ x))
