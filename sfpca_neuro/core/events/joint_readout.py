"""Reading the time courses of maps that were fitted together.

In: the data X and the maps A. Out: the courses S that minimise ½‖X − A·S‖² plus their penalties,
by block coordinate descent.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from ..side import CheckedSide, Choice
from .readout import Readout, SourceRule

# Fixed, so that a run's time courses do not depend on the runs that are read with it.
_PASSES = 20


def make_readout(
    X: FloatArray, maps: FloatArray, sources: FloatArray, time: CheckedSide, choices: list[Choice]
) -> Readout:
    """Fix each time course's threshold and gain, for X ≈ `maps` (n, K) · `sources` (K, p)."""
    projections, overlaps = maps.T @ X, maps.T @ maps
    rules = []
    for choice, y in zip(choices, projections - overlaps @ sources + sources, strict=True):
        lam = time.subproblem(choice, y).lam
        rules.append(SourceRule(choice.alpha, lam, 1.0, time.unbound_penalty))
    shrunk = _descend(rules, projections, overlaps, time.roughness, 1.0)
    for k, x in enumerate(shrunk):
        if x.any():
            gain = float((projections[k] - overlaps[k] @ shrunk + x) @ x / (x @ x))
            rules[k] = replace(rules[k], gain=gain)
            x *= gain
    return Readout(maps, maps, tuple(rules))


def read_jointly(readout: Readout, X: FloatArray, omega: Any, rate_ratio: float = 1) -> FloatArray:
    """The time courses (K, p) of the unit-length maps in `X`: a penalised regression on all."""
    maps, gains = readout.maps, np.array([rule.gain for rule in readout.rules])
    # Shrinkage is undone only at the end: within the descent, a gain could make it diverge.
    rules = [replace(rule, gain=1.0) for rule in readout.rules]
    shrunk = _descend(rules, maps.T @ X, maps.T @ maps, Roughness(omega), rate_ratio)
    return gains[:, np.newaxis] * shrunk


def _descend(
    rules: list[SourceRule],
    projections: FloatArray,
    overlaps: FloatArray,
    roughness: Roughness,
    rate_ratio: float,
) -> FloatArray:
    """Read each time course in turn from the data less all of the others."""
    sources = np.zeros(projections.shape)
    for _ in range(_PASSES):
        for k, rule in enumerate(rules):
            y = projections[k] - overlaps[k] @ sources + sources[k]
            sources[k] = rule.solve(y, roughness, rate_ratio)
    return sources
