"""How well a decomposition recovers known factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..core.arrays import FloatArray

Scores = dict[tuple[str, str], float]


class Decomposition(Protocol):
    """Anything that approximates a matrix as u diag(d) vᵀ, with columns of unit length."""

    @property
    def u(self) -> FloatArray: ...
    @property
    def d(self) -> FloatArray: ...
    @property
    def v(self) -> FloatArray: ...


@dataclass(frozen=True)
class Factors:
    """The approximation u diag(d) vᵀ; a component that vanished is all zero.

    Attributes
    ----------
    u : ndarray of shape (n, K)
    d : ndarray of shape (K,)
    v : ndarray of shape (p, K)
    """

    u: FloatArray
    d: FloatArray
    v: FloatArray


def align(truth: Decomposition, estimate: Decomposition) -> Factors:
    """The estimate in the order and with the signs of the truth; what is missing is zero."""
    likeness = np.abs((truth.u.T @ estimate.u) * (truth.v.T @ estimate.v))
    places, found = linear_sum_assignment(likeness, maximize=True)
    u, d, v = np.zeros_like(truth.u), np.zeros_like(truth.d), np.zeros_like(truth.v)
    u[:, places], v[:, places] = estimate.u[:, found], estimate.v[:, found]
    d[places] = estimate.d[found]
    signs = np.where(np.sum(truth.v * v, axis=0) < 0, -1.0, 1.0)
    return Factors(u * signs, d, v * signs)


def support_rates(true: FloatArray, estimate: FloatArray) -> tuple[float, float]:
    """The shares of the non-zero, and of the zero, entries of `true` that `estimate` keeps."""
    kept, support = estimate != 0, true != 0
    true_positive, false_positive = (
        float(part.mean()) if part.size else np.nan for part in (kept[support], kept[~support])
    )
    return true_positive, false_positive


def relative_angle(true: FloatArray, estimate: FloatArray, reference: FloatArray) -> float:
    """1 − |cos| between `true` and `estimate`, over the same for `reference` (unit vectors)."""
    return float((1 - abs(true @ estimate)) / (1 - abs(true @ reference)))


def relative_squared_error(
    truth: Decomposition, estimate: Decomposition, reference: Decomposition
) -> float:
    """The squared error of the matrix that `estimate` gives, over that of `reference`."""
    signal = (truth.u * truth.d) @ truth.v.T
    errors = [np.sum((signal - (fit.u * fit.d) @ fit.v.T) ** 2) for fit in (estimate, reference)]
    return float(errors[0] / errors[1])


def recovery(
    truth: Decomposition,
    estimate: Decomposition,
    reference: Decomposition,
    sides: Sequence[str] = ("v",),
) -> Scores:
    """All measures of recovery, after pairing both fits' components with the true ones.

    Parameters
    ----------
    truth, estimate, reference : objects with `u` (n, K), `d` (K,) and `v` (p, K)
        Angles and errors are relative to those of `reference`, usually the SVD.
    sides : sequence of {"u", "v"}
        The factors to score.

    Returns
    -------
    dict
        Keyed by factor and measure: ``("v1", "TP")``, ``("v1", "FP")``, ``("v1", "angle")``,
        and so on, then ``("", "rSE")``.
    """
    fits = truth, align(truth, estimate), align(truth, reference)
    scores: Scores = {}
    for k in range(truth.d.size):
        for side in sides:
            true, found, plain = (getattr(fit, side)[:, k] for fit in fits)
            factor = f"{side}{k + 1}"
            scores[factor, "TP"], scores[factor, "FP"] = support_rates(true, found)
            scores[factor, "angle"] = relative_angle(true, found, plain)
    scores["", "rSE"] = relative_squared_error(truth, estimate, reference)
    return scores
