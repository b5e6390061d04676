"""Choosing α and λ for one side, given the other."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from .arrays import FloatArray
from .chain import Chain
from .criterion import C, Candidate, Candidates
from .lattice import Lattice, Position, alpha_grid, sparsity_grid
from .penalties.adaptive import AdaptiveLasso
from .penalties.lasso import Lasso
from .result import Search
from .side import CheckedSide, Choice
from .smoothing import Roughness

_bic, _risk = attrgetter("bic"), attrgetter("risk")

# A longer side is tuned on this many samples, in blocks that are long beside any pulse.
_SAMPLE_SIZE = 24_576
_BLOCK = 2048


@dataclass(frozen=True, eq=False)
class Tuned:
    """The outcome of a search."""

    choice: Choice
    search: Search
    #: Whether the choice has a lower BIC than no component at all.
    beats_nothing: bool = True
    #: Where the BIC and the risk were lowest, for the next search to start from.
    positions: tuple[Position, Position] | None = None


def tune(side: CheckedSide, y: FloatArray, sigma: float, near: Tuned | None = None) -> Tuned:
    """Choose for `y`, whose white noise has level `sigma`; locally if `near` is given."""
    if side.fixed_choice is not None:
        return Tuned(side.fixed_choice, Search())
    sample, roughness = _spread_of_blocks(side, y)
    alphas = alpha_grid(side.roughness) if side.alphas is None else side.alphas
    levels = sparsity_grid(side.penalty) if side.levels is None else side.levels
    if side.noise == "neighbours":
        alpha, sigma = _leave_one_out(sample, roughness, alphas)
        alphas, near = np.array([alpha]), None
    candidates = Candidates(
        sample,
        roughness,
        side.penalty,
        relative=side.relative,
        sigma=None if side.noise == "background" else sigma,
        size=y.size,
        solver=side.solver,
    )
    lattice = Lattice(candidates, alphas, levels)
    if near is not None and near.positions is not None:
        by_bic, by_risk = near.positions
    else:
        lattice.survey(all_alphas=side.alphas is not None, all_levels=side.levels is not None)
        by_bic, by_risk = lattice.best(_bic), lattice.best(_risk)
    by_bic = lattice.descend(by_bic, _bic)
    chosen = lattice[by_bic]
    if C["second"]:
        chosen = lattice[lattice.descend(by_bic, _risk, keep_level=True)]
    if side.noise != "background":
        by_risk = lattice.descend(by_risk, _risk)
        if chosen.risk - lattice[by_risk].risk > C["margin"] * candidates.variance * np.sqrt(
            y.size
        ):
            chosen = lattice[by_risk]

    choice = chosen.choice
    if sample is not y and side.levels is None and choice.level:
        # The threshold carries over to the whole side; its fraction of the largest λ does not.
        penalty = chosen.subproblem.penalty.adapt(y, side.roughness.smoother(choice.alpha))
        choice = Choice(choice.alpha, min(chosen.subproblem.lam / penalty.lambda_max(y), 0.99))
    beats_nothing = lattice[by_bic].bic < candidates.energy
    return Tuned(choice, _record(candidates, chosen), beats_nothing, (by_bic, by_risk))


def _record(candidates: Candidates, chosen: Candidate) -> Search:
    tried = [candidates.tried[choice] for choice in sorted(candidates.tried)]
    criterion = np.array([each.bic if each.share_active else each.rss for each in tried])
    return Search(
        alpha=np.array([each.choice.alpha for each in tried]),
        lam=np.array([each.subproblem.lam for each in tried]),
        sparsity=np.array([each.sparsity for each in tried]),
        df=np.array([each.df for each in tried]),
        criterion=criterion / candidates.variance,
        best=tried.index(chosen),
    )


def _leave_one_out(y: FloatArray, roughness: Roughness, alphas: FloatArray) -> tuple[float, float]:
    """The α with which each entry is best predicted from the others, and the error's level."""
    linked = roughness.diagonal > 0
    if not linked.any() or not alphas.any():
        return float(alphas[0]), 0.0
    errors = {}
    for alpha in alphas[alphas > 0]:
        smoother = roughness.smoother(alpha)
        missed = (y - smoother.solve(y))[linked] / (1 - smoother.leverages()[linked])
        errors[float(alpha)] = float(np.sqrt(np.mean(missed**2)))
    alpha = min(errors, key=errors.__getitem__)
    smoother = roughness.smoother(alpha)
    residual = y - smoother.solve(y)
    return alpha, float(np.sqrt(residual @ residual / (y.size - smoother.dense_df)))


def _spread_of_blocks(side: CheckedSide, y: FloatArray) -> tuple[FloatArray, Roughness]:
    """Blocks of a long chain at evenly spaced ranks of energy, the strongest among them."""
    chain = side.roughness.chain
    same_everywhere = isinstance(side.penalty, Lasso | AdaptiveLasso)
    if chain is None or not same_everywhere or y.size <= 1.5 * _SAMPLE_SIZE:
        return y, side.roughness
    starts = np.concatenate(
        [
            start + np.linspace(0, length, -(-length // _BLOCK), endpoint=False).astype(np.intp)
            for start, length in zip(chain.starts, chain.lengths, strict=True)
        ]
    )
    lengths = np.diff(starts, append=y.size)
    strongest_first = np.argsort(-np.add.reduceat(y**2, starts) / lengths)
    ranks = np.linspace(0, starts.size, round(_SAMPLE_SIZE / lengths.mean()), endpoint=False)
    kept = np.zeros(starts.size, bool)
    kept[strongest_first[ranks.astype(np.intp)]] = True
    return y[np.repeat(kept, lengths)], Roughness(Chain(lengths[kept], chain.order))
