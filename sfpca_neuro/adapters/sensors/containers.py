"""Putting signals back into Raw, Epochs and Evoked objects."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ...core.arrays import FloatArray
from .recording import Recording, Span, runs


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
    info = mne.create_info([*names, *add_channels], recording.sfreq, "misc")
    info.set_meas_date(inst.info["meas_date"])
    fields = {key: inst.info[key] for key in ("highpass", "lowpass", "line_freq")}
    if extra is not None:
        added = np.hstack([extra.read(*chunk) for chunk in extra.chunks(window)])
        signals = np.vstack([signals, added])
        fields["chs"] = info["chs"][: len(names)] + [inst.info["chs"][row] for row in extra.rows]
    info = mne.Info({**info, **fields}).copy()
    if recording.is_raw:
        raw = mne.io.RawArray(signals, info, inst.first_samp + window[0], verbose="error")
        notes = inst.annotations.copy()
        if notes.orig_time is None:
            notes.onset -= raw.first_time
        # An annotation of one sensor says nothing of a source, but its time is worth keeping.
        notes = mne.Annotations(notes.onset, notes.duration, notes.description, notes.orig_time)
        return raw.set_annotations(notes, emit_warning=False, verbose="error")
    if recording.is_epochs:
        return mne.EpochsArray(
            _by_epoch(signals, recording),
            info,
            events=inst.events.copy(),
            tmin=inst.tmin,
            event_id=inst.event_id,
            on_missing="ignore",
            metadata=inst.metadata,
            selection=inst.selection,
            drop_log=inst.drop_log,
            verbose="error",
        )
    return mne.EvokedArray(
        signals, info, inst.times[0], inst.comment, inst.nave, inst.kind, verbose="error"
    )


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
