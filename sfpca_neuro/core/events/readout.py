"""Reading the time courses of fitted components from any data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from ..penalties import Penalty, penalty_from_state, penalty_to_state
from ..side import Subproblem


@dataclass(frozen=True, eq=False)
class SourceRule:
    """source = gain × the solution of the subproblem for the filtered signal."""

    TOL: ClassVar[float] = 1e-8

    alpha: float
    lam: float
    gain: float
    penalty: Penalty

    def read(self, y: FloatArray, roughness: Roughness, rate_ratio: float = 1.0) -> FloatArray:
        order = 2 if roughness.chain is None else roughness.chain.order
        # This keeps the half-gain frequency at another sampling rate.
        smoother = roughness.smoother(self.alpha * rate_ratio ** (2 * order))
        penalty = self.penalty.bind(roughness).adapt(y, smoother)
        return self.gain * Subproblem(smoother, penalty, self.lam).solve(y, None, self.TOL) + 0.0


@dataclass(frozen=True, eq=False)
class Readout:
    """Spatial `filters` and `maps`, both (n, K), and a rule for each source: X ≈ maps · sources."""

    filters: FloatArray
    maps: FloatArray
    rules: tuple[SourceRule, ...]

    def sources(self, projections: FloatArray, omega: Any, rate_ratio: float = 1.0) -> FloatArray:
        """The (K, p) sources from `projections` = filtersᵀX, each read after those before it.

        `omega` is the temporal operator of these samples, and `rate_ratio` their sampling rate
        over the fitted one.
        """
        roughness = Roughness(omega)
        leakage = self.filters.T @ self.maps
        sources = np.zeros(projections.shape)
        for k, rule in enumerate(self.rules):
            y = projections[k] - leakage[k, :k] @ sources[:k]
            sources[k] = rule.read(y, roughness, rate_ratio)
        return sources

    def select(self, indices: Sequence[int]) -> "Readout":
        kept = sorted({int(index) for index in indices})
        rules = tuple(self.rules[index] for index in kept)
        return Readout(self.filters[:, kept], self.maps[:, kept], rules)

    def to_state(self) -> dict[str, Any]:
        rules = [vars(rule) | {"penalty": penalty_to_state(rule.penalty)} for rule in self.rules]
        return {"filters": self.filters, "maps": self.maps, "rules": rules}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Readout":
        rules = tuple(
            SourceRule(**(rule | {"penalty": penalty_from_state(rule["penalty"])}))
            for rule in state["rules"]
        )
        return cls(state["filters"], state["maps"], rules)

    def __post_init__(self) -> None:
        # One memory layout, so that a reloaded model rounds exactly as the fitted one did.
        object.__setattr__(self, "filters", np.ascontiguousarray(self.filters))
        object.__setattr__(self, "maps", np.ascontiguousarray(self.maps))
