"""Whether a recording was referenced, projected and compensated as the fitted one was."""

from copy import deepcopy

import mne
import numpy as np

from ..._warn import warn
from ...core.arrays import FloatArray
from .recording import Recording

_PROBE_SAMPLES = 500
_CANCELS = 1e-8  # share of a channel's power; single precision leaves far less


def eeg_reference(recording: Recording, first: int = 0) -> str:
    """The EEG reference in words, judged from the samples that begin at `first`.

    MNE records only that the reference was changed, but the data show to what.
    """
    info = recording.inst.info
    is_eeg = np.array(info.get_channel_types(recording.rows)) == "eeg"
    if not is_eeg.any():
        return "no reference"
    span = next(recording.chunks((first, min(first + _PROBE_SAMPLES, recording.n_times))))
    data = np.nan_to_num(recording.read(*span)[is_eeg], posinf=0, neginf=0)
    data -= data.mean(axis=1, keepdims=True)
    gram = data @ data.T
    power = np.diag(gram)
    floor = _CANCELS * np.median(power)
    if gram.sum() < floor * len(gram):
        return "the average reference"
    if not info["custom_ref_applied"]:
        return "the original reference"
    names = np.array(recording.names)[is_eeg]
    cancelling = (power[:, None] + power + 2 * gram < floor).any(axis=1)
    if cancelling.any():
        return f"a reference to {' and '.join(sorted(names[cancelling]))}"
    return "a custom reference"


def warn_of_differences(fitted: mne.Info, reference: str, recording: Recording, first: int) -> None:
    """Refuse other units or CTF compensation, and warn of another reference or other projectors."""
    info = recording.inst.info
    kinds = zip(fitted.get_channel_types(), info.get_channel_types(recording.rows), strict=True)
    if any({before, now} == {"eeg", "csd"} for before, now in kinds):
        raise ValueError(
            "Only one of the fitted data and this recording is a current source density, so their "
            "units and maps differ. Call compute_current_source_density on both, or after apply."
        )
    if {"mag", "grad"} & {*fitted.get_channel_types()}:
        before, now = fitted.compensation_grade or 0, info.compensation_grade or 0
        if before != now:
            raise ValueError(
                f"The model was fitted at compensation grade {before}, but the recording has "
                f"grade {now}. Call apply_gradient_compensation({before}) on it first."
            )
    if (found := eeg_reference(recording, first)) != reference:
        warn(
            f"The model was fitted on EEG with {reference}, but the recording has {found}, "
            "so the maps do not fit it. Use the same reference for both.",
        )
    elif changed := changed_projectors(fitted, info):
        warn(
            f"These projectors are active in only one of the fitted data and this recording: "
            f"{', '.join(sorted({each['desc'] for each in changed}))}. "
            "Apply the same projectors to both.",
        )


def changed_projectors(fitted: mne.Info, info: mne.Info) -> list[mne.Projection]:
    """Those that are active in only one of the two."""
    return _not_in(info, fitted, fitted) + _not_in(fitted, info, fitted)


def project_maps(maps: FloatArray, fitted: mne.Info, info: mne.Info) -> FloatArray:
    """Take out of `maps` what projectors applied since the fit took out of the data."""
    added = _not_in(info, fitted, fitted)
    if not added:
        return maps
    # Earlier projectors go in too: together they span what the data no longer hold.
    projectors = deepcopy([*added, *_active(fitted, fitted)])
    for number, projector in enumerate(projectors):
        projector.update(active=False, desc=str(number))
    plain = mne.create_info(fitted["ch_names"], fitted["sfreq"], fitted.get_channel_types())
    holder = mne.EvokedArray(maps.copy(), plain, verbose="error")
    return holder.add_proj(projectors, verbose="error").apply_proj(verbose="error").data


def _active(info: mne.Info, fitted: mne.Info) -> list[mne.Projection]:
    """The active projectors of `info` that touch a fitted channel."""
    names = set(fitted["ch_names"])
    return [
        projector
        for projector in info["projs"]
        if projector["active"] and not names.isdisjoint(projector["data"]["col_names"])
    ]


def _not_in(info: mne.Info, other: mne.Info, fitted: mne.Info) -> list[mne.Projection]:
    """The active projectors of `info` that those of `other` do not span. Names tell nothing."""

    def vectors(projector: mne.Projection) -> FloatArray:
        columns = dict(
            zip(projector["data"]["col_names"], projector["data"]["data"].T, strict=True)
        )
        absent = np.zeros(projector["data"]["nrow"])
        return np.array([columns.get(name, absent) for name in fitted["ch_names"]], float)

    known = [np.zeros((fitted["nchan"], 1)), *map(vectors, _active(other, fitted))]
    basis = np.hstack(known)
    new = []
    for projector in _active(info, fitted):
        own = vectors(projector)
        if np.linalg.norm(
            own - basis @ np.linalg.lstsq(basis, own, rcond=1e-6)[0]
        ) > 1e-3 * np.linalg.norm(own):
            new.append(projector)
    return new
