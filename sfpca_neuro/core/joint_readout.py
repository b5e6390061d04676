"""Reading the time courses of maps that were fitted together."""

from dataclasses import replace
from typing import Any

import numpy as np

from .arrays import FloatArray
from .penalties.adaptive import AdaptiveLasso
from .readout import Readout, SourceRule
from .side import CheckedSide, Choice
from .smoothing import Roughness

_PASSES = 4


def least_squares_filters(maps: FloatArray) -> FloatArray:
    """The rows (K, n) that give the least-squares time courses of `maps` (K, n)."""
    lengths = np.linalg.norm(maps, axis=1, keepdims=True)
    units = maps / lengths
    return np.linalg.pinv(units @ units.T, 1e-10, hermitian=True) @ units / lengths


def make_readout(
    X: FloatArray, maps: FloatArray, sources: FloatArray, time: CheckedSide, choices: list[Choice]
) -> Readout:
    """Fix each time course's threshold and gain, for X ≈ `maps` (n, K) · `sources` (K, p)."""
    targets = maps.T @ X - (maps.T @ maps) @ sources + sources
    rules = []
    for choice, y in zip(choices, targets, strict=True):
        subproblem = time.subproblem(choice, y)
        penalty = subproblem.penalty
        if isinstance(penalty, AdaptiveLasso):  # its weights are made anew for the data read
            penalty = AdaptiveLasso(power=penalty.power, reference=penalty.reference)
        rule = SourceRule(choice.alpha, subproblem.lam, 1.0, penalty)
        x = rule.read(y, time.roughness)
        rules.append(replace(rule, gain=float(y @ x / (x @ x))))
    return Readout(least_squares_filters(maps.T).T, maps, tuple(rules))


def read_jointly(readout: Readout, X: FloatArray, omega: Any, rate_ratio: float = 1) -> FloatArray:
    """The time courses (K, p) of the unit-length maps in `X`.

    They start from least squares. Each is then read from the data less all of the others, a
    few times over, so that where maps overlap, one takes up what smoothing removes from another.
    """
    roughness = Roughness(omega)
    sources = readout.filters.T @ X
    overlaps = readout.maps.T @ readout.maps
    projections = overlaps @ sources
    for _ in range(_PASSES):
        for k, rule in enumerate(readout.rules):
            y = projections[k] - overlaps[k] @ sources + sources[k]
            sources[k] = rule.read(y, roughness, rate_ratio)
    return sources
