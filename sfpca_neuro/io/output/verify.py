"""Comparing a file, as MNE reads it, with the recording that it was meant to hold."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from mne.io.constants import FIFF
from scipy import sparse

from ...adapters.sensors.channels import listing
from ...core.arrays import FloatArray
from .content import (
    ELECTRODES,
    HAIR,
    Mark,
    Precision,
    blocks,
    changed_codes,
    is_epochs,
    marks_of,
    trigger_rows,
)

# FIF keeps the numbers of a header in single precision.
_SINGLE = 4 * float(np.finfo("f4").eps)
_MICROMETRE = 1e-6
_INFO_FIELDS = {
    "the projectors": ("projs",),
    "the compensation": ("comps",),
    "the head position": ("dev_head_t",),
    "the pass band": ("highpass", "lowpass"),
    "the line frequency": ("line_freq",),
    "the mark of a custom reference": ("custom_ref_applied",),
    "the subject's details": ("subject_info",),
    "the description": ("description", "experimenter"),
    "the record of MaxFilter": ("proc_history", "maxshield"),
}
# How a file stores a projector or a compensation matrix, not what it is.
_BOOKKEEPING = ("save_calibrated", "rowcals", "colcals", "explained_var")
#: What the tables and JSON files of a BIDS data set have no place for.
BEYOND_BIDS = (
    *("the projectors", "the compensation", "the record of MaxFilter", "the first sample"),
    *("the length", "the exact", "the resolution"),
)


def compare_samples(meant: Any, found: Any, precision: Precision) -> list[str]:
    """Raise OSError unless the samples and triggers are as meant. Return what they lack."""
    if meant.info["nchan"] != found.info["nchan"] or not _has_all_samples(meant, found):
        raise OSError("it has other numbers of channels or samples")
    triggers, inexact = trigger_rows(meant), set()
    stop = None if is_epochs(meant) else meant.n_times
    for (_, ours), (_, theirs) in zip(
        blocks(meant, doing="Verifying"), blocks(found, stop=stop), strict=True
    ):
        differing = np.flatnonzero((ours != theirs).any(axis=0))
        if not differing.size:
            continue
        if 2 * differing.size < ours.shape[1]:
            ours, theirs = ours.take(differing, axis=1), theirs.take(differing, axis=1)
        wrong = ~_within(ours, theirs, precision)
        wrong[triggers] |= changed_codes(ours[triggers], theirs[triggers])
        if wrong.any():
            names = [meant.ch_names[row] for row in np.flatnonzero(wrong)]
            raise OSError(f"it has other samples in {listing(names)}")
        for row in triggers:
            if not np.array_equal(ours[row], theirs[row], equal_nan=True):
                inexact.add(meant.ch_names[row])
    lacking = [precision.remark] if precision.remark else []
    if inexact:
        names = sorted(inexact)
        lacking.append(f"the exact trigger levels of {listing(names)} (the events are the same)")
    return lacking


def _within(ours: FloatArray, theirs: FloatArray, precision: Precision) -> Any:
    """For each channel, whether all its samples are as close as the format promises."""
    with np.errstate(invalid="ignore"):
        excess = np.abs(ours - theirs)
        excess -= precision.relative * np.abs(ours)
    close = excess <= precision.absolute[:, None]
    if not close.all():
        close |= (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    return close.all(axis=1)


def _has_all_samples(meant: Any, found: Any) -> bool:
    if is_epochs(meant):
        return (len(meant.events), len(meant.times)) == (len(found.events), len(found.times))
    return bool(found.n_times >= meant.n_times)


def losses(meant: Any, found: Any) -> list[str]:
    """All else that `found` does not have as `meant` does, in words that follow "cannot hold"."""
    timing = _epoch_losses if is_epochs(meant) else _raw_losses
    return [*_channel_losses(meant, found), *timing(meant, found), *_info_losses(meant, found)]


def _channel_losses(meant: Any, found: Any) -> Iterator[str]:
    kinds, found_kinds = meant.get_channel_types(), found.get_channel_types()
    differing = defaultdict(list)
    for row, (ours, theirs) in enumerate(zip(meant.info["chs"], found.info["chs"], strict=True)):
        name, kind = ours["ch_name"], kinds[row]
        # Of an electrode, the rest is the position of its reference, which nothing depends on.
        place = np.nan_to_num([ours["loc"], theirs["loc"]])[:, : 3 if kind in ELECTRODES else None]
        faults = {
            "bad channels": (name in meant.info["bads"])
            != (theirs["ch_name"] in found.info["bads"]),
            "channel names": name != theirs["ch_name"],
            "channel types": kind != found_kinds[row],
            "channel units": ours["unit"] != theirs["unit"] and kind != "stim",
            "channel positions": place[0].any() and np.ptp(place, axis=0).max() > _MICROMETRE,
        }
        for what in filter(faults.get, faults):
            differing[what].append(name)
    for what, names in sorted(differing.items()):
        yield f"the {what} ({listing(names) if what == 'bad channels' else listing(names, 4)})"


def _info_losses(meant: Any, found: Any) -> Iterator[str]:
    ours, theirs = meant.info, found.info
    if not _is_kept(ours["sfreq"], theirs["sfreq"]):
        yield f"the exact sampling rate ({theirs['sfreq']:.9g} Hz for {ours['sfreq']:.9g})"
    if ours["meas_date"] != theirs["meas_date"]:
        date = theirs["meas_date"]
        stated = f" (it says {date.replace(tzinfo=None)})" if date else ""
        yield ("the date" if ours["meas_date"] else "an unknown date") + stated
    has_meg = {"mag", "grad"} & set(meant.get_channel_types())
    for what, keys in _INFO_FIELDS.items():
        matters = has_meg or keys != ("dev_head_t",)
        if matters and not all(_is_kept(ours.get(key), theirs.get(key)) for key in keys):
            yield what
    if not _is_kept(*(_head_points(info) for info in (ours, theirs))):
        yield "the landmarks and head shape"


def _head_points(info: Any) -> list[Any]:
    return [point["r"] for point in info["dig"] or () if point["kind"] != FIFF.FIFFV_POINT_EEG]


def _is_kept(ours: Any, theirs: Any) -> bool:
    """Whether `theirs` says all that `ours` does. Where that is silent, a reader may fill in."""
    if ours is None or (isinstance(ours, str | list | Mapping) and not ours):
        return True
    if isinstance(ours, Mapping):
        theirs = theirs if isinstance(theirs, Mapping) else {}
        return all(_is_kept(ours[key], theirs.get(key)) for key in ours if key not in _BOOKKEEPING)
    if isinstance(ours, list | tuple):
        fits = isinstance(theirs, list | tuple | np.ndarray) and len(ours) == len(theirs)
        return fits and all(map(_is_kept, ours, theirs))
    if sparse.issparse(ours):
        return sparse.issparse(theirs) and _is_kept(ours.toarray(), theirs.toarray())
    if np.asarray(ours).dtype.kind == "f" and np.asarray(theirs).dtype.kind in "fiu":
        fits = np.size(ours) == np.size(theirs)
        return fits and np.allclose(np.ravel(ours), np.ravel(theirs), _SINGLE, 0, equal_nan=True)
    return bool(np.array_equal(ours, theirs)) or (theirs is None and not np.any(ours))


def _raw_losses(meant: Any, found: Any) -> Iterator[str]:
    if meant.first_samp != found.first_samp:
        yield f"the first sample ({meant.first_samp}, so events count from {found.first_samp})"
    if padding := found.n_times - meant.n_times:
        yield f"the length ({padding} samples are added at the end, and marked as bad)"
    renamed = dict(zip(found.ch_names, meant.ch_names, strict=True))
    theirs = [m._replace(channels=tuple(renamed[c] for c in m.channels)) for m in marks_of(found)]
    yield from _mark_losses(marks_of(meant), theirs)
    extras = [list(getattr(each.annotations, "extras", ())) for each in (meant, found)]
    if sum(map(bool, extras[0])) > sum(map(bool, extras[1])):
        yield "the extra fields of annotations"


def _mark_losses(ours: list[Mark], theirs: list[Mark]) -> Iterator[str]:
    """Each annotation is matched with one on the same samples, which no other may have."""
    unused = defaultdict(list)
    for mark in theirs:
        unused[round(mark.start), round(mark.stop)].append(mark)

    def take(mark: Mark, same_text: bool) -> Mark | None:
        others = unused[round(mark.start), round(mark.stop)]
        if not (fitting := [m for m in others if m.text == mark.text or not same_text]):
            return None
        best = max(fitting, key=lambda m: (mark.text in m.text, m.channels == mark.channels))
        others.remove(best)
        return best

    matches = [take(mark, True) for mark in ours]
    matches = [match or take(mark, False) for mark, match in zip(ours, matches, strict=True)]
    pairs = [(mark, match) for mark, match in zip(ours, matches, strict=True) if match]
    if missing := {mark.text for mark, match in zip(ours, matches, strict=True) if not match}:
        yield f"some annotations, or their times ({listing(sorted(map(repr, missing)), 4)})"
    texts = [(mark.text, match.text) for mark, match in pairs if not mark.text.startswith("sfpca_")]
    if reworded := [(before, after) for before, after in texts if before != after]:
        yield "the text of annotations (as {!r}, now {!r})".format(*reworded[0])
    if any(set(mark.channels) != set(match.channels) for mark, match in pairs):
        yield "the channels of annotations"


def _epoch_losses(meant: Any, found: Any) -> Iterator[str]:
    sfreq = meant.info["sfreq"]
    if not np.array_equal(meant.events, found.events) or meant.event_id != found.event_id:
        yield "the codes, names and sample numbers of the events"
    if abs(meant.times[0] - found.times[0]) * sfreq > HAIR:
        yield f"the exact times (from {found.times[0]:.6g} s for {meant.times[0]:.6g})"
    if not _is_kept(meant.baseline, found.baseline):
        yield "the baseline interval"
    if meant.drop_log != found.drop_log or not np.array_equal(meant.selection, found.selection):
        yield "the drop log"
    if not _is_kept([meant.reject, meant.flat], [found.reject, found.flat]):
        yield "the rejection limits"
    if meant.metadata is not None and not _same_table(meant.metadata, found.metadata):
        yield "the metadata"
    yield from _mark_losses(_epoch_marks(meant), _epoch_marks(found))


def _same_table(ours: Any, theirs: Any) -> bool:
    """To the ten decimals that pandas writes."""
    tables = (table.to_json(orient="records", date_format="iso") for table in (ours, theirs))
    return theirs is not None and len(set(tables)) == 1


def _epoch_marks(epochs: Any) -> list[Mark]:
    notes, sfreq = epochs.annotations, epochs.info["sfreq"]
    # Those of epochs give no events, so the side on which a tie falls is of no account.
    return [
        Mark(
            note["onset"] * sfreq + HAIR,
            (note["onset"] + np.nan_to_num(note["duration"])) * sfreq + HAIR,
            str(note["description"]),
            tuple(note.get("ch_names", ())),
        )
        for note in notes or ()
    ]
