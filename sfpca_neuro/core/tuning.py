"""Choosing α and λ for one side, given the other, under each model of the noise."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .arrays import FloatArray
from .criterion import Bic, Candidate, Candidates
from .lattice import Lattice, Position, alpha_grid
from .noise import correlation_length, robust_spread
from .result import Search
from .sampling import spread_of_blocks
from .side import CheckedSide, Choice

# Noise is taken to be at least this share of the signal, so that exact data can be tuned too.
_NOISE_FLOOR = 1e-4
# Risks closer than this many σ² cannot be told apart.
_RISK_TIE = 2.0
# Sparsity must remove this share of the SVD's estimated error, or it is given up.
_LEAST_GAIN = 0.1
# The prices, in background variances, of an active sample among transients, and of a degree of
# freedom and an active sample where there are none.
_PER_TRANSIENT_SAMPLE = 1.5
_PER_ONGOING_DF, _PER_ONGOING_SAMPLE = 0.8, 0.4


@dataclass(frozen=True, eq=False)
class Tuned:
    """The outcome of a search."""

    choice: Choice
    search: Search
    #: True if, under the background model, nothing stood out and bursts were kept instead.
    ongoing: bool = False
    #: Where the rule's first and second criterion were lowest, for the next search to start from.
    positions: tuple[Position | None, Position | None] = (None, None)


def tune(side: CheckedSide, y: FloatArray, sigma: float, near: Tuned | None = None) -> Tuned:
    """Choose for `y`, whose white noise has level `sigma`; locally if `near` is given."""
    if side.fixed_choice is not None:
        return Tuned(side.fixed_choice, Search())
    candidates = Candidates(side, *spread_of_blocks(side, y))
    alphas = alpha_grid(side.roughness) if side.alphas is None else side.alphas
    if side.noise == "neighbours":
        tuned = _from_neighbours(side, candidates, alphas)
    else:
        lattice = Lattice(side, candidates, alphas)
        starts = (None, None) if near is None else near.positions
        if side.noise == "white":
            tuned = _against_white_noise(lattice, y.size, sigma, *starts)
        else:
            tuned = _against_background(lattice, y.size, *starts)
    if candidates.y is y or side.levels is not None or not tuned.choice.level:
        return tuned
    # The threshold carries over from the sample; its fraction of the largest λ does not.
    sampled = candidates[tuned.choice].subproblem
    penalty = sampled.penalty.adapt(y, side.roughness.smoother(tuned.choice.alpha))
    level = min(sampled.lam / penalty.lambda_max(y), 0.9)
    return replace(tuned, choice=Choice(tuned.choice.alpha, level))


def _against_white_noise(
    lattice: Lattice, size: int, sigma: float, first: Position | None, second: Position | None
) -> Tuned:
    """λ by BIC; then α by risk, since BIC oversmooths; then back off if the truth is dense."""
    candidates = lattice.candidates
    bic = Bic(_floored(sigma**2, candidates), max(np.log(size), 2))
    risk = partial(Candidate.risk, variance=bic.variance)
    lowest = lattice.minimise(bic, first)
    row, column = lattice.descend(lowest, risk)
    tie = risk(lattice[row, column]) + _RISK_TIE * bic.variance
    # Smoothing drags the edges of a pulse outwards, so of equals the tighter is taken.
    while row and risk(lattice[row - 1, column]) <= tie:
        if lattice[row - 1, column].n_active >= lattice[row, column].n_active:
            break
        row -= 1
    chosen = lattice[row, column]

    dense = lattice.least_sparse(risk, None if second is None else second[0])
    noise = candidates.y.size * bic.variance
    svd_error = noise * max(1 - noise / candidates.energy, 0)
    if risk(chosen) > risk(lattice[0, 0]) - _LEAST_GAIN * svd_error:
        chosen = min(lattice[dense], lattice[0, 0], key=risk)
    return Tuned(chosen.choice, _record(candidates, bic, chosen), positions=(lowest, dense))


def _against_background(
    lattice: Lattice, size: int, first: Position | None, second: Position | None
) -> Tuned:
    """Keep what stands out from the ongoing activity; if nothing does, its strongest bursts."""
    candidates = lattice.candidates
    variance = _floored(robust_spread(candidates.y) ** 2, candidates)
    # Counting independent samples keeps the rule the same at any sampling rate.
    length = correlation_length(candidates.y, candidates.roughness)
    bic = Bic(variance, length * max(np.log(size / length), 2), _PER_TRANSIENT_SAMPLE)
    first = lattice.minimise(bic, first)
    chosen = lattice[first]
    gain = candidates.energy - bic(chosen)
    ongoing = gain < min(0.05 * candidates.energy, 2 * bic.price(chosen))
    if ongoing:
        bic = Bic(variance, length * _PER_ONGOING_DF, _PER_ONGOING_SAMPLE)
        second = lattice.minimise(bic, second)
        chosen = lattice[second]
    return Tuned(chosen.choice, _record(candidates, bic, chosen), ongoing, (first, second))


def _from_neighbours(side: CheckedSide, candidates: Candidates, alphas: FloatArray) -> Tuned:
    """α by leaving out one entry at a time; then λ by BIC, with the noise that this leaves."""
    y, roughness = candidates.y, candidates.roughness
    alpha, variance = float(alphas[0]), 0.0
    if roughness.diagonal.any() and alphas.any():
        alpha = _leave_one_out(candidates, alphas[alphas > 0])
        smoother = roughness.smoother(alpha)
        variance = np.sum((y - smoother.solve(y)) ** 2) / (y.size - smoother.dense_df)
    lattice = Lattice(side, candidates, np.array([alpha]))
    bic = Bic(_floored(variance, candidates), max(np.log(y.size), 2))
    lattice.minimise(bic, None)
    # Zeros may trim a smooth map but not replace it: a lone noisy sensor would win otherwise.
    dense = lattice[0, 0]
    trimmed = [each for each in candidates.tried.values() if each.length >= 0.8 * dense.length]
    chosen = min(trimmed, key=bic)
    return Tuned(chosen.choice, _record(candidates, bic, chosen))


def _leave_one_out(candidates: Candidates, alphas: FloatArray) -> float:
    y, roughness = candidates.y, candidates.roughness
    linked = roughness.diagonal > 0
    errors = []
    for alpha in alphas:
        smoother = roughness.smoother(alpha)
        if errors and smoother.dense_df < (~linked).sum() + 3 * roughness.n_linked_blocks:
            break  # a map this smooth could not even be a dipole's
        missed = (y - smoother.solve(y))[linked] / (1 - smoother.leverages[linked])
        errors.append(float(np.linalg.norm(missed)))
    best = int(np.argmin(errors))
    # The minimum is flat when one sensor is noisy; then up to two steps smoother are taken.
    equal = np.flatnonzero(np.array(errors[: best + 3]) <= 1.05 * errors[best])
    return float(alphas[equal[-1]])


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
