"""Sparse maps fitted together: each to the data less all of the others.

Deflating one component at a time merges networks whose time courses correlate, as short, slow
series do even by chance: the first map takes in every region that follows its time course a
little. Here all components start together, and are refitted in turn.
"""

import warnings
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .alternation import Pair, alternate, unit
from .arrays import FloatArray
from .convergence import warn_unconverged
from .decompose import Options, collect, find_components
from .joint_readout import least_squares_filters, make_readout
from .joint_start import merge_duplicates, starting_courses
from .map_search import MapSearch
from .rank_one import Component, FittedSide
from .readout import Readout
from .residual import Residual
from .result import SFPCAResult
from .side import CheckedSide, Side
from .tuning import Tuned, tune

# Every round renews the adaptive weights; the first and one more search for α and λ.
_ROUNDS = 5
_SECOND_SEARCH = 3
_NOISE_MARGIN = 2.0


@dataclass(frozen=True, eq=False)
class JointFit:
    """The components, strongest first, and how to read their time courses from any data."""

    result: SFPCAResult
    readout: Readout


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


def fit_jointly(
    X: FloatArray,
    n_components: int,
    u: Side,
    v: Side,
    pooling: sparse.csr_array,
    *,
    tol: float,
    max_iter: int,
    progress: Callable[[float], object] = lambda share: None,
) -> JointFit:
    """Decompose voxels × volumes, which is neither changed nor copied.

    Both sides list their candidates for α. The start comes from ``pooling @ X``, local averages
    of the rows. `progress` is told each further share of the work that is done.
    """
    options = Options(tol=tol, max_iter=max_iter)
    space, time = CheckedSide(u, X.shape[0]), CheckedSide(v, X.shape[1])
    if space.levels is None or space.levels.any():
        components = _backfit(X, n_components, space, time, pooling @ X, options, progress)
    else:  # only sparsity can tell one rotation of the components from another
        components = []
        for component in find_components(Residual(X), n_components, [space, time], options):
            components.append(component)
            progress(1 / n_components)
    result = collect(components, X.shape, tol)
    choices = [component.v.tuned.choice for component in components]
    return JointFit(result, make_readout(X, result.u, (result.v * result.d).T, time, choices))


def _backfit(
    X: FloatArray,
    wanted: int,
    space: CheckedSide,
    time: CheckedSide,
    pooled: FloatArray,
    options: Options,
    progress: Callable[[float], object],
) -> list[Component]:
    courses = starting_courses(pooled, wanted)
    count = len(courses)
    if count < wanted:
        warnings.warn(
            f"n_components={wanted} is more than the data hold: their rank is {count}; "
            f"returning {count} components.",
            stacklevel=5,
        )
    share = 1 / (count * (_ROUNDS + 1))
    search = MapSearch(space)
    maps = np.linalg.pinv(courses).T @ X.T
    in_space: dict[int, Tuned] = {}
    in_time: dict[int, Tuned] = {}
    sigmas, due = np.zeros(count), set(range(count))
    for turn in range(_ROUNDS):
        if turn == _SECOND_SEARCH:
            due = set(range(count))
        projections, overlaps = courses @ X.T, courses @ courses.T
        for k in range(count):
            # At first, least squares has already given each map its own share of the data.
            y = maps[k] + projections[k] - overlaps[k] @ maps if turn else maps[k].copy()
            if k in due:
                near = in_space[k].choice if turn else None
                in_space[k], subproblem, sigmas[k] = search.tune(y, near)
            else:
                subproblem = search.subproblem(in_space[k].choice, y)
            maps[k] = _fitted_to(y, subproblem.solve(y, None, 1e-3))
            progress(share)
        filters = least_squares_filters(maps)
        for k, y in enumerate(filters @ X):
            if k in due:
                in_time[k] = _tune_time(time, y, sigmas[k] * np.linalg.norm(filters[k]))
            courses[k] = unit(time.subproblem(in_time[k].choice, y).solve(y, None, 1e-6))
            maps[k] *= y @ courses[k]
        due = merge_duplicates(maps, courses, pooled) if turn < _SECOND_SEARCH else set()

    components = []
    for k in range(count):
        pair = Pair(_LessOthers(X, maps, courses, k), [unit(maps[k]), courses[k]])
        component = _converge(pair, search, time, (in_space[k], in_time[k]), options)
        maps[k], courses[k] = component.d * component.u.vector, component.v.vector
        components.append(component)
        progress(share)
    components = [components[k] for k in _by_added_variance(X, maps, courses)]
    for k, component in enumerate(components):
        if component.last_change > options.tol:
            warn_unconverged(
                f"Component {k} did not converge in max_iter={options.max_iter} iterations: "
                f"tol={options.tol:g} was asked for, and {component.last_change:.2g} reached."
            )
    return components


def _tune_time(time: CheckedSide, y: FloatArray, sigma: float) -> Tuned:
    """Tune among the α that take no more from y than noise of level `sigma` can account for."""
    assert time.alphas is not None
    removed = [np.std(y - time.roughness.smoother(alpha).solve(y)) for alpha in time.alphas]
    gentle = copy(time)
    gentle.alphas = time.alphas[: max(1, np.sum(np.array(removed) <= _NOISE_MARGIN * sigma))]
    return tune(gentle, y, sigma)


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


def _fitted_to(y: FloatArray, x: FloatArray) -> FloatArray:
    return x * (y @ x / (x @ x))


def _converge(
    pair: Pair,
    search: MapSearch,
    time: CheckedSide,
    tuned: tuple[Tuned, Tuned],
    options: Options,
) -> Component:
    """Solve the rank-one problem of one component, with its weights and parameters fixed."""
    in_time = time.roughness.smoother(tuned[1].choice.alpha)
    pair.vectors[1] = pair.vectors[1] / in_time.norm(pair.vectors[1])
    y = pair.target(0)
    subproblems = [search.subproblem(tuned[0].choice, y)]
    pair.update(0, subproblems[0], y, 1e-4)
    subproblems.append(time.subproblem(tuned[1].choice, pair.target(1)))
    objective, change = alternate(pair, subproblems, options.tol, options.max_iter)

    vectors = [unit(vector) for vector in pair.vectors]
    sign = np.sign(vectors[0][np.abs(vectors[0]).argmax()])
    u, v = (
        FittedSide(
            vector=sign * vectors[i] + 0.0,  # adding zero turns -0.0 into 0.0
            subproblem=subproblems[i],
            tuned=tuned[i],
            sparsity=tuned[i].choice.level,
            df=subproblems[i].df(solution),
            scale=float(np.linalg.norm(pair.vectors[1 - i])),
        )
        for i, solution in enumerate(pair.solutions)
        if solution is not None
    )
    d = float(vectors[1] @ pair.residual.transpose_times(vectors[0]))
    return Component(u, d, v, objective, change)
