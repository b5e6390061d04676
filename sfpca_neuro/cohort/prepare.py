"""What a script would do to a recording between reading and fitting it."""

import warnings
from typing import Any

import mne
import numpy as np

from .._memory import check_memory
from ..adapters.sensors.channels import listing, pick_channels, positions_of
from ..adapters.sensors.montage import locate
from ..operators.sensors import is_located
from .settings import Settings

_PROBE_SAMPLES = 20_000


def mark_padding(raw: Any) -> None:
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


def mark_bads(inst: Any, settings: Settings) -> None:
    """Mark the channels that stay out of the fit, in place."""
    if isinstance(settings.picks, list) and set(settings.picks) & set(inst.ch_names):
        _channels_named("picks", settings.picks, inst)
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


def filter_and_reference(inst: Any, settings: Settings) -> None:
    """Filter and re-reference in place, loading the data only if either is asked for."""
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


def select_samples(inst: Any, settings: Settings) -> dict[str, Any]:
    """Crop and reject epochs or an average; for a Raw, return the arguments that do it."""
    # MNE takes whole numbers for samples, but here they are seconds.
    span = {name: float(time) for name, time in settings.given("start", "stop").items()}
    first, last = inst.times[0], inst.times[-1]
    start, stop = max(span.get("start", first), first), min(span.get("stop", last), last)
    if span and not start < stop:
        raise ValueError(
            f"Nothing lies between start= and stop=: the data run from {first:g} to {last:g} s."
        )
    limits = settings.given("reject", "flat")
    if isinstance(inst, mne.io.BaseRaw):
        return span | limits
    if isinstance(inst, mne.BaseEpochs):
        if span or limits:
            inst.load_data().drop_bad(**limits)
            if len(inst) == 0:
                raise ValueError("No epoch is within reject= and flat=. Widen them.")
    elif limits:
        raise ValueError("reject= and flat= do not apply to an average.")
    if span:
        inst.crop(start, stop)
    return {}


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
