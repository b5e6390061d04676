"""Components of a recording, with the filters and rules that read their sources from new data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..fitting.alternation import unit
from ..fitting.decompose import Options, collect, find_components
from ..fitting.rank_one import FittedSide
from ..fitting.residual import Residual
from ..fitting.variance import explained_variance_ratio
from ..result import SFPCAResult
from ..side import CheckedSide, Choice, Side
from ..tuning.noise import robust_spread
from ..tuning.rules import tune
from .readout import Readout, SourceRule
from .refinement import WhitenedFilters

# Share of the largest variance below which a direction holds only single-precision rounding.
_RANK_TOL = 1e-12

Reader = tuple[FloatArray, FloatArray, SourceRule]  # filter, map and rule of one component


@dataclass(frozen=True, eq=False)
class SourceFit:
    """`plain` reads the fitted `sources`; `refined` reads each alone, through a whitened filter."""

    result: SFPCAResult
    plain: Readout
    refined: Readout
    sources: FloatArray
    explained_variance_ratio: FloatArray


def fit_sources(
    X: FloatArray,
    n_components: int | str,
    u: Side,
    v: Side,
    *,
    tol: float = 1e-6,
    max_iter: int = 1000,
    progress: Callable[[], object] | None = None,
) -> SourceFit:
    """Decompose channels × samples, already scaled and centred; `v.lam` is a fraction."""
    n, p = X.shape
    space, time = CheckedSide(u, n), CheckedSide(replace(v, relative=True), p)
    options = Options(tol=tol, max_iter=max_iter, distinct=time.noise == "background")
    gram = X @ X.T
    totals = X.sum(axis=1)
    variances, directions = np.linalg.eigh(gram - np.outer(totals, totals) / p)
    basis = directions[:, variances > _RANK_TOL * variances[-1]]
    rank = basis.shape[1]
    residual = Residual(X, gram if n <= p else None)
    whitened = WhitenedFilters(X, gram, basis)

    components = []
    plain: list[Reader] = []
    refined: list[Reader] = []
    maps, sources = np.empty((n, 0)), np.empty((0, p))
    for component in find_components(residual, n_components, [space, time], options, rank):
        pattern = component.u.vector
        if rank < n:  # inside the data's own subspace, cleaning keeps references and projections
            pattern = unit(basis @ (basis.T @ pattern))
        weights = residual.filter_of(pattern)
        y = weights @ X - (weights @ maps) @ sources
        choice = Choice(component.v.subproblem.smoother.alpha, component.v.sparsity)
        rule, source = _rule(time, choice, y)
        components.append(component)
        plain.append((weights, pattern, rule))
        refined.append(_refine(whitened, time, component.v, source) or plain[-1])
        maps, sources = np.column_stack([maps, pattern]), np.vstack([sources, source])
        if progress is not None:
            progress()

    return SourceFit(
        result=collect(components, X.shape, tol),
        plain=_readout(plain, n),
        refined=_readout(refined, n),
        sources=sources,
        explained_variance_ratio=explained_variance_ratio(
            float(np.trace(gram)), maps.T @ X, maps, sources
        ),
    )


def _rule(time: CheckedSide, choice: Choice, y: FloatArray) -> tuple[SourceRule, FloatArray]:
    """The rule that holds `choice` as absolute thresholds, and its source for `y`."""
    subproblem = time.subproblem(choice, y)
    x = subproblem.solve(y, None, SourceRule.TOL) + 0.0
    gain = float(y @ x / (x @ x)) if x.any() else 1.0
    return SourceRule(choice.alpha, subproblem.lam, gain, time.unbound_penalty), gain * x


def _refine(
    whitened: WhitenedFilters, time: CheckedSide, fitted: FittedSide, source: FloatArray
) -> Reader | None:
    if not source.any():
        return None
    choice = Choice(fitted.subproblem.smoother.alpha, fitted.sparsity)
    if fitted.tuned.ongoing or not choice.level:  # no pulses to sharpen
        weights = whitened.filter_for(source)
        y = whitened.output(weights)
    else:
        weights, y = whitened.sharpen(source)
        choice = tune(
            time, y, robust_spread(time.roughness.differences(y)) / np.sqrt(2), isolated=True
        ).choice
    rule, source = _rule(time, choice, y)
    return (weights, whitened.regress(source), rule) if source.any() else None


def _readout(readers: list[Reader], n: int) -> Readout:
    filters, maps = (np.array([each[i] for each in readers]).reshape(-1, n).T for i in (0, 1))
    return Readout(filters, maps, tuple(each[2] for each in readers))
