"""What a decomposition returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .arrays import BoolArray, FloatArray, IntArray


def _empty() -> FloatArray:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Search:
    """The candidates that were tried for one side of one component.

    Attributes
    ----------
    alpha, lam : ndarray of shape (n_candidates,)
        The parameters. Empty if there was nothing to choose.
    sparsity : ndarray of shape (n_candidates,)
        λ as a fraction of the λ that zeroes the side.
    df : ndarray of shape (n_candidates,)
        Degrees of freedom.
    criterion : ndarray of shape (n_candidates,)
        The noise model's BIC-like criterion; lower is better.
    best : int
        The index of the chosen candidate, or -1 if there are none. It need not have the lowest
        criterion, which is only the first step of the tuning rule.
    """

    alpha: FloatArray = field(default_factory=_empty)
    lam: FloatArray = field(default_factory=_empty)
    sparsity: FloatArray = field(default_factory=_empty)
    df: FloatArray = field(default_factory=_empty)
    criterion: FloatArray = field(default_factory=_empty)
    best: int = -1


@dataclass(frozen=True, eq=False, repr=False)
class SFPCAResult:
    """K components of an n × p matrix, X ≈ u · diag(d) · vᵀ.

    Attributes
    ----------
    u : ndarray of shape (n, K)
        Left vectors of unit length. The largest entry of each is positive, unless a
        non-negativity constraint decides the sign.
    d : ndarray of shape (K,)
        uᵀXv, with X deflated by the earlier components.
    v : ndarray of shape (p, K)
        Right vectors of unit length.
    lambda_u, lambda_v, alpha_u, alpha_v : ndarray of shape (K,)
        The parameters, as given or as chosen.
    sparsity_u, sparsity_v : ndarray of shape (K,)
        λ as a fraction of the λ that zeroes the side.
    df_u, df_v : ndarray of shape (K,)
        Degrees of freedom.
    n_iter : ndarray of shape (K,)
        Alternations with the final parameters.
    converged : ndarray of shape (K,)
        Whether the tolerance was reached.
    objective : tuple of K ndarrays
        The objective after each of those alternations.
    search_u, search_v : tuple of K searches
        The candidates of the last search, each with the arrays `alpha`, `lam`, `sparsity`, `df`
        and `criterion`, and the index `best` of the chosen one.
    """

    u: FloatArray
    d: FloatArray
    v: FloatArray
    lambda_u: FloatArray
    lambda_v: FloatArray
    alpha_u: FloatArray
    alpha_v: FloatArray
    sparsity_u: FloatArray
    sparsity_v: FloatArray
    df_u: FloatArray
    df_v: FloatArray
    n_iter: IntArray
    converged: BoolArray
    objective: tuple[FloatArray, ...]
    search_u: tuple[Search, ...]
    search_v: tuple[Search, ...]

    def to_state(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "SFPCAResult":
        searches = {
            side: tuple(Search(**each | {"best": int(each["best"])}) for each in state[side])
            for side in ("search_u", "search_v")
        }
        return cls(**{**state, **searches, "objective": tuple(state["objective"])})

    def __repr__(self) -> str:
        d = np.array2string(self.d, precision=4, threshold=8)
        return f"<SFPCAResult | {self.d.size} components of {len(self.u)} × {len(self.v)}, d = {d}>"
