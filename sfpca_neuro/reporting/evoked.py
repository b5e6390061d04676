"""What the figures of a fitted EvokedSFPCA show: the step from the model to `viz`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import FloatArray
from ..core.evoked.scan import SIGNIFICANCE
from ..pipelines.evoked.reading import N_FOLDS, check_fitted, held_out_amplitudes
from ..pipelines.evoked.state import EvokedFit
from ..pipelines.evoked.trials import Trials
from ..viz import evoked
from ..viz.canvas import pick_components
from ..viz.sensors.topomap import SensorLayout
from ..viz.text import p_value


@dataclass(frozen=True, eq=False)
class View:
    """A fit, and perhaps the `trials` and the `y` that it was given."""

    fit: EvokedFit
    trials: Trials | None = None
    y: Any = None

    def __post_init__(self) -> None:
        if self.trials is not None:
            check_fitted(self.fit, self.trials)

    @cached_property
    def layout(self) -> SensorLayout:
        return SensorLayout(self.fit.info, self.fit.type_scales)

    @property
    def is_held_out(self) -> bool:
        return self.fit.is_contrast and self.trials is not None

    @cached_property
    def amplitudes(self) -> FloatArray:
        """(n_rows, K), cross-validated where that matters and can be done."""
        if self.trials is None or not self.is_held_out:
            return self.fit.amplitudes
        return held_out_amplitudes(self.fit, self.trials, self.y, N_FOLDS)

    @property
    def by_latency(self) -> list[int]:
        return np.argsort(self.fit.peak_samples, kind="stable").tolist()

    def is_doubtful(self, index: int) -> bool:
        return bool(self.fit.response.p_values[index] > SIGNIFICANCE)

    def caption(self, index: int) -> str:
        fit = self.fit
        active = 1e3 * fit.times[np.flatnonzero(fit.response.courses[index])]
        peak = 1e3 * fit.times[fit.peak_samples[index]]
        chance = p_value(fit.response.p_values[index])
        parts = [
            fit.component_names[index],
            f"peak at {peak:.0f} ms, from {active[0]:.0f} to {active[-1]:.0f}",
            chance + ", not significant" * self.is_doubtful(index),
        ]
        return "  ·  ".join(parts)


def plot_summary(view: View, picks: Any, **options: Any) -> Figure:
    """Draw each component's map, its time course over the data, and its amplitudes."""
    fit = view.fit
    if not fit.n_components:
        raise ValueError("The fit has no components. plot_response draws what was measured.")
    chosen = view.by_latency if picks is None else pick_components(picks, fit.n_components)
    maps, courses, (rows, abscissa) = fit.maps, fit.time_courses, _abscissa(view)
    waves = [
        evoked.Wave(
            view.caption(k),
            maps[:, k] * fit.gains[k],
            fit.info["ch_names"][channel],
            fit.ch_types[channel],
            courses[k],
            maps[channel] @ courses,
            fit.measured[channel],
            view.amplitudes[rows, k] * fit.gains[k],
            view.is_doubtful(k),
        )
        for k, channel in zip(chosen, fit.peak_channels[chosen], strict=True)
    ]
    return evoked.plot_waves(view.layout, fit.times, waves, abscissa, **options)


def plot_response(view: View, title: str | None, axes: Any) -> Figure:
    """Draw all channels of what was measured, what was fitted, and what is left."""
    fit = view.fit
    fitted = fit.maps @ fit.time_courses
    responses = {
        f"Measured: {fit.effect_name}": fit.measured,
        f"Fitted: {fit.n_components} component{'s' * (fit.n_components != 1)}": fitted,
        "Left over": fit.measured - fitted,
    }
    return evoked.plot_butterflies(view.layout, fit.times, responses, title, axes)


def _abscissa(view: View) -> tuple[np.ndarray, evoked.Abscissa]:
    """The rows to draw, in order, and what to draw them against."""
    fit, effect, rows = view.fit, view.fit.effect, np.flatnonzero(view.fit.used)
    heading = "Amplitudes, as fitted"
    if fit.is_contrast:
        heading = "Amplitudes, " + ("cross-validated" if view.is_held_out else "as fitted (biased)")
    if effect.predictor is None:
        if not 1 < len(set(fit.labels)) <= evoked.MOST_GROUPS:
            return rows, evoked.Abscissa(heading, fit.noun.capitalize())
        rows = np.argsort(fit.labels, kind="stable")
        return rows, evoked.Abscissa(heading, groups=sorted(fit.labels))
    if not effect.levels:
        return rows, evoked.Abscissa(heading, effect.variable, values=effect.predictor[rows])
    rows = rows[np.argsort(-effect.predictor[rows], kind="stable")]
    groups = [effect.levels[int(value == 0)] for value in effect.predictor[rows]]
    return rows, evoked.Abscissa(heading, groups=groups)
