"""The amplitudes of a fitted model's components, in new trials or in held-out ones."""

from collections.abc import Iterator
from itertools import compress
from numbers import Integral
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..._warn import warn
from ...adapters.sensors.channels import listing
from ...core.arrays import FloatArray, IntArray
from ...core.evoked.decompose import Response
from .contrasts import Effect, effects_of
from .fitting import Problem, warn_of_changes
from .rows import read_rows
from .state import EvokedFit
from .trials import Trials

N_FOLDS = 5


def read_amplitudes(fit: EvokedFit, trials: Trials) -> FloatArray:
    """(n_rows, K), by the stored filters."""
    filters, scales = fit.response.filters, fit.type_scales[:, None]
    return np.array([filters.of(row / scales) for row in _rows(fit, trials)])


def fitted_rows(fit: EvokedFit, trials: Trials) -> FloatArray:
    """Those rows of the fitted `trials` that took part, (n_rows, n_channels, n_times)."""
    check_fitted(fit, trials)
    return np.array(list(compress(_rows(fit, trials), fit.used)))


def check_fitted(fit: EvokedFit, trials: Trials) -> None:
    if len(trials) != len(fit.labels):
        raise ValueError(
            f"The model was given {len(fit.labels)} {fit.noun}s, but these are {len(trials)}. "
            "Pass the data that were fitted; transform measures others."
        )


def held_out_amplitudes(fit: EvokedFit, trials: Trials, y: Any, n_folds: Any) -> FloatArray:
    """(n_rows, K), each row by a fit to the other folds. NaN where that has too few components."""
    if isinstance(n_folds, bool) or not isinstance(n_folds, Integral) or int(n_folds) < 2:
        raise ValueError(f"n_folds must be an integer of 2 or more, not {n_folds!r}.")
    _warn_of_changes(fit, trials)
    effect, within = effects_of(trials, fit.settings.contrast, y)
    if effect.name != fit.effect.name:
        raise ValueError(
            f"The model was fitted to the {fit.effect.name or 'average'}, but these arguments ask "
            f"for the {effect.name or 'average'}. Pass the y that was passed to fit."
        )
    problem = Problem.of(fit.settings, trials, within, fit.info, fit.times, fit.baseline)
    used, folds = effect.used(len(trials)), _folds(effect, len(trials), int(n_folds))
    amplitudes = np.full((len(trials), fit.n_components), np.nan)
    shuffles = fit.settings.n_permutations
    for fold in np.unique(folds) if fit.n_components else []:
        design = effect.design.take(folds[used] != fold)
        train, test = np.flatnonzero(used & (folds != fold)), np.flatnonzero(folds == fold)
        if train.size <= design.n_parameters or not design.varies:
            raise ValueError(f"Too few {trials.noun}s for {n_folds} folds. Raise n_folds.")
        own = problem.solve(train, design, fit.n_components, shuffles, fit.settings.rng)
        columns, partners = _matched(fit.response, own)
        found = own.filters.of_cosines(problem.rows, problem.timebase)[:, partners]
        if design.predictor is not None:
            # Each fold's filters read what the conditions share differently; one level serves all.
            found -= np.average(found[train], axis=0, weights=own.weights)
            found += np.average(fit.amplitudes, axis=0, weights=fit.weights)[columns]
        amplitudes[np.ix_(test, columns)] = found[test]
    return amplitudes


def _rows(fit: EvokedFit, trials: Trials) -> Iterator[FloatArray]:
    _warn_of_changes(fit, trials)
    within = fit.settings.contrast if fit.within and trials.holds_epochs else None
    return read_rows(trials, fit.info, fit.times, within)


def _warn_of_changes(fit: EvokedFit, trials: Trials) -> None:
    warn_of_changes(fit.info, fit.reference, trials)
    marked = {name for part in trials.parts for name in part.info["bads"]} - {*fit.info["bads"]}
    if names := [name for name in fit.info["ch_names"] if name in marked]:
        warn(
            f"These channels are marked bad, but were fitted: {listing(names)}. Their noise "
            "enters the amplitudes. Interpolate them, or fit again without them."
        )


def _folds(effect: Effect, n_rows: int, n_folds: int) -> IntArray:
    """Rows are dealt out in the order of their predictor, so every fold has its share of each."""
    predictor = np.zeros(n_rows) if effect.predictor is None else effect.predictor
    return np.argsort(np.argsort(predictor, kind="stable")) % n_folds


def _matched(whole: Response, part: Response) -> tuple[IntArray, IntArray]:
    """Pair the components of two fits by the product of their maps' and courses' cosines."""

    def cosines(first: FloatArray, second: FloatArray) -> FloatArray:
        lengths = np.outer(np.linalg.norm(first, axis=1), np.linalg.norm(second, axis=1))
        return first @ second.T / lengths

    likeness = cosines(whole.maps.T, part.maps.T) * cosines(whole.courses, part.courses)
    return linear_sum_assignment(likeness, maximize=True)
