"""Components of a recording, with the filters and rules that read their sources from new data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .alternation import unit
from .arrays import FloatArray
from .decompose import Options, collect, find_components
from .noise import robust_spread
from .penalties.adaptive import AdaptiveLasso
from .readout import Readout, SourceRule
from .residual import Residual
from .result import SFPCAResult
from .side import CheckedSide, Side, Subproblem
from .tuning import Tuned, tune
from .variance import explained_variance_ratio

# Share of the largest variance below which a direction holds only single-precision rounding.
_RANK_TOL = 1e-12
R = dict(rounds=5, shrink=0.01)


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
    """Decompose channels × samples, already scaled and centred."""
    options = Options(tol=tol, max_iter=max_iter)
    n, p = X.shape
    space, time = CheckedSide(u, n), CheckedSide(v, p)
    gram = X @ X.T
    totals = X.sum(axis=1)
    variances, directions = np.linalg.eigh(gram - np.outer(totals, totals) / p)
    basis = directions[:, variances > _RANK_TOL * variances[-1]]
    residual = Residual(X, gram if n <= p else None)

    components = []
    maps, sources = np.empty((n, 0)), np.empty((0, p))
    rules: list[SourceRule] = []
    refinements = []
    rank = basis.shape[1]
    for component in find_components(residual, n_components, [space, time], options, rank):
        vector = component.u.vector
        # Inside the data's own subspace, so that cleaning keeps references and projections.
        inside = vector if rank == n else basis @ (basis.T @ vector)
        pattern = unit(inside)
        y = pattern @ X - (pattern @ maps) @ sources
        scale = component.v.scale * float(np.linalg.norm(inside))
        rule, source = _rule(time, component.v.subproblem, y, scale)
        components.append(component)
        maps, sources = np.column_stack([maps, pattern]), np.vstack([sources, source])
        rules.append(rule)
        refinements.append(_refine(X, gram, basis, time, pattern, source, component.v.tuned, rule))
        if progress is not None:
            progress()

    plain = Readout(maps, maps, tuple(rules))
    refined = Readout(
        np.array([each[0] for each in refinements]).reshape(-1, n).T,
        np.array([each[1] for each in refinements]).reshape(-1, n).T,
        tuple(each[2] for each in refinements),
    )
    ratios = explained_variance_ratio(float(np.trace(gram)), maps.T @ X, maps, sources)
    return SourceFit(collect(components, X.shape, tol), plain, refined, sources, ratios)


def _rule(
    time: CheckedSide, subproblem: Subproblem, y: FloatArray, scale: float = 1.0
) -> tuple[SourceRule, FloatArray]:
    """The rule, and its source, of a subproblem that was set up for `scale` × y."""
    penalty = time.unbound_penalty
    adapted = subproblem.penalty
    if isinstance(adapted, AdaptiveLasso) and adapted.reference is not None:
        penalty = replace(adapted, reference=adapted.reference / scale, _weights=None)
    rule = SourceRule(subproblem.smoother.alpha, subproblem.lam / scale, 1.0, penalty)
    x = rule.read(y, time.roughness)
    gain = float(y @ x / (x @ x)) if x.any() else 1.0
    return replace(rule, gain=gain), gain * x


def _refine(
    X: FloatArray,
    gram: FloatArray,
    basis: FloatArray,
    time: CheckedSide,
    pattern: FloatArray,
    source: FloatArray,
    tuned: Tuned,
    rule: SourceRule,
) -> tuple[FloatArray, FloatArray, SourceRule]:
    """The filter, map and rule that isolate one component best from all other activity."""
    weights = pattern
    for _ in range(R["rounds"]):
        if not source.any():
            break
        explained = X @ unit(source)
        pattern = unit(explained)
        rest = basis.T @ (gram - np.outer(explained, explained)) @ basis
        rest += R["shrink"] * np.trace(rest) / len(rest) * np.eye(len(rest))
        weights = basis @ np.linalg.solve(rest, basis.T @ pattern)
        weights /= weights @ pattern
        y = weights @ X
        tuned = tune(time, y, robust_spread(y))
        rule, source = _rule(time, time.subproblem(tuned.choice, y), y)
    if source.any():
        pattern = basis @ (basis.T @ (X @ source)) / (source @ source)
    return weights, pattern, rule
