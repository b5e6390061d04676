"""Epochs, a group of subjects or an array, seen alike as rows of channels × time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ...adapters.sensors.recording import Recording
from ...core.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Trials:
    """The Epochs or Evoked in `parts`. A row is a trial or, if `is_group`, a part."""

    parts: list[Any]
    is_group: bool = False
    is_array: bool = False
    has_info: bool = True

    @classmethod
    def of(cls, inst: Any, info: mne.Info | None, tmin: float) -> "Trials":
        """`info` and `tmin` describe `inst` if it is an array."""
        if isinstance(inst, np.ndarray):
            return cls([_as_epochs(inst, info, tmin)], is_array=True, has_info=info is not None)
        if isinstance(inst, mne.BaseEpochs | mne.Evoked):
            return cls([_without_bad_epochs(inst)])
        parts = list(inst) if isinstance(inst, list | tuple) else [inst]
        if not parts:
            raise ValueError("The list is empty; it needs an Evoked or Epochs for each subject.")
        for part in parts:
            if not isinstance(part, mne.BaseEpochs | mne.Evoked):
                hint = " Cut it into trials with mne.Epochs." * isinstance(part, mne.io.BaseRaw)
                raise TypeError(
                    "inst must be Epochs, a list with an Evoked or Epochs for each subject, or an "
                    f"array of trials × channels × times, not {type(part).__name__}.{hint}"
                )
        parts = [_without_bad_epochs(part) for part in parts]
        # scikit-learn splits Epochs into such a list.
        are_trials = all(isinstance(part, mne.BaseEpochs) and len(part) == 1 for part in parts)
        return cls(parts, is_group=not are_trials)

    def __len__(self) -> int:
        if self.is_group:
            return len(self.parts)
        return sum(len(part) if isinstance(part, mne.BaseEpochs) else 1 for part in self.parts)

    @property
    def noun(self) -> str:
        return "subject" if self.is_group else "trial"

    @property
    def holds_epochs(self) -> bool:
        return all(isinstance(part, mne.BaseEpochs) for part in self.parts)

    @property
    def baseline(self) -> BoolArray:
        """The samples whose mean was subtracted."""
        times, span = self.parts[0].times, self.parts[0].baseline
        if span is None:
            return np.zeros(times.size, bool)
        return (times >= span[0] - 1e-7) & (times <= span[1] + 1e-7)

    @property
    def labels(self) -> list[str]:
        """The condition of each row: a key of `event_id`, or the comment of an Evoked."""
        labels = []
        for part in self.parts:
            if isinstance(part, mne.Evoked):
                labels.append(part.comment or "")
            elif self.is_group or self.is_array:
                labels += [""] * (1 if self.is_group else len(part))
            else:
                name_of = {code: name for name, code in part.event_id.items()}
                labels += [name_of[code] for code in part.events[:, 2]]
        return labels

    def subjects(self) -> list["Trials"]:
        return [Trials([part]) for part in self.parts]

    def read(self, names: Sequence[str], times: FloatArray) -> Iterator[FloatArray]:
        """Each trial at these channels and times, of shape (n_channels, n_times)."""
        for part in self.parts:
            recording, start = Recording(part, names), _start_of(times, part)
            for first in range(start, recording.n_times, recording.epoch_length):
                trial = recording.read(first, first + times.size)
                if not np.isfinite(trial).all():
                    recording.check_finite(trial, first)
                yield trial


def _without_bad_epochs(inst: Any) -> Any:
    """Epochs that are not loaded do not yet know which of them they will reject."""
    if isinstance(inst, mne.BaseEpochs):
        if not inst.preload:
            inst = inst.copy()
            inst.drop_bad(verbose="error")
        if not len(inst):
            raise ValueError("The Epochs hold no trial; were they all dropped?")
    return inst


def _as_epochs(data: np.ndarray, info: mne.Info | None, tmin: float) -> Any:
    if data.ndim != 3 or data.dtype.kind not in "iuf" or not data.size:
        raise ValueError(
            "An array must hold real numbers, as trials × channels × times, but this one is "
            f"{data.dtype} of shape {data.shape}."
        )
    if info is None:
        info = mne.create_info(data.shape[1], 1.0, "eeg")
    if not isinstance(info, mne.Info):
        raise TypeError(f"info must be an mne.Info, not {type(info).__name__}.")
    if data.shape[1] != info["nchan"]:
        raise ValueError(f"The array has {data.shape[1]} channels, but {info['nchan']} are needed.")
    return mne.EpochsArray(data.astype(float), info, tmin=tmin, proj=False, verbose="error")


def _start_of(times: FloatArray, inst: Any) -> int:
    """The sample of `inst` at which `times` begin."""
    start = int(np.abs(inst.times - times[0]).argmin())
    own = inst.times[start : start + times.size]
    if own.size < times.size or np.abs(own - times).max() > 0.5 / inst.info["sfreq"]:
        raise ValueError(
            f"The times differ: {_in_words(times)} are needed, but the data have "
            f"{_in_words(inst.times)}. Cut and resample all of them alike."
        )
    return start


def _in_words(times: FloatArray) -> str:
    return f"{times.size} samples from {times[0]:.4g} to {times[-1]:.4g} s"
