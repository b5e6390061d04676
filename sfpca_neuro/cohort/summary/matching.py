"""Lining up the components of many recordings by their maps, labels and events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...compare.matching import Matching, assign, correlate
from ...core.arrays import FloatArray, IntArray

_N_STARTS = 8
_MAX_SWEEPS = 20
_MIN_SHARED = 4
# Beside the correlation of two maps, what that of their events counts, and the same label.
_WAVEFORM_WEIGHT, _LABEL_WEIGHT = 0.4, 0.6
_VAGUE_LABELS = ("", "events", "ongoing")


@dataclass(frozen=True)
class Maps:
    """One recording's maps, (n, K), and the number, (n,), that each row has in the cohort.

    `labels` and `waveforms`, (lags, K), describe the components further, where they are known.
    """

    values: FloatArray
    rows: IntArray
    labels: Sequence[str] = ()
    waveforms: FloatArray | None = None


def match_across(cohort: list[Maps]) -> list[Matching]:
    """Sort the components into groups that hold at most one from each recording.

    Each recording in turn is assigned optimally to the mean maps of all the others, until none
    changes. In its Matching, `reference` are the groups, `other` its components, and
    `correlation` is with the others' mean, so a map is never compared with itself. It is NaN
    for a component that is alone in its group. The groups whose maps agree best come first.
    """
    cohort = [replace(maps, values=_unit_columns(maps.values)) for maps in cohort]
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

    shapes: dict[int, FloatArray] = {}
    labels: list[Counter[str]] = [Counter() for _ in range(n_groups)]

    def add(index: int, weight: int) -> None:
        maps, matching = cohort[index], matchings[index]
        place = np.ix_(maps.rows, matching.reference)
        total[place] += weight * matching.signs * maps.values[:, matching.other]
        count[place] += weight
        for group, k, sign in zip(matching.reference, matching.other, matching.signs, strict=True):
            if maps.waveforms is not None:
                shape = maps.waveforms[:, k] / (np.linalg.norm(maps.waveforms[:, k]) or 1)
                shapes[group] = shapes.get(group, 0) + weight * sign * shape
            if maps.labels:
                labels[group][maps.labels[k]] += weight

    def likeness(maps: Maps, group: int, map_r: FloatArray) -> FloatArray:
        """Of each component to a group. It has the sign of the maps' correlation."""
        signs, size = np.where(map_r < 0, -1, 1), np.abs(map_r)
        if maps.waveforms is not None and group in shapes:
            size += _WAVEFORM_WEIGHT * np.maximum(
                signs * correlate(shapes[group], maps.waveforms)[0], 0
            )
        for k, label in enumerate(maps.labels):
            if label not in _VAGUE_LABELS:
                size[k] += _LABEL_WEIGHT * labels[group][label] / max(labels[group].total(), 1)
        return signs * size

    def against_the_others(maps: Maps) -> Matching:
        correlation = np.full((n_groups, maps.values.shape[1]), np.nan)
        for group in range(n_groups):
            shared = count[maps.rows, group] > 0
            if shared.sum() >= _MIN_SHARED:
                rows = maps.rows[shared]
                mean = total[rows, group] / count[rows, group]
                correlation[group] = correlate(mean, maps.values[shared])[0]
        rows_of_r = enumerate(np.nan_to_num(correlation))
        found = assign(np.array([likeness(maps, group, r) for group, r in rows_of_r]))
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
