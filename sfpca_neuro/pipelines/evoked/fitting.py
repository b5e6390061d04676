"""The steps from trials to an `EvokedFit`."""

import time
from dataclasses import dataclass, replace
from typing import Any

import mne
import numpy as np

from ..._memory import check_memory
from ..._warn import warn
from ...adapters.sensors.channels import listing
from ...adapters.sensors.preprocessing import eeg_reference, warn_of_differences
from ...adapters.sensors.recording import Recording
from ...core.arrays import BoolArray, FloatArray, IntArray
from ...core.evoked.decompose import Response, decompose_trials
from ...core.evoked.design import Design
from ...core.evoked.scan import SIGNIFICANCE
from ...core.evoked.timebase import Timebase
from ...core.penalties import AdaptiveLasso
from ...core.side import CheckedSide, Side
from ...core.solvers.subproblem import LIGHT
from ...core.threads import shared_threads
from ...operators.sensors import sensor_laplacian, squared
from ...operators.temporal import temporal_operator
from ..sensor.fitting import check_positions, fitted_channels
from .contrasts import Effect, effect_within, effects_of
from .rows import naming_subject, read_rows, scaling_of, weighted_sum
from .settings import Contrast, Settings
from .state import EvokedFit
from .trials import Trials

_FEWEST_SAMPLES = 8
_FEWEST_LEFT = 2  # degrees of freedom, for the noise
_COPIES = 7  # of the trials' cosines that a fit holds at once


@dataclass(frozen=True, eq=False)
class Problem:
    """Scaled `rows` (n_rows, n_channels, n_cosines), and all else that the core needs."""

    rows: FloatArray
    type_scales: FloatArray
    flat: BoolArray
    timebase: Timebase
    sides: tuple[CheckedSide, CheckedSide]

    @classmethod
    def of(
        cls,
        settings: Settings,
        trials: Trials,
        within: Contrast,
        info: mne.Info,
        times: FloatArray,
        baseline: BoolArray,
    ) -> "Problem":
        timebase = Timebase.of(baseline, info["sfreq"])
        shape = len(trials), info["nchan"], timebase.n_cosines
        check_memory(
            8.0 * _COPIES * np.prod(shape),
            f"Fitting {len(trials):,} {trials.noun}s of {info['nchan']} channels",
            "Use shorter or fewer epochs, or fewer channels with picks=.",
        )
        rows = np.empty(shape)
        for number, row in enumerate(read_rows(trials, info, times, within)):
            rows[number] = row @ timebase.cosines.T
        scaling = scaling_of(rows, info)
        rows *= scaling.whitener.diagonal()[:, None]
        sides = _sides(settings, info, scaling.flat, times.size)
        return cls(rows, scaling.type_scales, scaling.flat, timebase, sides)

    def solve(
        self, rows: IntArray, design: Design, count: int | None, n_permutations: int, seed: int
    ) -> Response:
        with shared_threads(0):  # the products are too small to share
            return decompose_trials(
                self.rows[rows], design, self.timebase, self.sides, count, n_permutations, seed
            )


def fit_trials(settings: Settings, trials: Trials, y: Any, picks: Any, montage: Any) -> EvokedFit:
    """Fit `trials`, which are not changed."""
    began, first = time.perf_counter(), trials.parts[0]
    effect, within = effects_of(trials, settings.contrast, y)
    _check_size(settings, trials, effect)
    info = _shared_channels(trials, picks, montage)
    if trials.has_info:
        check_positions(info, settings.spatial_smoothness)
    reference = eeg_reference(Recording(first, info["ch_names"]))
    warn_of_changes(info, reference, trials, skip=1)

    times, baseline, used = first.times.copy(), trials.baseline, effect.used(len(trials))
    problem = Problem.of(settings, trials, within, info, times, baseline)
    if problem.flat.any():
        flat = listing(np.array(info["ch_names"])[problem.flat].tolist())
        warn(f"These channels are flat, and are zero in every map: {flat}.")
    response = problem.solve(
        np.flatnonzero(used), effect.design, settings.count, settings.n_permutations, settings.rng
    )
    response = replace(response, maps=response.maps * ~problem.flat[:, None])
    if settings.count is not None and len(response.courses) < settings.count:
        warn(f"The data hold only {len(response.courses)} of the {settings.count} components.")

    coefficients = np.zeros(used.size)
    coefficients[used] = effect.design.coefficients(response.weights)
    measured = weighted_sum(coefficients, read_rows(trials, info, times, within))
    if not response.has_level:  # offsets say nothing, so it is put at the components' level
        fitted = problem.type_scales[:, None] * response.maps @ response.courses
        rest = baseline if problem.timebase.rest.any() else slice(None)
        measured -= (measured - fitted)[:, rest].mean(axis=1, keepdims=True)
    return EvokedFit(
        settings=settings,
        info=info,
        times=times,
        baseline=baseline,
        reference=reference,
        type_scales=problem.type_scales,
        response=response,
        measured=measured,
        effect=effect,
        within=effect_within(trials.subjects()[0], within).name,
        is_group=trials.is_group,
        labels=trials.labels if y is None else [str(value) for value in np.asarray(y).tolist()],
        amplitudes=response.filters.of_cosines(problem.rows, problem.timebase),
        fit_time=time.perf_counter() - began,
    )


