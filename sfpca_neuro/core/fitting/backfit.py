"""The steps of a joint fit, in each of which a component sees the data less all the others."""

from copy import copy

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Subproblem
from ..tuning.map_search import MapSearch
from ..tuning.rules import Tuned, tune
from .alternation import Pair, Vanished, alternate, unit
from .options import Options
from .rank_one import Component, FittedSide
from .residual import Residual

_NOISE_MARGIN = 2.0


class Backfit:
    """X ≈ mapsᵀ·courses, with `maps` (K, n), and `courses` (K, p) of unit length."""

    def __init__(
        self, X: FloatArray, courses: FloatArray, space: CheckedSide, time: CheckedSide
    ) -> None:
        self.courses = courses
        self.maps = np.linalg.pinv(courses).T @ X.T
        self._X, self._search, self._time = X, MapSearch(space), time
        self._in_space: dict[int, Tuned] = {}
        self._in_time: dict[int, Tuned] = {}
        self._subproblems: dict[int, Subproblem] = {}
        self._sigmas = np.zeros(len(courses))

    def update_maps(self, due: set[int]) -> None:
        """Refit each map with new adaptive weights; search α and λ for those that are `due`."""
        maps, first = self.maps, not self._in_space
        projections, overlaps = self.courses @ self._X.T, self.courses @ self.courses.T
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
            if k in due:
                self._in_time[k] = _tune_time(self._time, y, self._sigmas[k])
            subproblem = self._time.subproblem(self._in_time[k].choice, y)
            courses[k] = _fitted_to(y, subproblem.solve(y, None, 1e-6))
        _move_scale(courses, maps)

    def converge(self, k: int, options: Options) -> Component | None:
        """Solve the rank-one problem of component `k`; None if its penalties zero it."""
        maps, courses = self.maps, self.courses
        pair = Pair(_LessOthers(self._X, maps, courses, k), [unit(maps[k]), courses[k]])
        tuned = (self._in_space[k], self._in_time[k])
        try:
            component = _converge(
                pair, self._search, self._subproblems[k], self._time, tuned, options
            )
        except Vanished:
            maps[k] = 0
            return None
        maps[k], courses[k] = component.d * component.u.vector, component.v.vector
        return component


class _LessOthers(Residual):
    """X − mapsᵀ·courses, but for component `k`."""

    def __init__(self, X: FloatArray, maps: FloatArray, courses: FloatArray, k: int) -> None:
        super().__init__(X)
        self._data, self._maps, self._courses = X, maps, courses.copy()
        self._courses[k] = 0

    def times(self, v: FloatArray) -> FloatArray:
        return self._data @ v - (self._courses @ v) @ self._maps

    def transpose_times(self, u: FloatArray) -> FloatArray:
        rows = np.flatnonzero(u)
        if rows.size > u.size // 8:
            return u @ self._data - (self._maps @ u) @ self._courses
        return u[rows] @ self._data[rows] - (self._maps[:, rows] @ u[rows]) @ self._courses


def _move_scale(source: FloatArray, target: FloatArray) -> None:
    """Give the rows of `source` unit length, and those of `target` their scale, in place."""
    lengths = np.linalg.norm(source, axis=1, keepdims=True)
    source /= lengths
    target *= lengths


def _tune_time(time: CheckedSide, y: FloatArray, sigma: float) -> Tuned:
    """Tune among the α that take no more from y than noise of level `sigma` can account for."""
    assert time.alphas is not None
    removed = [np.std(y - time.roughness.smoother(alpha).solve(y)) for alpha in time.alphas]
    gentle = copy(time)
    gentle.alphas = time.alphas[: max(1, np.sum(np.array(removed) <= _NOISE_MARGIN * sigma))]
    tuned = tune(gentle, y, sigma)
    return tune(gentle, y, sigma, tuned.afresh()) if tuned.ongoing else tuned


def _fitted_to(y: FloatArray, x: FloatArray) -> FloatArray:
    return x * (y @ x / (x @ x))


def _converge(
    pair: Pair,
    search: MapSearch,
    in_space: Subproblem,
    time: CheckedSide,
    tuned: tuple[Tuned, Tuned],
    options: Options,
) -> Component:
    """Solve the rank-one problem of one component, with its weights and parameters fixed."""
    in_time = time.roughness.smoother(tuned[1].choice.alpha)
    pair.vectors[1] = pair.vectors[1] / in_time.norm(pair.vectors[1])
    y = pair.target(0)
    subproblems = [search.rescaled(in_space, tuned[0].choice, y)]
    pair.update(0, subproblems[0], y, 1e-4)
    subproblems.append(time.subproblem(tuned[1].choice, pair.target(1)))
    objective, change = alternate(pair, subproblems, options.tol, options.max_iter)

    vectors = [unit(vector) for vector in pair.vectors]
    signed = any(each.penalty.nonnegative for each in subproblems)
    sign = 1.0 if signed else np.sign(vectors[0][np.abs(vectors[0]).argmax()])
    u, v = (
        FittedSide(
            vector=sign * vectors[i] + 0.0,  # adding zero turns -0.0 into 0.0
            subproblem=subproblems[i],
            tuned=tuned[i],
            sparsity=tuned[i].choice.level,
            df=subproblems[i].df(solution),
        )
        for i, solution in enumerate(pair.solutions)
        if solution is not None
    )
    d = float(vectors[1] @ pair.residual.transpose_times(vectors[0]))
    return Component(u, d, v, objective, change)
