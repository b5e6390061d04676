"""Putting signals back into Raw, Epochs and Evoked objects."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ...core.arrays import FloatArray
from .recording import Recording, Span, runs


def peak_scalings(inst: Any, scalings: Any) -> Any:
    """`scalings` for MNE's browser, with the sources scaled by their peaks unless it says how.

    MNE scales by the interquartile range, which is zero for a source that is mostly silent.
    """
    if scalings is not None and not isinstance(scalings, dict):
        return scalings
    peak = np.abs(inst.get_data("misc")).max() if "misc" in inst else 0
    return {"misc": float(peak) or 1.0} | (scalings or {})


class SourceRaw(mne.io.RawArray):
    """A Raw whose browser shows sparse sources at a useful scale."""

    def plot(self, *arguments: Any, scalings: Any = None, **options: Any) -> Any:
        """As `mne.io.Raw.plot`."""
        options.setdefault("remove_dc", False)
        return super().plot(*arguments, scalings=peak_scalings(self, scalings), **options)


class SourceEpochs(mne.EpochsArray):
    """Epochs whose browser shows sparse sources at a useful scale."""

    def plot(
        self, picks: Any = "all", scalings: Any = None, *arguments: Any, **options: Any
    ) -> Any:
        """As `mne.Epochs.plot`."""
        return super().plot(picks, peak_scalings(self, scalings), *arguments, **options)


def as_container(
    signals: FloatArray,
    names: Sequence[str],
    recording: Recording,
    window: Span,
    add_channels: Sequence[str],
) -> Any:
    """An object like the recording's, with `signals` (n, n_times) and `add_channels` in it."""
    inst = recording.inst
    extra = Recording(inst, add_channels, "add_channels") if len(add_channels) else None
    if recording.is_epochs:
        return _as_epochs(signals, names, recording, add_channels)
    info = mne.create_info([*names, *add_channels], recording.sfreq, "misc")
    info.set_meas_date(inst.info["meas_date"])
    fields = {key: inst.info[key] for key in ("highpass", "lowpass", "line_freq")}
    if extra is not None:
        added = np.hstack([extra.read(*chunk) for chunk in extra.chunks(window)])
        signals = np.vstack([signals, added])
        fields["chs"] = info["chs"][: len(names)] + [inst.info["chs"][row] for row in extra.rows]
    info = mne.Info({**info, **fields}).copy()
    if not recording.is_raw:
        evoked = mne.EvokedArray(
            signals, info, 0, inst.comment, inst.nave, inst.kind, verbose="error"
        )
        return evoked.shift_time(inst.times[0], relative=False)
    raw = SourceRaw(signals, info, inst.first_samp + window[0], verbose="error")
    copy_annotations(inst, raw)
    return raw


def copy_annotations(source: Any, target: Any) -> None:
    """Give one Raw the annotations of another, at the same samples, whatever its channels."""
    notes = source.annotations.copy()
    if notes.orig_time is None:
        notes.onset -= target.first_time
    # An annotation of one sensor says nothing of a source, but its time is worth keeping.
    for index, channels in enumerate(notes.ch_names):
        notes.ch_names[index] = tuple(name for name in channels if name in target.ch_names)
    target.set_annotations(notes, emit_warning=False, verbose="error")


def _as_epochs(
    signals: FloatArray, names: Sequence[str], recording: Recording, add_channels: Sequence[str]
) -> Any:
    """Made from a copy, which alone keeps odd times, repeated events and the annotations."""
    with mne.use_log_level("error"):
        out = recording.inst.copy().load_data()
        if names:
            info = mne.create_info(list(names), recording.sfreq, "misc")
            new = mne.EpochsArray(_by_epoch(signals, recording), info)
            out.add_channels([new.shift_time(out.times[0], relative=False)], force_update_info=True)
        out.pick([*names, *add_channels])
    out.__class__ = SourceEpochs
    return out


def subtract(recording: Recording, window: Span, maps: FloatArray, sources: FloatArray) -> None:
    """Take maps @ sources from a loaded recording, touching no sample where all are zero."""
    inst, rows, active = recording.inst, recording.rows, np.asarray(sources.any(axis=0))
    if recording.is_raw:
        for run in runs(active):
            for first, last in recording.chunks((run[0] + window[0], run[1] + window[0])):
                removed = maps @ sources[:, first - window[0] : last - window[0]]
                inst[rows, first:last] = recording.read(first, last) - removed
    elif recording.is_epochs:

        def cleaned(data: FloatArray) -> FloatArray:
            for epoch, part in zip(data, _by_epoch(sources, recording), strict=True):
                columns = part.any(axis=0)
                epoch[np.ix_(rows, columns)] -= maps @ part[:, columns]
            return data

        # MNE 1.8 passes every channel whatever `picks` says, so ask for that on all versions.
        every = np.arange(inst.info["nchan"])
        inst.apply_function(cleaned, picks=every, channel_wise=False, verbose="error")
    else:
        inst.data[np.ix_(rows, active)] -= maps @ sources[:, active]


def _by_epoch(signals: FloatArray, recording: Recording) -> FloatArray:
    return signals.reshape(len(signals), -1, recording.epoch_length).transpose(1, 0, 2).copy()
