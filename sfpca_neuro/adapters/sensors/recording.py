"""Raw, Epochs and Evoked seen alike: channels by samples, with epochs end to end."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

import mne
import numpy as np

from ...core.arrays import BoolArray, FloatArray
from .channels import rows_of
from .formats import reads_wrongly_in_pieces, unmarked_joins

Span = tuple[int, int]

_CHUNK_VALUES = 2_000_000
_LONGEST_PADDING = 20_000
_PROBED_SECONDS = 30
# How MNE, EEGLAB and BrainVision mark the place where two recordings meet.
JOINS = ("edge", "bad boundary", "boundary", "new segment", "bad_acq_skip")


class Recording:
    """Reads named channels of an MNE object piece by piece, and never changes it."""

    def __init__(
        self,
        inst: Any,
        names: Sequence[str],
        role: str = "fitted channels",
        *,
        skip_padding: bool = False,
    ) -> None:
        check_container(inst)
        self.skip_padding = skip_padding
        self.names = list(names)
        self.rows = rows_of(inst.info, names, role)
        self.sfreq = float(inst.info["sfreq"])
        self.is_raw = isinstance(inst, mne.io.BaseRaw)
        self.is_epochs = isinstance(inst, mne.BaseEpochs)
        if self.is_epochs and not inst.preload:
            inst = inst.copy()
            inst.drop_bad(verbose="error")  # MNE 1.8 returns None if there is nothing to drop
        if self.is_raw and reads_wrongly_in_pieces(inst):
            inst = inst.copy().load_data(verbose="error")
        self.inst = inst
        self.epoch_length = int(inst.n_times) if self.is_raw else len(inst.times)
        self.n_times = self.epoch_length * (len(inst) if self.is_epochs else 1)
        if not self.n_times:
            raise ValueError("The recording is empty; were all its epochs dropped?")
        self.chunk = max(_CHUNK_VALUES // len(names), 1)

    def window(self, start: float | None, stop: float | None) -> Span:
        """Samples of a Raw from `start` to `stop`: indices if int, seconds if float, as in ICA."""
        if not self.is_raw:
            return 0, self.n_times
        first = 0 if start is None else self._sample(start, "start")
        last = self.n_times if stop is None else min(self._sample(stop, "stop"), self.n_times)
        if not 0 <= first < last:
            raise ValueError(
                f"start={start!r} and stop={stop!r} select nothing of {self.n_times} samples "
                f"({self.n_times / self.sfreq:g} s). Integers are samples, floats are seconds."
            )
        return first, last

    def stretches(self, window: Span) -> list[Span]:
        """The parts of `window` that were recorded without a break."""
        if self.is_raw:
            joins = [edge for span in self._annotated(JOINS) for edge in span]
            return _cut(window, joins + self._unmarked_joins)
        return _cut(window, range(0, self.n_times, self.epoch_length))

    def segments(self, window: Span, by_annotation: bool) -> tuple[list[Span], BoolArray]:
        """`window` cut at joins and around BAD spans, and which of the pieces are good."""
        bad = self._annotated(("bad",)) if self.is_raw and by_annotation else []
        if self.skip_padding and self.padding:
            bad.append((self.n_times - self.padding, self.n_times))
        if self.skip_padding and self.lead_in:
            bad.append((0, self.lead_in))
        spans = _cut(window, [edge for span in [*self.stretches(window), *bad] for edge in span])
        firsts = np.array([first for first, _ in spans])
        good = np.ones(len(spans), dtype=bool)
        for first, last in bad:
            good[np.searchsorted(firsts, first) : np.searchsorted(firsts, last)] = False
        return spans, good

    @cached_property
    def padding(self) -> int:
        """How many samples at the end of a Raw are zero on every channel, to fill a last block."""
        if not self.is_raw or self.read(max(self.n_times - 2, 0), self.n_times).any():
            return 0
        tail = self.read(max(self.n_times - _LONGEST_PADDING, 0), self.n_times)
        return int(tail[:, ::-1].any(axis=0).argmax())

    @cached_property
    def lead_in(self) -> int:
        """How many samples at the start of a Raw are zero on every channel, before a step."""
        if not self.is_raw or self.read(0, min(2, self.n_times)).any():
            return 0
        head = self.read(0, min(_LONGEST_PADDING, self.n_times))
        count = int(head.any(axis=0).argmax())
        changes = np.linalg.norm(np.diff(head[:, max(count - 1, 0) : count + 50]), axis=0)
        return count if changes.size > 1 and changes[0] > 3 * np.median(changes[1:]) > 0 else 0

    def probe(self, by_annotation: bool = True) -> FloatArray:
        """Whole seconds from all over the good segments, end to end; NaN reads as zero."""
        spans, good = self.segments((0, self.n_times), by_annotation)
        spans = [span for span, kept in zip(spans, good | ~good.any(), strict=True) if kept]
        step = min(round(self.sfreq) or 1, max(last - first for first, last in spans))
        firsts = [at for first, last in spans for at in range(first, last - step + 1, step)]
        firsts = firsts[:: 1 + len(firsts) // _PROBED_SECONDS]
        return np.nan_to_num(
            np.hstack([self.read(at, at + step) for at in firsts]), posinf=0, neginf=0
        )

    def chunks(self, span: Span) -> Iterator[Span]:
        """Pieces of `span` small enough to hold in memory, none across two epochs."""
        first, last = span
        while first < last:
            epoch_end = first - first % self.epoch_length + self.epoch_length
            end = min(first + self.chunk, last, epoch_end)
            yield first, end
            first = end

    def read(self, first: int, last: int) -> FloatArray:
        """A copy of samples within one epoch, of shape (n_channels, last - first)."""
        if self.is_raw:
            data = self.inst.get_data(self.rows, first, last, verbose="error")
        elif self.is_epochs:
            index, offset = divmod(first, self.epoch_length)
            if self.inst.preload:
                epoch = self._loaded_epochs[index]
            else:
                epoch = self.inst.get_data(item=index, verbose="error")[0]
            data = epoch[self.rows, offset : offset + last - first]
        else:
            data = self.inst.data[self.rows, first:last]
        if np.iscomplexobj(data):
            raise TypeError("SFPCA needs real data, but the recording is complex.")
        return np.asarray(data, dtype=float)

    def check_finite(self, data: FloatArray, first: int) -> None:
        """Name the channel and time of the first NaN or Inf in samples read from `first` on."""
        if np.isfinite(data).all():
            return
        sample, row = np.argwhere(~np.isfinite(data.T))[0]
        place = self.place_of(first + int(sample))
        remedy = "mark the span with a BAD_ annotation" if self.is_raw else "drop that epoch"
        value = "NaN" if np.isnan(data[row, sample]) else "Inf"
        raise ValueError(
            f"Channel {self.names[row]} holds {value} at {place}. Repair it, {remedy}, "
            "or leave the channel out of the fit."
        )

    def place_of(self, sample: int, decimals: int = 3) -> str:
        """The time of a sample, and its epoch, in words."""
        index, offset = divmod(sample, self.epoch_length)
        time = offset / self.sfreq if self.is_raw else self.inst.times[offset]
        return f"{time:.{decimals}f} s" + (f" of epoch {index}" if self.is_epochs else "")

    def times(self, samples: np.ndarray) -> FloatArray:
        """Seconds as the object counts them; epochs run on from zero."""
        origin = 0.0 if self.is_raw or self.is_epochs else self.inst.times[0]
        return origin + samples / self.sfreq

    @cached_property
    def _unmarked_joins(self) -> list[int]:
        return unmarked_joins(self.inst)

    @cached_property
    def _loaded_epochs(self) -> FloatArray:
        return self.inst.get_data(copy=False, verbose="error")

    def _sample(self, time: float, name: str) -> int:
        if isinstance(time, Integral):
            return int(time)
        if not isinstance(time, Real) or not np.isfinite(time):
            raise TypeError(f"{name} must be a sample (int) or seconds (float), got {time!r}.")
        return int(np.floor(time * self.sfreq + 1e-6))

    def _annotated(self, prefixes: tuple[str, ...]) -> list[Span]:
        notes = self.inst.annotations
        onsets = notes.onset - self.inst.first_time
        spans = []
        for onset, duration, text in zip(onsets, notes.duration, notes.description, strict=True):
            if text.lower().startswith(prefixes):
                first, last = round(onset * self.sfreq), round((onset + duration) * self.sfreq)
                # MNE marks a pause of an NSx file from the second of the zeros that fill it.
                if text == "BAD_ACQ_SKIP" and 0 < first <= self.n_times:
                    first -= not self.read(first - 1, first).any()
                spans.append((first, last))
        return spans


def check_container(inst: Any) -> None:
    """Raise TypeError unless `inst` is a Raw, Epochs or Evoked."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked):
        hint = " For an array, use MatrixSFPCA or sfpca." if isinstance(inst, np.ndarray) else ""
        raise TypeError(f"inst must be Raw, Epochs or Evoked, got {type(inst).__name__}.{hint}")


def runs(mask: BoolArray) -> list[Span]:
    """The first sample, and the one after the last, of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _cut(window: Span, edges: Sequence[int]) -> list[Span]:
    inside = {edge for edge in edges if window[0] < edge < window[1]}
    return list(pairwise(sorted({*window, *inside})))
