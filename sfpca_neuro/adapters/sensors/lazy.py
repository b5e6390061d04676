"""A Raw whose samples are computed when they are read, so that it need never fit in memory."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from ...core.arrays import FloatArray
from .recording import Recording, runs


class LazyRaw(mne.io.BaseRaw):
    """`read(first, last)` gives all channels of `info`, with samples counted from the first."""

    def __init__(
        self,
        info: mne.Info,
        read: Callable[[int, int], FloatArray],
        n_times: int,
        first_samp: int = 0,
        **storage: Any,
    ) -> None:
        super().__init__(
            info,
            first_samps=[first_samp],
            last_samps=[first_samp + n_times - 1],
            raw_extras=[{"read": read, "first_samp": first_samp}],
            verbose="error",
            **storage,
        )

    # The one method that MNE asks a subclass of BaseRaw to provide.
    def _read_segment_file(
        self, data: FloatArray, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        if mult is not None:
            raise RuntimeError("Load the recording before applying projectors to it.")
        own = self._raw_extras[fi]
        data[:] = own["read"](start - own["first_samp"], stop - own["first_samp"])[idx]


def like(raw: Any, read: Callable[[int, int], FloatArray]) -> LazyRaw:
    """`raw` with other samples. A writer stores it as it would store `raw`."""
    # Runs of several formats have no common way of storing a sample.
    endings = {str(name).lower().removesuffix(".gz").rpartition(".")[2] for name in raw.filenames}
    lazy = LazyRaw(
        raw.info.copy(),
        read,
        raw.n_times,
        raw.first_samp,
        filenames=[raw.filenames[0] if len(endings) == 1 else None],
        orig_format=raw.orig_format if raw.orig_format != "unknown" else "double",
        buffer_size_sec=raw.buffer_size_sec,
    )
    notes = lazy.annotations
    notes += raw.annotations  # `set_annotations` would round their times
    return lazy


def in_single_precision(raw: Any) -> LazyRaw:
    """A loaded `raw` in half the memory. Each channel is held less its offset, to spare digits."""
    offsets = np.nan_to_num(raw.get_data(stop=1), posinf=0, neginf=0)
    samples = np.empty((len(offsets), raw.n_times), np.float32)
    for row, offset in enumerate(offsets):
        samples[row] = raw.get_data([row])[0] - offset
    return like(raw, lambda first, last: samples[:, first:last] + offsets)


def subtracted(recording: Recording, maps: FloatArray, courses: FloatArray) -> LazyRaw:
    """A Raw less maps @ courses. Where all courses are zero, every bit is kept."""

    def read(first: int, last: int) -> FloatArray:
        block = recording.inst.get_data(start=first, stop=last, verbose="error")
        for begin, end in runs(np.asarray(courses[:, first:last].any(axis=0))):
            block[recording.rows, begin:end] -= maps @ courses[:, first + begin : first + end]
        return block

    return like(recording.inst, read)
