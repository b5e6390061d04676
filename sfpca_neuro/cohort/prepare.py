"""What a script would do to a recording before fitting it: open, join, reference and filter."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._memory import check_memory
from .._progress import progress
from ..adapters.sensors.band import band_pass, with_band
from ..adapters.sensors.channels import channels_named, pick_channels
from ..adapters.sensors.containers import copy_annotations
from ..adapters.sensors.formats import unmarked_joins
from ..adapters.sensors.recording import Recording
from ..io.examples import read_example_file
from ..io.recordings import read_recording
from ..pipelines.sensor.fitting import fitted_channels, warn_of_padding
from .settings import Settings

PADDING = "BAD_sfpca_padding"

_FILTERED_AT_ONCE = 2**20  # values


def open_sensors(runs: tuple[Path, ...], settings: Settings) -> Any:
    """Return the recording, with its runs joined."""
    options = settings.given("allow_maxshield", "condition", "subject", "reader", "reader_options")
    parts = [read_recording(run, **options, to_be_cut=bool(settings.evoked)) for run in runs]
    for part in parts:
        if isinstance(part, mne.io.BaseRaw):
            _mark_padding(part)
            _mark_joins(part)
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
    mark_and_reference(inst, settings)
    return filtered(inst, settings)


def mark_and_reference(inst: Any, settings: Settings) -> None:
    """In place."""
    _mark_bads(inst, settings)
    _rereference(inst, settings)


def examples_for(inst: Any, settings: Settings) -> Any:
    """As `SFPCA.fit` takes them."""
    if settings.examples is not None and not isinstance(inst, mne.io.BaseRaw):
        raise ValueError("examples= needs a continuous recording, whose times they share.")
    is_file = isinstance(settings.examples, Path)
    return read_example_file(settings.examples, inst) if is_file else settings.examples


def picked_channels(inst: Any, settings: Settings) -> mne.Info:
    """The fit itself says if they are too few."""
    return pick_channels(inst.info, settings.picks, 1)


def _mark_padding(raw: Any) -> None:
    """Annotate the zeros at either end, before a filter or a join hides them."""
    rows = mne.pick_types(raw.info, meg=True, eeg=True, seeg=True, ecog=True, dbs=True)
    if not rows.size:
        return
    recording, sfreq = Recording(raw, [raw.ch_names[row] for row in rows]), raw.info["sfreq"]
    if count := recording.lead_in:
        raw.annotations.append(raw.first_time, count / sfreq, PADDING)
        warn_of_padding("first", count)
    if count := recording.padding:
        onset = raw.first_time + (raw.n_times - count) / sfreq
        raw.annotations.append(onset, count / sfreq, PADDING)
        warn_of_padding("last", count)


def _mark_joins(raw: Any) -> None:
    """Annotate the joins that only the file knows of, so that copies and outputs keep them."""
    for join in unmarked_joins(raw):
        raw.annotations.append(raw.first_time + join / raw.info["sfreq"], 0, "EDGE boundary")


def _mark_bads(inst: Any, settings: Settings) -> None:
    """Mark the channels that the user names as bad, in place."""
    if settings.bads is not None:
        bads = channels_named("bads", settings.bads, inst.info)
        inst.info["bads"] = list(dict.fromkeys([*inst.info["bads"], *bads]))


def load(inst: Any, copies: int = 1) -> None:
    """Load `inst`, if there is room for this many copies of it."""
    n_epochs = len(inst.events) if isinstance(inst, mne.BaseEpochs) else 1
    check_memory(
        8 * inst.info["nchan"] * len(inst.times) * n_epochs * (copies - inst.preload),
        "Filtering, re-referencing or cleaning the whole recording",
        "Do that in MNE, on a part of it or on fewer channels.",
    )
    if not inst.preload:
        inst.load_data()


def is_compressed(raw: Any) -> bool:
    """To reach any sample of such a file, all before it must be unpacked."""
    return any(str(name).lower().endswith(".gz") for name in raw.filenames)


def _rereference(inst: Any, settings: Settings) -> None:
    """In place, if it is asked for."""
    if settings.reference is not None:
        picked = fitted_channels(inst, settings.picks, settings.montage, fewest=1)
        load(inst)
        inst.set_eeg_reference(_reference_channels(settings.reference, picked, inst), ch_type="eeg")


def filtered(inst: Any, settings: Settings) -> Any:
    """`inst` in the band that is asked for. It is not changed, unless by being loaded."""
    band = settings.given("high_pass", "low_pass")
    nyquist = inst.info["sfreq"] / 2
    for name, frequency in band.items():
        if frequency >= nyquist:
            raise ValueError(f"{name} must be below {nyquist:g} Hz, half of the sampling rate.")
    if not band:
        return inst
    # Bad channels are filtered too, so that the info can state the new band.
    kinds = set(picked_channels(inst, settings).get_channel_types())
    rows = [row for row, kind in enumerate(inst.get_channel_types()) if kind in kinds]
    high_pass = max(inst.info["highpass"], settings.high_pass or 0)
    low_pass = min(inst.info["lowpass"], settings.low_pass or np.inf)
    # MNE would state it only if every channel were filtered.
    info = with_band(inst.info, high_pass, low_pass)
    if isinstance(inst, mne.io.BaseRaw):
        return _filtered_raw(inst, rows, info, settings)
    load(inst, 2)
    out = inst.copy().filter(settings.high_pass, settings.low_pass, picks=rows)
    out.info = info
    return out


def _filtered_raw(raw: Any, rows: list[int], info: mne.Info, settings: Settings) -> Any:
    """Each piece that the fit will see is filtered alone, so no step rings into its neighbours."""
    check_memory(
        8 * raw.info["nchan"] * raw.n_times,
        "Filtering the whole recording",
        "Do that beforehand in MNE, on a part of it or on fewer channels.",
    )
    recording = Recording(raw, raw.ch_names)
    data, window = recording.inst.get_data(), (0, raw.n_times)
    band = raw.info["sfreq"], settings.high_pass, settings.low_pass
    taps = mne.filter.create_filter(None, *band, verbose="error")
    for first, last in progress(recording.segments(window, True)[0], "Filtering"):
        count = max(_FILTERED_AT_ONCE // (last - first), 1)
        for some in np.split(np.array(rows), range(count, len(rows), count)):
            # The fit names a channel that is not finite, unless that is inside a BAD span.
            some = some[np.isfinite(data[some, first:last]).all(axis=1)]
            piece = data[some, first:last]
            if settings.high_pass:  # the filter leaves a trace of an amplifier's large offset
                piece -= piece.mean(axis=1, keepdims=True)
            if last - first > taps.size and some.size:
                data[some, first:last] = mne.filter.filter_data(piece, *band, verbose="error")
            else:
                data[some, first:last] = band_pass(piece, [last - first], *band)
    out = mne.io.RawArray(data, info, raw.first_samp, verbose="error")
    copy_annotations(raw, out)
    return out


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
    return channels_named("reference", reference, inst.info)
