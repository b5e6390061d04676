"""Reading the time courses of fitted components from any data.

In: the projections WᵀX on the spatial filters. Out: courses S with X ≈ A·S. Each component is read
from the residual of those before it, yₖ = wₖᵀ(X − Σ aⱼsⱼ), j < k, by its `SourceRule`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from ..arrays import FloatArray, IntArray
from ..linear.smoothing import Roughness
from ..penalties import Penalty, penalty_from_state, penalty_to_state
from ..side import Subproblem
from .detection import Detector, EnergyDetector, Events, Guard, MatchedFilter
from .field import Field, strongest_sensors
from .segments import Segments
from .shape import EventShape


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

    @property
    def reference(self) -> str:
        """The channel that gives the times of the events, if another than the fitted ones."""
        return getattr(self.shape and self.shape.detector, "reference", "")

    @property
    def n_guards(self) -> int:
        guard = getattr(self.shape and self.shape.detector, "guard", None)
        return guard.count if guard else 0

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
    its source. `guards` (n, G) are the filters of the detectors' guards, side by side.
    """

    filters: FloatArray
    maps: FloatArray
    rules: tuple[SourceRule, ...]
    guards: FloatArray | None = None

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
        """What the data are projected on: the filters, then what fields and guards need."""
        if not any(rule.field for rule in self.rules):
            return self.filters
        guards = [] if self.guards is None else [self.guards]
        return np.hstack([self.filters, strongest_sensors(self.maps[:, self.firsts]), *guards])

    def columns(self, components: Sequence[int]) -> list[int]:
        """All columns of these components."""
        return [self.firsts[k] + j for k in components for j in range(self.rules[k].n_maps)]

    def read(
        self,
        projections: FloatArray,
        segments: Segments,
        rate_ratio: float = 1.0,
        *,
        drifting: bool = False,
        other_band: bool = False,
        references: Mapping[str, FloatArray] | None = None,
    ) -> tuple[FloatArray, list[Events | None]]:
        """The (M, size) courses from `projections` = probesᵀX, and each component's events.

        `rate_ratio` is the sampling rate over the fitted one. A component whose reference channel
        is not among the `references` stays zero. For the rest, see `EventShape.read`.
        """
        leakage, count = self.probes.T @ self.maps, self.maps.shape[1]
        courses = np.zeros((count, segments.size))
        detected: list[Events | None] = [None] * len(self.rules)
        for k, (first, rule) in enumerate(zip(self.firsts, self.rules, strict=True)):
            own = np.arange(first, first + rule.n_maps)
            rows = np.append(own, count + k) if rule.field else own
            traces = projections[rows] - leakage[rows, :first] @ courses[:first]
            if rule.shape is None:
                courses[own] = rule.solve(traces[0], segments.roughness, rate_ratio)
                continue
            watched = (references or {}).get(rule.reference) if rule.reference else traces[0]
            if watched is None:
                continue
            if rule.n_guards:
                rows = count + len(self.rules) + self._guard_columns([k])
                watched = np.vstack(
                    [watched, projections[rows] - leakage[rows, :first] @ courses[:first]]
                )
            detected[k] = events = rule.shape.detector.detect(watched, segments)
            if not events:
                continue
            if drifting:
                traces = events.without_drift(traces)
            found, gate = rule.shape.read(traces[: own.size], events, drifting, other_band)
            if rule.field:
                found = rule.field.bounded(found, self.maps[:, own], traces[-1], segments)
            courses[own] = rule.solve_gated(found, gate, segments, rate_ratio)
        return courses, detected

    def select(self, components: Sequence[int]) -> "Readout":
        kept = sorted({int(k) for k in components})
        columns = self.columns(kept)
        rules = tuple(self.rules[k] for k in kept)
        guards = None if self.guards is None else self.guards[:, self._guard_columns(kept)]
        return Readout(self.filters[:, columns], self.maps[:, columns], rules, guards)

    def take(self, rows: IntArray) -> "Readout":
        """The same for the channels in another order."""
        guards = None if self.guards is None else self.guards[rows]
        return Readout(self.filters[rows], self.maps[rows], self.rules, guards)

    def _guard_columns(self, components: Sequence[int]) -> IntArray:
        owners = np.repeat(np.arange(len(self.rules)), [rule.n_guards for rule in self.rules])
        return np.flatnonzero(np.isin(owners, components))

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
        guards = {} if self.guards is None else {"guards": self.guards}
        return {"filters": self.filters, "maps": self.maps, "rules": rules} | guards

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Readout":
        rules = []
        for rule in state["rules"]:
            if shape := rule.get("shape"):
                shape = EventShape(**shape | {"detector": _detector_from(shape["detector"])})
            field = Field(**rule["field"]) if rule.get("field") else None
            parts = {"penalty": penalty_from_state(rule["penalty"]), "shape": shape, "field": field}
            rules.append(SourceRule(**(rule | parts)))
        return cls(state["filters"], state["maps"], tuple(rules), state.get("guards"))


def _detector_from(state: dict[str, Any]) -> Detector:
    if "taps" not in state:
        return EnergyDetector(**state)
    guard: Any = state["guard"] and Guard(**state["guard"])
    return MatchedFilter(**state | {"guard": guard})
