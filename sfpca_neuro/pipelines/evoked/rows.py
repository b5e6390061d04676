"""Reading one matrix of channels × time for each trial or subject."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import mne
import numpy as np

from ...adapters.sensors.scaling import Scaling, standardise
from ...core.arrays import FloatArray
from ...core.evoked.noise import estimate_noise
from ...core.evoked.timebase import Timebase
from .contrasts import Effect, effect_within
from .settings import Contrast
from .trials import Trials

_FEWEST_WEIGHTED = 4  # fewer trials cannot show which of them is the noisy one


def read_rows(
    trials: Trials, info: mne.Info, times: FloatArray, within: Contrast
) -> Iterator[FloatArray]:
    """Each trial; or each subject's weighted average, or the contrast `within` it."""
    if not trials.is_group:
        yield from trials.read(info["ch_names"], times)
        return
    for number, subject in enumerate(trials.subjects()):
        with naming_subject(number):
            row = _summary(subject, effect_within(subject, within), info, times)
        yield row


@contextmanager
def naming_subject(number: int | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if number is None:
            raise
        raise ValueError(f"Item {number} of the list: {error}") from None


def scaling_of(rows: FloatArray, info: mne.Info) -> Scaling:
    """The size of each channel type in `rows` of cosines, whatever offsets and a few bad rows."""
    typical = np.quantile(np.abs(rows[..., 1:]), 0.75, axis=0, method="lower")
    both_signs = np.hstack([typical, -typical])
    return standardise(both_signs, np.zeros(len(typical)), info, None, levelled=True)


def weighted_sum(weights: Sequence[float] | FloatArray, rows: Iterator[FloatArray]) -> FloatArray:
    return np.asarray(sum(weight * row for weight, row in zip(weights, rows, strict=True)))


def _summary(subject: Trials, effect: Effect, info: mne.Info, times: FloatArray) -> FloatArray:
    names, used, design = info["ch_names"], effect.used(len(subject)), effect.design
    weights = np.ones(used.sum())
    if weights.size >= _FEWEST_WEIGHTED:
        cosines = Timebase.of(np.zeros(times.size, bool), info["sfreq"]).cosines
        rows = np.array([trial @ cosines.T for trial in subject.read(names, times)])[used]
        scaled = scaling_of(rows, info).whitener @ rows[..., 1:]
        weights = estimate_noise(scaled, design.residuals, design.n_parameters).weights
    coefficients = np.zeros(used.size)
    coefficients[used] = design.coefficients(weights)
    return weighted_sum(coefficients, subject.read(names, times))
