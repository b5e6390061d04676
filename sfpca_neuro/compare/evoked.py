"""A fitted EvokedSFPCA beside FastICA and xDAWN of the same trials."""

import time
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import FloatArray
from ..operators import temporal_operator
from ..pipelines.evoked.reading import fitted_rows
from ..pipelines.evoked.state import EvokedFit
from ..pipelines.evoked.trials import Trials
from ..viz.table import Table
from .fastica import IcaInput, at_peak_channels
from .pairs import Comparison, Components, pair_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANK = 1e-10  # of the largest power


@dataclass(frozen=True, repr=False, eq=False)
class EvokedComparison(Comparison):
    """The comparison with FastICA, whose table and figure also hold `xdawn`.

    That is the same comparison with xDAWN in ICA's place.
    """

    xdawn: Comparison

    def _by_method(self) -> Table:
        first, second = super()._by_method(), self.xdawn._by_method()
        rows = {
            row["component"]: [row, partner]
            for row, partner in zip(first[::2], first[1::2], strict=True)
        }
        for row, partner in zip(second[::2], second[1::2], strict=True):
            rows.setdefault(row["component"], [row]).append(partner)
        return Table(row for group in rows.values() for row in group)


def compare_evoked(
    fit: EvokedFit, trials: Trials, *, ica: Any, n_components: int | None, random_state: int
) -> EvokedComparison:
    """Every method's time courses are its sources, summed over the trials as the model's are."""
    if fit.n_components == 0:
        raise ValueError("The model has no components to compare.")
    rows = fitted_rows(fit, trials)
    rows -= rows.mean(axis=2, keepdims=True)
    coefficients, scales = fit.effect.design.coefficients(fit.response.weights), fit.type_scales
    given = IcaInput(fit.info, np.hstack(list(rows)), scales)
    count, seconds, note = given.count(n_components, fit.n_components), None, ""
    if ica is None:
        ica, seconds, note = given.fit(count, random_state)
    maps, sources = given.read(ica)
    summed = coefficients @ sources.reshape(len(sources), len(rows), -1)
    by_ica = _measured(fit, maps, _from_baseline(fit, summed), seconds)

    started = time.perf_counter()
    maps, courses = xdawn(
        given.data / scales[:, None], np.tensordot(coefficients, rows, 1) / scales[:, None]
    )
    seconds = time.perf_counter() - started
    leading = at_peak_channels(
        scales[:, None] * maps[:, :count], _from_baseline(fit, courses[:count]), scales
    )
    by_xdawn = _measured(fit, *leading, seconds)

    ours = _measured(fit, fit.maps, fit.time_courses, fit.fit_time)
    pair = partial(
        pair_up,
        omega_time=temporal_operator(fit.times.size),
        draw=partial(_plot, fit),
        scales=scales,
    )
    with_ica, with_xdawn = pair(ours, by_ica, note=note), pair(ours, by_xdawn, method="xDAWN")
    beside = {row["SFPCA"]: row for row in with_xdawn.table}
    for row in with_ica.table:
        for key, value in beside.get(row["SFPCA"], {}).items():
            row[f"xDAWN {key}" if key.endswith(" r") else key] = value
    return EvokedComparison(**vars(with_ica), xdawn=with_xdawn)


def xdawn(samples: FloatArray, response: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The maps and time courses in which `response` has most power, for that of `samples`.

    This is xDAWN (Rivet et al. 2009) for trials that do not overlap. MNE's takes neither a
    contrast nor data of deficient rank.
    """
    power, axes = np.linalg.eigh(samples @ samples.T)
    spread, axes = np.sqrt(power[power > _RANK * power[-1]]), axes[:, power > _RANK * power[-1]]
    left, sizes, right = np.linalg.svd((axes / spread).T @ response, full_matrices=False)
    return axes * spread @ left, sizes[:, None] * right


def _from_baseline(fit: EvokedFit, courses: FloatArray) -> FloatArray:
    if not fit.baseline.any():
        return courses
    return courses - courses[:, fit.baseline].mean(axis=1, keepdims=True)


def _measured(
    fit: EvokedFit, maps: FloatArray, courses: FloatArray, seconds: float | None
) -> Components:
    # Not about the mean, as for ongoing sources: a response is measured from its baseline.
    data, scaled = fit.measured / fit.type_scales[:, None], maps / fit.type_scales[:, None]
    own = np.sum(scaled**2, axis=0) * np.sum(courses**2, axis=1)
    variance = (2 * np.sum(scaled.T @ data * courses, axis=1) - own) / np.vdot(data, data)
    return Components(maps, courses, variance, np.arange(len(courses)), seconds)


def _plot(fit: EvokedFit, comparison: Comparison, *, show: bool, **options: Any) -> "Figure":
    from ..viz.canvas import finish
    from ..viz.sensors.components import plot_panels
    from ..viz.sensors.topomap import SensorLayout
    from ..viz.traces import Timeline
    from .panels import paired_panels

    panels = paired_panels(comparison)
    if isinstance(comparison, EvokedComparison):  # below, so that each pair stays in one row
        panels += paired_panels(comparison.xdawn)
    timeline = Timeline(fit.times, np.zeros(1, np.intp), fit.info["sfreq"])
    layout = SensorLayout(fit.info, fit.type_scales)
    return finish(plot_panels(layout, timeline, panels, **options), show)