def warn_of_changes(info: mne.Info, reference: str, trials: Trials, skip: int = 0) -> None:
    """Of another reference or other projectors, in each subject or in the first trial."""
    for number, part in list(enumerate(trials.parts if trials.is_group else trials.parts[:1]))[
        skip:
    ]:
        with naming_subject(number if trials.is_group else None):
            warn_of_differences(info, reference, Recording(part, info["ch_names"]), 0)


def _shared_channels(trials: Trials, picks: Any, montage: Any) -> mne.Info:
    """The picked channels of the first subject, less those that are bad in another."""
    info = fitted_channels(trials.parts[0], picks, montage)
    bad = {name for part in trials.parts[1:] for name in part.info["bads"]}
    lost = [name for name in info["ch_names"] if name in bad and name not in info["bads"]]
    if not lost:
        return info
    if info["nchan"] - len(lost) < 2:
        raise ValueError("Fewer than two channels are good in every subject. Interpolate the bad.")
    warn(
        f"These channels are bad in some subject, and are left out for all: {listing(lost)}. "
        "To keep them, call interpolate_bads on each subject."
    )
    return mne.pick_info(info, mne.pick_channels(info["ch_names"], [], lost, ordered=False))


def _check_size(settings: Settings, trials: Trials, effect: Effect) -> None:
    design, noun, count = effect.design, trials.noun, int(effect.used(len(trials)).sum())
    if isinstance(trials.parts[0], mne.Evoked) and len(trials) == 1:
        raise ValueError(
            "One Evoked has no trials from which to learn the noise. Pass its Epochs, or a list "
            "with an Evoked for each subject."
        )
    if count < (fewest := design.n_parameters + _FEWEST_LEFT):
        raise ValueError(f"Too few {noun}s: at least {fewest} are needed, but there are {count}.")
    for level, value in zip(effect.levels, (1, 0), strict=False):
        if np.count_nonzero(effect.predictor == value) < 2:
            raise ValueError(f"Too few {noun}s: {level!r} has only one, and needs at least two.")
    if (n_times := len(trials.parts[0].times)) < _FEWEST_SAMPLES:
        raise ValueError(f"The epochs have {n_times} samples, but need at least {_FEWEST_SAMPLES}.")
    if settings.count is not None:
        return
    if (least := design.smallest_p(count)) > SIGNIFICANCE:
        raise ValueError(
            f'Too few {noun}s for n_components="auto": with these {count}, p cannot fall below '
            f"{least:.2g}. Use more {noun}s, or give the number of components."
        )
    if 1 / (settings.n_permutations + 1) > SIGNIFICANCE:
        raise ValueError(
            f'n_permutations={settings.n_permutations} is too few for n_components="auto": p '
            f"cannot reach {SIGNIFICANCE}."
        )


def _sides(
    settings: Settings, info: mne.Info, flat: BoolArray, n_times: int
) -> tuple[CheckedSide, CheckedSide]:
    if flat.any():
        info = info.copy()
    for row in np.flatnonzero(flat):
        info["chs"][row]["loc"][:3] = np.nan  # so that it pulls no neighbour towards zero
    space = Side(
        omega=squared(sensor_laplacian(info)),
        alpha=settings.spatial_smoothness,
        lam=settings.spatial_sparsity,
        relative=True,
        names=("spatial_sparsity", "spatial_smoothness", "montage", "spatial_penalty"),
    )
    latency = Side(
        omega=temporal_operator(n_times),
        alpha=settings.temporal_smoothness,
        lam=settings.temporal_sparsity,
        penalty=AdaptiveLasso(nonnegative=True),
        relative=True,
        names=("temporal_sparsity", "temporal_smoothness", "inst", "temporal_penalty"),
    )
    return CheckedSide(space, info["nchan"], LIGHT), CheckedSide(latency, n_times)
