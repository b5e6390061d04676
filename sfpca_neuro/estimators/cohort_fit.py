"""From files to a fitted model: reading, preparing and fitting one recording."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._memory import check_memory
from ..adapters.channels import NoPositionsError, listing, pick_channels, positions_of
from ..adapters.files import read_recording
from ..adapters.montage import locate
from ..operators.sensors import is_located
from .cohort_settings import PARAMETERS, Settings

_PROBE_SAMPLES = 20_000


def open_sensors(runs: tuple[Path, ...], settings: Settings) -> Any:
    """Return the recording, with its runs joined."""
    options = settings.given("allow_maxshield", "condition", "subject")
    parts = [read_recording(run, **options) for run in runs]
    for part in parts:
        if isinstance(part, mne.io.BaseRaw):
            _mark_padding(part)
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


def fit_sensors(inst: Any, settings: Settings, *, progress: bool) -> Any:
    """Prepare `inst`, in place, and return an SFPCA fitted to it."""
    from .sensor import SFPCA

    model = SFPCA(**settings.given(*PARAMETERS, "noise"))
    if isinstance(settings.noise_cov, Path):
        model.noise_cov = _read_covariance(settings.noise_cov)
    elif settings.noise_cov is not None:
        model.noise_cov = settings.noise_cov
    _mark_bads(inst, settings)
    _filter_and_reference(inst, settings)
    options = settings.given("picks", "montage", "decim", "reject", "flat")
    # MNE takes whole numbers for samples, but here they are seconds.
    span = {name: float(time) for name, time in settings.given("start", "stop").items()}
    try:
        return model.fit(inst, **options, **span, verbose="info" if progress else None)
    except NoPositionsError as error:
        raise ValueError(
            "The channels have no positions. Give montage= with the name of the cap (such as "
            "standard_1020 or biosemi64) or an electrode file, or fit without maps of the "
            "scalp with spatial_smoothness=0."
        ) from error


def fit_volumes(runs: tuple[Path, ...], settings: Settings, *, progress: bool) -> Any:
    """Return a NiftiSFPCA fitted to the runs of one subject."""
    from .nifti import NiftiSFPCA

    options = settings.given(*PARAMETERS, "mask", "t_r", "high_pass", "low_pass")
    model = NiftiSFPCA(**options, verbose=progress)
    confounds = settings.confounds
    if confounds is not None and not isinstance(confounds, list):
        confounds = [confounds]
    return model.fit(list(runs), confounds=confounds)


def _mark_padding(raw: Any) -> None:
    """Annotate the zeros that fill a last block: their step would take every component."""
    rows = mne.pick_types(raw.info, meg=True, eeg=True, seeg=True, ecog=True, dbs=True)
    if rows.size == 0:
        return
    tail = raw.get_data(rows, start=max(0, raw.n_times - _PROBE_SAMPLES))
    n_zeros = int(tail.any(axis=0)[::-1].argmax())
    if n_zeros > 1:
        sfreq = raw.info["sfreq"]
        onset = raw.first_time + (raw.n_times - n_zeros) / sfreq
        raw.annotations.append(onset, n_zeros / sfreq, "BAD_ACQ_SKIP")
        warnings.warn(
            f"The last {n_zeros} samples are zero on every channel, so they are taken for "
            "padding and left out.",
            stacklevel=2,
        )


def _mark_bads(inst: Any, settings: Settings) -> None:
    if settings.bads is not None:
        bads = _channels_named("bads", settings.bads, inst)
        inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], *bads]))
    if settings.picks is None and (strays := _dominant_strays(inst, settings.montage)):
        inst.info["bads"] = [*inst.info["bads"], *strays]
        warnings.warn(
            "These channels have no position on the head and would swamp the EEG, so they are "
            f"left out: {listing(strays)}. To fit them too, pass picks=data.",
            stacklevel=2,
        )


def _dominant_strays(inst: Any, montage: Any) -> list[str]:
    """Return the EEG channels without a position, if they hold most of the EEG's variance.

    Clinical files type everything as EEG, down to oxygen saturation and marker lines.
    """
    info = pick_channels(inst.info, None)
    if montage is not None:
        locate(info, montage, inst.ch_names)
    is_eeg = np.array(info.get_channel_types()) == "eeg"
    names, placed = np.array(info.ch_names)[is_eeg], is_located(positions_of(info))[is_eeg]
    if placed.all() or placed.sum() < 2:
        return []
    part: dict[str, Any] = {}
    if isinstance(inst, mne.io.BaseRaw):
        part["stop"] = min(inst.n_times, _PROBE_SAMPLES)
    elif isinstance(inst, mne.BaseEpochs):
        part["item"] = slice(1 + _PROBE_SAMPLES // len(inst.times))
    with np.errstate(invalid="ignore"):
        variance = inst.get_data(names.tolist(), **part).var(axis=-1)
    variance = variance.reshape(-1, len(names)).sum(axis=0)
    return names[~placed].tolist() if variance[~placed].sum() > variance[placed].sum() else []


def _filter_and_reference(inst: Any, settings: Settings) -> None:
    band = settings.given("high_pass", "low_pass")
    nyquist = inst.info["sfreq"] / 2
    for name, frequency in band.items():
        if frequency >= nyquist:
            raise ValueError(f"{name} must be below {nyquist:g} Hz, half of the sampling rate.")
    if not band and settings.reference is None:
        return
    picked = pick_channels(inst.info, settings.picks)
    if not inst.preload:
        n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
        check_memory(
            8 * inst.info["nchan"] * len(inst.times) * n_epochs,
            "Filtering or re-referencing the whole recording",
            "Do that beforehand in MNE, on a part of it or on fewer channels.",
        )
        inst.load_data()
    if band:
        # Bad channels are filtered too, so that the info can state the new band.
        kinds = set(picked.get_channel_types())
        rows = [row for row, kind in enumerate(inst.get_channel_types()) if kind in kinds]
        inst.filter(settings.high_pass, settings.low_pass, picks=rows)
    if settings.reference is not None:
        inst.set_eeg_reference(_reference_channels(settings.reference, picked, inst), ch_type="eeg")


def _reference_channels(reference: Any, picked: mne.Info, inst: Any) -> list[str]:
    types = picked.get_channel_types()
    if "eeg" not in types:
        raise ValueError("reference= is for EEG, and no EEG channel is fitted.")
    if reference in ("average", ["average"]):
        return [name for name, kind in zip(picked.ch_names, types, strict=True) if kind == "eeg"]
    return _channels_named("reference", reference, inst)


def _channels_named(option: str, names: Any, inst: Any) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    if missing := [name for name in names if name not in inst.ch_names]:
        raise ValueError(
            f"{option}= names {listing(missing)}, which the recording lacks; "
            f"it has {listing(inst.ch_names, 8)}."
        )
    return names


def _read_covariance(path: Path) -> Any:
    try:
        return mne.read_cov(path, verbose="error")
    except (ValueError, RuntimeError, AttributeError, EOFError) as error:
        raise ValueError(f"noise_cov= names {path}, which holds no covariance.") from error
