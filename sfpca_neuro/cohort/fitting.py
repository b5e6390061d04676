"""Fitting one recording with the settings of a cohort."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne

from ..adapters.sensors.channels import NoPositionsError
from ..artifacts.labels import LABELS
from ..estimators.sensor import SFPCA
from ..reporting.sensor import View
from .prepare import examples_for, select_samples
from .settings import PARAMETERS, Settings


def fit_sensors(inst: Any, settings: Settings, *, progress: bool) -> SFPCA:
    """Return an SFPCA of the prepared `inst`, which is cropped if it is not a Raw."""
    model = SFPCA(**settings.given(*PARAMETERS, "noise", "whiten", "seek"))
    if isinstance(settings.noise_cov, Path):
        model.noise_cov = _read_covariance(settings.noise_cov)
    elif settings.noise_cov is not None:
        model.noise_cov = settings.noise_cov
    options = settings.given("montage", "decim") | select_samples(inst, settings)
    options["examples"] = examples_for(inst, settings)
    with advising_positions(), warnings.catch_warnings():
        if settings.n_components is None:  # a headband's owner did not ask for five
            warnings.filterwarnings("ignore", r"n_components=\d+ is more than the data hold")
        return model.fit(inst, settings.picks, **options, verbose="info" if progress else None)


def labelled(model: SFPCA, inst: Any) -> View:
    """Do what `label_components` does, and return the view that has read the sources for it."""
    view = model._view(inst)
    found = [verdict.label for verdict in view.verdicts]
    for label in dict.fromkeys([*LABELS, *found]):
        model.labels_[label] = [k for k, own in enumerate(found) if own == label]
    return view


@contextmanager
def advising_positions() -> Iterator[None]:
    """Say what to do about missing positions in the terms of a file, not of a script."""
    try:
        yield
    except NoPositionsError as error:
        raise ValueError(
            "The channels have no positions. Give montage= with the name of the cap (such as "
            "standard_1020 or biosemi64) or an electrode file, or fit without maps of the "
            "scalp with spatial_smoothness=0."
        ) from error


def fit_volumes(runs: tuple[Path, ...], settings: Settings, *, progress: bool) -> Any:
    """Return a NiftiSFPCA fitted to the runs of one subject."""
    from ..estimators.nifti import NiftiSFPCA

    options = settings.given(
        *PARAMETERS, "mask", "t_r", "high_pass", "low_pass", "global_signal", "confound_strategy"
    )
    if settings.keep_drift:
        options["high_pass"] = None
    model = NiftiSFPCA(**options, verbose=progress)
    return model.fit(list(runs), confounds=settings.confounds, events=settings.events)


def _read_covariance(path: Path) -> Any:
    try:
        return mne.read_cov(path, verbose="error")
    except (ValueError, RuntimeError, AttributeError, EOFError) as error:
        raise ValueError(f"noise_cov= names {path}, which holds no covariance.") from error
