"""Reading the time courses of fitted components from any data."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import FloatArray, IntArray
from ..linear.smoothing import Roughness
from ..penalties import Penalty, penalty_from_state, penalty_to_state
from ..side import Subproblem
from .field import Field, strongest_sensors
from .segments import Segments
from .shape import Detector, EventShape


@dataclass(frozen=True, eq=False)
class SourceRule:
    """source = gain × the solution of the subproblem for the filtered signal.

    With a `shape`, the signal is first freed of the background, and the lasso's weights
    are zero during the detected events and infinite between them. A `field` puts the events on
    the sensors; without one, each filter's course is that of its map.
    """

    TOL: ClassVar[float] = 1e-8

    alpha: float
    lam: float
    gain: float
    penalty: Penalty
    shape: EventShape | None = None
    field: Field | None = None

    @property
    def n_maps(self) -> int:
        return 1 if self.shape is None else len(self.shape.response)

    def solve(self, y: FloatArray, roughness: Roughness, rate_ratio: float = 1.0) -> FloatArray:
        """The source for `y`, at `rate_ratio` times the fitted sampling rate."""
        # This keeps the half-gain frequency at another sampling rate.
        smoother = roughness.smoother(self.alpha * rate_ratio**4)
        penalty = self.penalty.bind(roughness).adapt(y, smoother)
        return self.gain * Subproblem(smoother, penalty, self.lam).solve(y, None, self.TOL) + 0.0

    def solve_gated(
        self, traces: FloatArray, gate: FloatArray, segments: Segments, rate_ratio: float = 1.0
    ) -> FloatArray:
        """The courses (J, size) of all maps: smooth, and zero exactly where the gate is shut.

        The gate shrinks by a factor, as a threshold on the envelope does, and so spares the zero
        crossings of a burst. Only the events are solved for, each smoothly down to zero.
        """
        smoother = segments.roughness.smoother(self.alpha * rate_ratio**4)
        return smoother.solve_on(traces * gate, gate > 0) + 0.0


@dataclass(frozen=True, eq=False)
class Readout:
    """Spatial `filters` and `maps`, both (n, M), and a rule for each component.

    X ≈ maps · courses. A component has one column, or a few side by side, of which the first gives
    its source.
    """

    filters: FloatArray
    maps: FloatArray
    rules: tuple[SourceRule, ...]

    def __post_init__(self) -> None:
        # One memory layout, so that a reloaded model rounds exactly as the fitted one did.
        object.__setattr__(self, "filters", np.ascontiguousarray(self.filters))
        object.__setattr__(self, "maps", np.ascontiguousarray(self.maps))

    @property
    def firsts(self) -> IntArray:
        """The first column of each component."""
        counts = np.array([rule.n_maps for rule in self.rules], np.intp)
        return np.cumsum(counts) - counts

    @property
    def probes(self) -> FloatArray:
        """What the data are projected on: the filters, then what each rule's field needs."""
        if not any(rule.field for rule in self.rules):
            return self.filters
        return np.hstack([self.filters, strongest_sensors(self.maps[:, self.firsts])])

    def columns(self, components: Sequence[int]) -> list[int]:
        """All columns of these components."""
        return [self.firsts[k] + j for k in components for j in range(self.rules[k].n_maps)]

    def courses(
        self,
        projections: FloatArray,
        segments: Segments,
        rate_ratio: float = 1.0,
        *,
        drifting: bool = False,
        other_band: bool = False,
    ) -> FloatArray:
        """The (M, size) courses from `projections` = probesᵀX, each read after those before it.

        `rate_ratio` is the sampling rate over the fitted one. For the rest, see `EventShape.read`.
        """
        leakage, count = self.probes.T @ self.maps, self.maps.shape[1]
        courses = np.zeros((count, segments.size))
        for k, (first, rule) in enumerate(zip(self.firsts, self.rules, strict=True)):
            own = np.arange(first, first + rule.n_maps)
            rows = np.append(own, count + k) if rule.field else own
            traces = projections[rows] - leakage[rows, :first] @ courses[:first]
            if rule.shape is None:
                courses[own] = rule.solve(traces[0], segments.roughness, rate_ratio)
                continue
            detector = rule.shape.detector
            events = detector.events(detector.envelope(traces[0], segments)[1], segments)
            if not events:
                continue
            if drifting:
                traces = events.without_drift(traces)
            found, gate = rule.shape.read(traces[: own.size], events, drifting, other_band)
            if rule.field:
                found = rule.field.bounded(found, self.maps[:, own], traces[-1], segments)
            courses[own] = rule.solve_gated(found, gate, segments, rate_ratio)
        return courses

    def select(self, components: Sequence[int]) -> "Readout":
        kept = sorted({int(k) for k in components})
        columns = self.columns(kept)
        rules = tuple(self.rules[k] for k in kept)
        return Readout(self.filters[:, columns], self.maps[:, columns], rules)

    def to_state(self) -> dict[str, Any]:
        rules = [
            vars(rule)
            | {
                "penalty": penalty_to_state(rule.penalty),
                "shape": rule.shape and asdict(rule.shape),
                "field": rule.field and asdict(rule.field),
            }
            for rule in self.rules
        ]
        return {"filters": self.filters, "maps": self.maps, "rules": rules}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Readout":
        rules = []
        for rule in state["rules"]:
            if shape := rule.get("shape"):
                shape = EventShape(**shape | {"detector": Detector(**shape["detector"])})
            field = Field(**rule["field"]) if rule.get("field") else None
            parts = {"penalty": penalty_from_state(rule["penalty"]), "shape": shape, "field": field}
            rules.append(SourceRule(**(rule | parts)))
        return cls(state["filters"], state["maps"], tuple(rules))
