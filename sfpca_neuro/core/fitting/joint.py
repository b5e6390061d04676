"""Sparse maps fitted together: each to the data less all of the others.

Deflating one component at a time merges networks whose time courses correlate, as short, slow
series do even by chance: the first map takes in every region that follows its time course a
little. Here all components start together, and are refitted in turn.
"""

import warnings

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..side import CheckedSide
from .backfit import Backfit
from .deflation import warn_of_rank, warn_of_stop
from .joint_start import merge_duplicates, starting_courses
from .options import Options
from .rank_one import Component

# Every round renews the adaptive weights; the first and one more search for α and λ.
# More rounds follow while components have to be joined.
_ROUNDS = 5
_MAX_ROUNDS = 12
_SECOND_SEARCH = 3


def fit_jointly(
    X: FloatArray,
    wanted: int,
    sides: list[CheckedSide],
    pooled: FloatArray,
    pooling: sparse.csr_array,
    options: Options,
) -> list[Component]:
    """The components of voxels × volumes, strongest first. Both sides list their candidates for α.

    The start comes from `pooled` = ``pooling @ X``, local averages of the rows.
    """
    space, time = sides
    courses = starting_courses(pooled, wanted)
    count = len(courses)
    if count < wanted:
        warn_of_rank(wanted, count)
    if space.penalty.nonnegative:
        courses *= np.where(np.sum((pooled @ courses.T) ** 3, axis=0) < 0, -1, 1)[:, None]
    fit = Backfit(X, courses, space, time)
    for turn in range(_MAX_ROUNDS):
        if turn in (0, _SECOND_SEARCH):
            due = set(range(count))
        fit.update_maps(due)
        fit.update_courses(due)
        options.progress((turn < _ROUNDS) * wanted / (_ROUNDS + 1))
        if turn + 1 < _MAX_ROUNDS:
            due = merge_duplicates(fit.maps, fit.courses, pooled, pooling)
        if turn + 1 >= _ROUNDS and not due:
            break
    converged = (fit.converge(k, options) for k in range(count))
    components = [component for component in converged if component is not None]
    options.progress(wanted / (_ROUNDS + 1))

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
