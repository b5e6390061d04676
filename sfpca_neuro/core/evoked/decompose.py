"""From trials (n_trials, n_channels, n_cosines) to the components of their evoked response.

Trial i is Σₖ aᵢₖ uₖvₖᵀ + noise. The noise is estimated from how the trials differ (`noise`), and
the weighted average, difference or slope (`design`) is shrunk against it (`shrinkage`). Components
are added one at a time where the trials hold most that is unexplained (`scan`), and all are fitted
to the shrunk response again (`waves`). The maps are then smoothed (`maps`).
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide
from .amplitudes import Filters
from .design import Design
from .maps import MapSmoother
from .noise import estimate_noise
from .scan import SIGNIFICANCE, Scan
from .shrinkage import shrink
from .timebase import Timebase
from .waves import Waves

MOST_AUTOMATIC = 10  # as many as one figure shows
_ROUNDS = 3  # of refinement after each new wave; more change nothing that is measured
_ROUNDING = 1e-10  # of the largest power


@dataclass(frozen=True, eq=False)
class Response:
    """The fitted response is ``maps @ courses``; each course has a peak of 1.

    The choices (K, 2) hold α and the sparsity. `weights` are the trials'.
    """

    maps: FloatArray
    courses: FloatArray
    p_values: FloatArray
    filters: Filters
    weights: FloatArray
    spatial_choices: FloatArray
    temporal_choices: FloatArray
    has_level: bool


def decompose_trials(
    trials: FloatArray,
    design: Design,
    timebase: Timebase,
    sides: tuple[CheckedSide, CheckedSide],
    n_components: int | None,
    n_permutations: int,
    seed: int,
) -> Response:
    """Fit `n_components`, or for None those that are significant. `sides` are space and time."""
    # The level of a trial is part of the response only after a high-pass has left it small.
    power = np.median(np.sum(trials**2, axis=1), axis=0)
    if timebase.baseline.any() or power[0] > power[1:].sum():
        trials, timebase = trials[..., 1:], replace(timebase, has_constant=False)
    span = _span(trials)
    trials = span.T @ trials

    noise = estimate_noise(trials, design.residuals, design.n_parameters)
    coefficients = design.coefficients(noise.weights)
    noise = replace(noise, variances=noise.variances * (coefficients**2 @ (1 / noise.weights)))
    effect = np.tensordot(coefficients, trials, 1)
    residuals = noise.whitener @ design.residuals(trials, noise.weights)
    noise, effect = replace(noise, axes=span @ noise.axes), span @ effect
    shrunk = shrink(effect, noise, timebase)
    scan = Scan(trials, design, timebase, n_permutations, np.random.default_rng(seed))
    waves, p_values = _find_waves(shrunk.balanced, scan, timebase, sides[1], n_components)

    maps, spatial_choices = shrunk.response @ np.linalg.pinv(waves.courses), []
    whitened = waves.courses @ timebase.cosines.T / np.sqrt(noise.spectrum)
    smoother, kept = MapSmoother(sides[0], noise.colorer), shrunk.response @ timebase.cosines.T
    for k, course in enumerate(whitened / np.linalg.norm(whitened, axis=1, keepdims=True)):
        matched, shares = course / np.sqrt(noise.spectrum), (course @ shrunk.modes) ** 2
        spatial_choices.append(
            smoother.choose(effect @ matched, kept @ matched, shrunk.gains @ shares)
        )
        maps[:, k] = smoother.smooth(maps[:, k], spatial_choices[k])
        if not spatial_choices[k].level:  # smoothing must not undo a reference or a projector
            maps[:, k] = span @ (span.T @ maps[:, k])

    # The k-th test asks whether there are k components, so the clearest gets the first.
    strength = np.linalg.norm(noise.whitener @ maps, axis=0) * np.linalg.norm(whitened, axis=1)
    order = np.argsort(-strength)[
        : np.count_nonzero(strength > _ROUNDING * strength.max(initial=0))
    ]
    maps, courses = maps[:, order], waves.courses[order]
    return Response(
        maps,
        courses,
        np.maximum.accumulate(p_values)[: order.size],
        Filters.matched(maps, courses, residuals, noise, timebase),
        noise.weights,
        np.reshape(spatial_choices, (-1, 2))[order],
        np.reshape(waves.choices, (-1, 2))[order],
        timebase.has_constant,
    )


def _span(trials: FloatArray) -> FloatArray:
    """Orthonormal columns for the maps that the trials can hold."""
    moments = np.zeros((trials.shape[1],) * 2)
    for trial in trials:
        moments += trial @ trial.T / (np.vdot(trial, trial) or 1.0)
    power, axes = np.linalg.eigh(moments)
    return axes[:, power > _ROUNDING * power[-1]]


def _find_waves(
    response: FloatArray, scan: Scan, timebase: Timebase, side: CheckedSide, count: int | None
) -> tuple[Waves, list[float]]:
    waves, p_values = Waves(response, side), []
    for _ in range(min(count or MOST_AUTOMATIC, len(timebase.cosines) // 2)):
        shape, p_value = scan.next_shape(waves.courses)
        if count is None and p_value > SIGNIFICANCE:
            break
        p_values.append(p_value)
        waves.add(timebase.shapes[shape])
        waves.refine(_ROUNDS, np.flatnonzero(waves.courses @ waves.courses[-1]))
    waves.refine(_ROUNDS, np.arange(len(p_values)))
    return waves, p_values
