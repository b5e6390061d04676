"""From files to a fitted model: reading and fitting one recording."""

from pathlib import Path
from typing import Any

import mne

from ..adapters.sensors.channels import NoPositionsError
from ..estimators.sensor import SFPCA
from ..io.recordings import read_recording
from .prepare import filtered, mark_bads, mark_padding, picks_of, rereference, select_samples
from .settings import PARAMETERS, Settings


def open_sensors(runs: tuple[Path, ...], settings: Settings) -> Any:
    """Return the recording, with its runs joined."""
    options = settings.given("allow_maxshield", "condition", "subject", "reader", "reader_options")
    parts = [read_recording(run, **options) for run in runs]
    for part in parts:
        if isinstance(part, mne.io.BaseRaw):
            mark_padding(part)
    if len(parts) == 1:
        return parts[0]
    # A channel that is bad in one run is of no use to a map that holds for all.
    bads = list(dict.fromkeys(name for part in parts for name in part.info["bads"]))
    for part in parts:
        part.info["bads"] = [name for name in bads if name in part.ch_names]
    try:
        if all(isinstance(part, mne.io.BaseRaw) for part in parts):
            return mne.concatenate_raws(parts)
        if all(isinstance(part, mne.BaseEpochs) for part in parts):
            return mne.concatenate_epochs(parts)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"The files cannot be joined as runs: {error}") from error
    raise ValueError("To be joined as runs, the files must be all continuous or all epoched.")


def prepare_sensors(inst: Any, settings: Settings) -> Any:
    """Mark the bad channels of `inst` and re-reference it, in place; return it filtered."""
    mark_bads(inst, settings)
    rereference(inst, settings)
    return filtered(inst, settings)


def fit_sensors(inst: Any, settings: Settings, *, progress: bool) -> Any:
    """Return a labelled SFPCA of the prepared `inst`, which is cropped if it is not a Raw."""
    model = SFPCA(**settings.given(*PARAMETERS, "noise", "whiten"))
    if isinstance(settings.noise_cov, Path):
        model.noise_cov = _read_covariance(settings.noise_cov)
    elif settings.noise_cov is not None:
        model.noise_cov = settings.noise_cov
    options = settings.given("montage", "decim") | select_samples(inst, settings)
    try:
        model.fit(inst, picks_of(inst, settings), **options, verbose="info" if progress else None)
    except NoPositionsError as error:
        raise ValueError(
            "The channels have no positions. Give montage= with the name of the cap (such as "
            "standard_1020 or biosemi64) or an electrode file, or fit without maps of the "
            "scalp with spatial_smoothness=0."
        ) from error
    model.label_components(inst)
    return model


def fit_volumes(runs: tuple[Path, ...], settings: Settings, *, progress: bool) -> Any:
    """Return a NiftiSFPCA fitted to the runs of one subject."""
    from ..estimators.nifti import NiftiSFPCA

    options = settings.given(*PARAMETERS, "mask", "t_r", "high_pass", "low_pass")
    model = NiftiSFPCA(**options, verbose=progress)
    confounds = settings.confounds
    if confounds is not None and not isinstance(confounds, list):
        confounds = [confounds]
    return model.fit(list(runs), confounds=confounds)


def _read_covariance(path: Path) -> Any:
    try:
        return mne.read_cov(path, verbose="error")
    except (ValueError, RuntimeError, AttributeError, EOFError) as error:
        raise ValueError(f"noise_cov= names {path}, which holds no covariance.") from error
