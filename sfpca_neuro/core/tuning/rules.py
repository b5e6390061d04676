"""Choosing α and λ for one side, given the other, under each model of the noise.

In: the side, and its target y. Out: the choice, and the record of the search. It minimises

- against white noise, RSS/σ² + log(p)·df, after which Stein's risk refines α;
- against a background, RSS/σ² + τ·log(p/τ)·df + c·(active samples), with τ the correlation length;
- for a map, the error of leave-one-out cross-validation for α, and then BIC for λ.

`tune_map` and `tune_events` serve the fit of events.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import fft

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from ..result import Search
from ..side import CheckedSide, Choice
from . import event_constants as constants
from . import paper_constants
from .criterion import AIC, Bic, Candidate, Candidates
from .lattice import Lattice, Position, alpha_grid
from .leave_one_out import leave_one_out_alpha
from .noise import correlation_length, robust_spread
from .sampling import spread_of_blocks

_NOISE_FLOOR = 1e-4  # of the signal: a tolerance, so that exact data can be tuned too
_MAX_HALVINGS = 10  # an iteration limit


@dataclass(frozen=True, eq=False)
class Tuned:
    """The outcome of a search."""

    choice: Choice
    search: Search
    #: Under the background model: nothing stands out. A search `near` this one keeps bursts.
    ongoing: bool = False
    #: The place on the lattice for a local search to start from.
    lowest_bic: Position | None = None


def tune(
    side: CheckedSide,
    y: FloatArray,
    sigma: float,
    near: Tuned | None = None,
    *,
    of_pulses: bool = False,
) -> Tuned:
    """Choose for `y`, whose white noise has level `sigma`.

    The search for transients is local if it is `near` an earlier one. `of_pulses` says
    that the other side holds transients.
    """
    if side.fixed_choice is not None:
        return Tuned(side.fixed_choice, Search())
    candidates = Candidates(side, *spread_of_blocks(side, y))
    alphas = alpha_grid(side.roughness) if side.alphas is None else side.alphas
    if side.noise == "neighbours":
        tuned = _from_neighbours(side, candidates, alphas, of_pulses)
    else:
        lattice = Lattice(side, candidates, alphas)
        if side.noise == "white":
            tuned = _against_white_noise(lattice, y.size, sigma)
        else:
            tuned = _against_background(lattice, y, side.roughness, near)
    if candidates.y is y or side.levels is not None or not tuned.choice.level:
        return tuned
    # The threshold carries over from the sample; its fraction of the largest λ does not.
    sampled = candidates[tuned.choice].subproblem
    penalty = sampled.penalty.adapt(y, side.roughness.smoother(tuned.choice.alpha))
    level = min(sampled.lam / penalty.lambda_max(y), paper_constants.MOST_SPARSE)
    return replace(tuned, choice=Choice(tuned.choice.alpha, level))


def _against_white_noise(lattice: Lattice, size: int, sigma: float) -> Tuned:
    """λ by BIC; then α by risk, since BIC oversmooths; then back off if the truth is dense."""
    candidates = lattice.candidates
    bic = Bic(_floored(sigma**2, candidates), max(np.log(size), AIC))
    risk = partial(Candidate.risk, variance=bic.variance)
    lowest = lattice.minimise(bic, None)
    row, column = lattice.descend(lowest, risk)
    tie = risk(lattice[row, column]) + paper_constants.RISK_TIE * bic.variance
    # Smoothing drags the edges of a pulse outwards, so of equals the tighter is taken.
    while row and risk(lattice[row - 1, column]) <= tie:
        if lattice[row - 1, column].n_active >= lattice[row, column].n_active:
            break
        row -= 1
    chosen = lattice[row, column]

    signal = max(candidates.energy - candidates.y.size * bic.variance, 0)
    if risk(chosen) > candidates.energy - signal**2 / candidates.energy:  # the SVD's risk
        chosen = min(lattice[lattice.least_sparse(risk)], lattice[0, 0], key=risk)
    return Tuned(chosen.choice, _record(candidates, bic, chosen), False, lowest)


def _against_background(
    lattice: Lattice, y: FloatArray, roughness: Roughness, near: Tuned | None
) -> Tuned:
    """Keep what stands out from the ongoing activity, or its strongest bursts if `near` says so."""
    candidates = lattice.candidates
    variance = _floored(robust_spread(y) ** 2, candidates)
    # Counting independent samples keeps the rule the same at any sampling rate.
    length = correlation_length(y, roughness)
    per_df = length * max(np.log(y.size / length), AIC)
    bic = Bic(variance, per_df, paper_constants.PER_TRANSIENT_SAMPLE)
    if near is not None and near.ongoing:
        return _keep_bursts(lattice, replace(bic, per_df=length * AIC))
    lowest = lattice.minimise(bic, None if near is None else near.lowest_bic)
    chosen = lattice[lowest]
    # The standard deviation of the energy of a Gaussian background.
    chance = variance * np.sqrt(2 * length * candidates.y.size)
    ongoing = bool(candidates.energy - bic(chosen) < paper_constants.TRANSIENT_EVIDENCE * chance)
    return Tuned(chosen.choice, _record(candidates, bic, chosen), ongoing, lowest)


def _keep_bursts(lattice: Lattice, bic: Bic) -> Tuned:
    """Halve the prices until enough of y is explained."""
    least = paper_constants.BURST_SHARE * lattice.candidates.energy
    for _ in range(_MAX_HALVINGS):
        bic = replace(bic, variance=bic.variance / 2)
        lowest = lattice.minimise(bic, None)
        if lattice[lowest].explained >= least:
            break
    chosen = lattice[lowest]
    return Tuned(chosen.choice, _record(lattice.candidates, bic, chosen), True, lowest)


def _from_neighbours(
    side: CheckedSide, candidates: Candidates, alphas: FloatArray, of_pulses: bool
) -> Tuned:
    """α by leaving out one entry at a time; then λ by BIC, with the noise that this leaves."""
    y, roughness = candidates.y, candidates.roughness
    alpha, variance = float(alphas[0]), 0.0
    if roughness.diagonal.any() and alphas.any():
        alpha = leave_one_out_alpha(y, roughness, alphas[alphas > 0], of_pulses=of_pulses)
        smoother = roughness.smoother(alpha)
        variance = np.sum((y - smoother.solve(y)) ** 2) / (y.size - smoother.dense_df)
    lattice = Lattice(side, candidates, np.array([alpha]))
    bic = Bic(_floored(variance, candidates), max(np.log(y.size), AIC))
    lattice.minimise(bic, None)
    least = paper_constants.TRIMMED_MAP * lattice[0, 0].length
    trimmed = [each for each in candidates.tried.values() if each.length >= least]
    chosen = min(trimmed, key=bic)
    return Tuned(chosen.choice, _record(candidates, bic, chosen))


def _floored(variance: float, candidates: Candidates) -> float:
    return max(variance, _NOISE_FLOOR**2 * candidates.energy / candidates.y.size)


def _record(candidates: Candidates, bic: Bic, chosen: Candidate) -> Search:
    tried = [candidates.tried[choice] for choice in sorted(candidates.tried)]
    return Search(
        alpha=np.array([each.choice.alpha for each in tried]),
        lam=np.array([each.subproblem.lam for each in tried]),
        sparsity=np.array([each.sparsity for each in tried]),
        df=np.array([each.df for each in tried]),
        criterion=np.array([each.rss + bic.price(each) for each in tried]) / bic.variance,
        best=tried.index(chosen),
    )


def tune_map(side: CheckedSide, y: FloatArray, error: FloatArray) -> Tuned:
    """Choose for a map `y` of which `error` is a sample of the noise: α by the risk, λ by BIC.

    Ongoing activity makes most of that noise smooth, and smoothing can only remove the rest.
    """
    if side.fixed_choice is not None:
        return Tuned(side.fixed_choice, Search())
    candidates = Candidates(side, y, side.roughness)
    rough = side.roughness.differences(error)
    variance = _floored(float(rough @ rough) / (2 * y.size), candidates)
    # Coarser grids than the paper's fit has, which reach lighter smoothing.
    alphas = alpha_grid(side.roughness, lightest=1e-3) if side.alphas is None else side.alphas
    if side.alphas is None and alphas.size > 1:
        alphas = alphas[1::2]
    levels = np.append(0, 4.0 ** np.arange(-3, 0)) if side.levels is None else side.levels
    lattice = Lattice(side, candidates, alphas, levels)
    risk, bic = Bic(variance, AIC), Bic(variance, max(np.log(y.size), AIC))
    row, _ = lattice.descend((min(2, alphas.size - 1), 0), risk)
    chosen = lattice[row, 0]
    for column in range(1, levels.size):
        chosen = min(chosen, lattice[row, column], key=bic)
        if lattice[row, column].rss >= bic(chosen):  # more zeros only lose more
            break
    return Tuned(chosen.choice, _record(candidates, risk, chosen))


def tune_events(side: CheckedSide, source: FloatArray, threshold: float, sparsity: float) -> Tuned:
    """Choose α for a `source` that is free of noise already, and is given without its zeros.

    The criterion is the share of its energy that smoothing loses, plus a price on log df.
    """
    size = fft.next_fast_len(max(source.size, 256), real=True)
    power = np.abs(fft.rfft(source, size)) ** 2
    edges = np.unique(np.geomspace(1, power.size, 80).astype(np.intp) - 1)
    widths = np.diff(edges, append=power.size)
    curvature = (2 * np.sin(np.pi * (edges + (widths - 1) / 2) / size)) ** 4
    alphas = 2.0 ** np.arange(-6, 31) if side.alphas is None else side.alphas
    gains = 1 / (1 + alphas[:, None] * curvature)
    lost = (1 - gains) ** 2 @ np.add.reduceat(power, edges) / (power.sum() or 1)
    df = max(source.size, 1) * gains @ widths / power.size
    criterion = lost / constants.SMOOTHING_PRICE + np.log(df)
    best = int(criterion.argmin())
    near = slice(max(best - 6, 0), best + 4) if side.alphas is None else slice(0, None)
    tried = np.asarray(alphas[near], float)
    lams, levels = (np.full(tried.size, value) for value in (threshold, sparsity))
    search = Search(tried, lams, levels, df[near], criterion[near], best - near.start)
    return Tuned(Choice(float(alphas[best]), sparsity), search if alphas.size > 1 else Search())
