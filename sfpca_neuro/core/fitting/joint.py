"""Sparse maps fitted together: each to the data less all of the others.

Deflating one component at a time merges networks whose time courses correlate, as short, slow
series do even by chance: the first map takes in every region that follows its time course a
little. Here all components start together, and are refitted in turn.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..convergence import warn_unconverged
from ..events.joint_readout import make_readout
from ..events.readout import Readout
from ..result import SFPCAResult
from ..side import CheckedSide, Side
from .backfit import Backfit
from .decompose import Options, collect, find_components
from .joint_start import merge_duplicates, starting_courses
from .rank_one import Component
from .residual import Residual

# Every round renews the adaptive weights; the first and one more search for α and λ.
# More rounds follow while components have to be joined.
_ROUNDS = 5
_MAX_ROUNDS = 12
_SECOND_SEARCH = 3


@dataclass(frozen=True, eq=False)
class JointFit:
    """The components, strongest first, and how to read their time courses from any data."""

    result: SFPCAResult
    readout: Readout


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
        components = _backfit(X, n_components, space, time, pooling, options, progress)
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
    pooling: sparse.csr_array,
    options: Options,
    progress: Callable[[float], object],
) -> list[Component]:
    pooled = pooling @ X
    courses = starting_courses(pooled, wanted)
    count = len(courses)
    if count < wanted:
        warnings.warn(
            f"n_components={wanted} is more than the data hold: their rank is {count}; "
            f"returning {count} components.",
            stacklevel=5,
        )
    fit = Backfit(X, courses, space, time)
    for turn in range(_MAX_ROUNDS):
        if turn in (0, _SECOND_SEARCH):
            due = set(range(count))
        fit.update_maps(due)
        fit.update_courses(due)
        progress((turn < _ROUNDS) / (_ROUNDS + 1))
        if turn + 1 < _MAX_ROUNDS:
            due = merge_duplicates(fit.maps, fit.courses, pooled, pooling)
        if turn + 1 >= _ROUNDS and not due:
            break
    converged = (fit.converge(k, options) for k in range(count))
    components = [component for component in converged if component is not None]
    progress(1 / (_ROUNDS + 1))

    if len(components) < count:
        cause = f"{space.lam_name} and {time.lam_name} are together so large that"
        if not components:
            raise ValueError(f"{cause} every component is zero.")
        warnings.warn(f"{cause} only {len(components)} components are not zero.", stacklevel=5)
    left = fit.maps.any(axis=1)
    components = [components[k] for k in _by_added_variance(X, fit.maps[left], fit.courses[left])]
    for k, component in enumerate(components):
        if component.last_change > options.tol:
            warn_unconverged(
                f"Component {k} did not converge in max_iter={options.max_iter} iterations: "
                f"tol={options.tol:g} was asked for, and {component.last_change:.2g} reached."
            )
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
