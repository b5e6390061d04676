"""The events that a user marked, checked, and as samples of the fitted matrix."""

from typing import Any, NamedTuple

import mne
import numpy as np

from ..._warn import warn
from ...adapters.sensors.matrix import Matrix
from ...core.arrays import IntArray
from ...core.tuning import event_constants as constants

_FEWEST = 2
_LONGEST = 10.0  # seconds
_FINDERS_KEYS = ("eog", "ecg")
_ONLY_SOME = 'To use only some annotations, name them, as in examples="spike".'


class Marks(NamedTuple):
    """The first sample, and the one after the last, of each example of one description."""

    firsts: IntArray
    ends: IntArray


def read_examples(examples: Any, inst: Any) -> dict[str, Marks]:
    """By description, in samples of the Raw `inst`. Names stand for its own annotations."""
    if examples is None:
        return {}
    if not isinstance(inst, mne.io.BaseRaw):
        raise TypeError(
            f"examples= needs a Raw, whose times they share, not {type(inst).__name__}."
        )
    marks = examples if isinstance(examples, mne.Annotations) else _named(examples, inst)
    if not len(marks):
        raise ValueError("examples= holds no annotation. Mark three to ten events.")
    texts = np.array([str(text) for text in marks.description])
    onsets, sfreq = _onsets(marks, inst), inst.info["sfreq"]
    durations = np.nan_to_num(marks.duration)  # BIDS has n/a for none
    for onset, duration, text in zip(onsets, durations, texts.tolist(), strict=True):
        _check_mark(onset, duration, text, inst)
    firsts = np.round(onsets * sfreq).astype(np.intp).clip(0)
    ends = (np.round((onsets + durations) * sfreq).astype(np.intp) + 1).clip(max=inst.n_times)
    return {
        text: _once_each(firsts[texts == text], ends[texts == text], sfreq)
        for text in dict.fromkeys(texts.tolist())
    }


def _check_mark(onset: float, duration: float, text: str, raw: Any) -> None:
    example = f"The example {text!r} at {onset:.2f} s"
    if not text or text.split("/")[0] in _FINDERS_KEYS:
        why = "find_bads_eog or find_bads_ecg keeps its own under that" if text else "it has none"
        raise ValueError(f"{example} needs another description, for labels_: {why}.")
    if duration < 0:
        raise ValueError(f"{example} has a negative duration.")
    if not (onset + duration >= 0 and onset <= raw.times[-1]):
        hint = ""
        if raw.first_samp:
            hint = (
                " Onsets without an orig_time count from the first sample, which is "
                f"{raw.first_time:.2f} s into the acquisition."
            )
        raise ValueError(
            f"{example} is outside the data, which run from 0 to {raw.times[-1]:.2f} s.{hint}"
        )
    if duration > _LONGEST:
        raise ValueError(
            f"{example} lasts {duration:.0f} s. Mark single events, of at most {_LONGEST:.0f} s. "
            f"{_ONLY_SOME}"
        )


def _once_each(firsts: IntArray, ends: IntArray, sfreq: float) -> Marks:
    """An event that is marked twice, as on two channels, would have everything in common."""
    order = np.lexsort((firsts, firsts + ends))
    gaps = np.diff((firsts + ends)[order] / (2 * sfreq), prepend=-np.inf)
    kept = order[gaps > constants.REFRACTORY / 2]
    return Marks(firsts[kept], ends[kept])


def _named(names: Any, raw: Any) -> mne.Annotations:
    names = [names] if isinstance(names, str) else names
    names = names.tolist() if isinstance(names, np.ndarray) else names
    if not isinstance(names, list | tuple | set) or not all(isinstance(n, str) for n in names):
        raise TypeError(
            "examples must be mne.Annotations, or descriptions of the recording's own, "
            f"not {type(names).__name__}."
        )
    own = [str(text) for text in raw.annotations.description]
    if missing := [name for name in names if name not in own]:
        present = ", ".join(map(repr, list(dict.fromkeys(own))[:10])) or "none"
        raise ValueError(
            f"examples= names {missing[0]!r}, but the recording's annotations are: {present}."
        )
    return raw.annotations[np.flatnonzero(np.isin(own, list(names)))]


def _onsets(marks: mne.Annotations, raw: Any) -> np.ndarray:
    """In seconds from the first sample, as `raw.set_annotations` would place them."""
    date = raw.info["meas_date"]
    if marks.orig_time is not None:
        if date is None:
            raise ValueError("The examples have an orig_time, but the recording has no date.")
        return marks.onset + (marks.orig_time - date).total_seconds() - raw.first_time
    # A Raw without a date hands out its own annotations with `first_time` added.
    own, sample = raw.annotations, 1 / raw.info["sfreq"]  # a file rounds them
    are_own = date is None and all(
        np.any((np.abs(own.onset - onset) < sample) & (own.description == text))
        for onset, text in zip(marks.onset, marks.description, strict=True)
    )
    return marks.onset - raw.first_time * are_own


def in_matrix(description: str, marks: Marks, matrix: Matrix) -> Marks:
    """As columns of `matrix`, without those that it does not hold."""
    firsts, ends = (
        np.searchsorted(matrix.samples, edge)
        for edge in (marks.firsts - matrix.decim + 1, marks.ends)
    )
    times = ", ".join(f"{at / matrix.recording.sfreq:.2f} s" for at in marks.firsts[firsts == ends])
    absent = (
        f"The examples of {description!r} at {times} are outside the fitted data: in a BAD span, "
        "in a rejected window, or beyond start= or stop=."
    )
    if np.count_nonzero(ends > firsts) < _FEWEST:
        hint = f"Mark three to ten events as {description!r}: one shows nothing in common."
        if description.lower().startswith("bad") and times:
            hint = "Give them a description that does not begin with BAD."
        hint += f" {_ONLY_SOME}"
        raise ValueError(f"{absent} {hint}" if times else hint)
    if times:
        warn(f"{absent} They are left out.")
    return Marks(firsts[ends > firsts], ends[ends > firsts])
