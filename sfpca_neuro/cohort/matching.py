"""Lining up the components of many recordings by their maps."""

from dataclasses import dataclass

import numpy as np

from ..compare.matching import Matching, assign, correlate
from ..core.arrays import FloatArray, IntArray

_N_STARTS = 8
_MAX_SWEEPS = 20
_MIN_SHARED = 4


@dataclass(frozen=True)
class Maps:
    """One recording's maps, (n, K), and the number, (n,), that each row has in the cohort."""

    values: FloatArray
    rows: IntArray


def match_across(cohort: list[Maps]) -> list[Matching]:
    """Sort the components into groups that hold at most one from each recording.

    Each recording in turn is assigned optimally to the mean maps of all the others, until none
    changes. In its Matching, `reference` are the groups, `other` its components, and
    `correlation` is with the others' mean, so a map is never compared with itself. It is NaN
    for a component that is alone in its group. The groups whose maps agree best come first.
    """
    cohort = [Maps(_unit_columns(maps.values), maps.rows) for maps in cohort]
    n_groups = max(maps.values.shape[1] for maps in cohort)
    starts = [index for index, maps in enumerate(cohort) if maps.values.shape[1] == n_groups]
    best = max(
        (_refine(cohort, first, n_groups) for first in starts[:_N_STARTS]),
        key=lambda matchings: sum(np.nansum(matching.correlation) for matching in matchings),
    )
    agreement, votes = np.zeros((2, n_groups))
    for matching in best:
        agreement[matching.reference] += np.nan_to_num(matching.correlation)
        votes[matching.reference] += matching.signs
    rank = np.argsort(np.argsort(-agreement.round(12), kind="stable"))
    turn = np.where(votes < 0, -1.0, 1.0)  # most maps keep the sign of their own report
    return [
        Matching(rank[m.reference], m.other, turn[m.reference] * m.signs, m.correlation)
        for m in best
    ]


def _refine(cohort: list[Maps], first: int, n_groups: int) -> list[Matching]:
    n_rows = 1 + max(int(maps.rows.max()) for maps in cohort)
    total, count = np.zeros((2, n_rows, n_groups))

    def add(index: int, weight: int) -> None:
        maps, matching = cohort[index], matchings[index]
        place = np.ix_(maps.rows, matching.reference)
        total[place] += weight * matching.signs * maps.values[:, matching.other]
        count[place] += weight

    def against_the_others(maps: Maps) -> Matching:
        correlation = np.full((n_groups, maps.values.shape[1]), np.nan)
        for group in range(n_groups):
            shared = count[maps.rows, group] > 0
            if shared.sum() >= _MIN_SHARED:
                rows = maps.rows[shared]
                mean = total[rows, group] / count[rows, group]
                correlation[group] = correlate(mean, maps.values[shared])[0]
        found = assign(np.nan_to_num(correlation))
        paired = np.abs(correlation[found.reference, found.other])
        return Matching(found.reference, found.other, found.signs, paired)

    groups = np.arange(n_groups)
    matchings = {first: Matching(groups, groups, np.ones(n_groups), np.ones(n_groups))}
    add(first, 1)
    order = [index for index in range(len(cohort)) if index != first] + [first]
    for _ in range(_MAX_SWEEPS):
        changed = False
        for index in order:
            before = matchings.get(index)
            if before is not None:
                add(index, -1)
            matchings[index] = against_the_others(cohort[index])
            add(index, 1)
            changed |= before is None or _choice(before) != _choice(matchings[index])
        if not changed:
            break
    return [matchings[index] for index in range(len(cohort))]


def _choice(matching: Matching) -> list[tuple[int, int, float]]:
    return list(zip(matching.reference, matching.other, matching.signs, strict=True))


def _unit_columns(values: FloatArray) -> FloatArray:
    """Give every map the same say in a mean, whatever its number of rows."""
    centred = values - values.mean(axis=0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 0, spread, 1.0)
