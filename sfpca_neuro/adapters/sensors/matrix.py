"""The samples that a fit sees, read into one matrix."""

from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..._memory import check_memory
from ...core.arrays import FloatArray, IntArray
from .band import DECIMATION_MARGIN, decimated
from .recording import Recording, Span, runs

# Vectors over time that the solver holds beside the matrix: in all, and for each component.
_WORK_VECTORS = 60
_VECTORS_PER_COMPONENT = 8
_COMPACT_FROM = 2**23  # values


@dataclass(frozen=True)
class Selection:
    """The arguments of `SFPCA.fit` that choose samples."""

    start: float | None = None
    stop: float | None = None
    decim: int = 1
    reject: dict[str, float] | None = None
    flat: dict[str, float] | None = None
    tstep: float = 2.0
    reject_by_annotation: bool = True
    skip_padding: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.decim, Integral) or self.decim < 1:
            raise ValueError(f"decim must be a positive integer, got {self.decim!r}.")
        if not isinstance(self.tstep, Real) or not 0 < self.tstep < np.inf:
            raise ValueError(f"tstep must be a positive number of seconds, got {self.tstep!r}.")
        for name, limits in (("reject", self.reject), ("flat", self.flat)):
            if limits is not None and not (
                isinstance(limits, dict)
                and all(isinstance(limit, Real) and not limit < 0 for limit in limits.values())
            ):
                raise ValueError(
                    f"{name} must give a peak-to-peak amplitude for each channel type, "
                    f"as in dict(eeg=200e-6), got {limits!r}."
                )


@dataclass(frozen=True)
class Matrix:
    """Contiguous segments of a recording, end to end, in physical units."""

    data: FloatArray  # (n_channels, n_samples)
    lengths: IntArray
    starts: IntArray  # of each segment, in samples of the recording
    decim: int
    recording: Recording
    offset: FloatArray  # what was subtracted from each row

    @property
    def sfreq(self) -> float:
        return self.recording.sfreq / self.decim

    @property
    def samples(self) -> IntArray:
        """The sample of the recording that each column stands for."""
        shifts = self.starts - self.decim * (np.cumsum(self.lengths) - self.lengths)
        return np.repeat(shifts, self.lengths) + self.decim * np.arange(self.lengths.sum())

    @property
    def times(self) -> FloatArray:
        return self.recording.times(self.samples)


def read_matrix(
    recording: Recording,
    selection: Selection,
    n_components: int = 0,
    *,
    compact: bool = False,
    spans: list[Span] | None = None,
) -> Matrix:
    """Read the selected samples, if there is room for them and for `n_components` components.

    A large matrix that may be `compact` is in single precision, less its first column. `spans`
    narrow the selection to an excerpt.
    """
    spans = good_spans(recording, selection) if spans is None else spans
    decim, n_channels = selection.decim, len(recording.names)
    n_samples = int(lengths_of(spans, decim).sum())
    _check_room(n_channels, n_samples, n_components)
    if recording.is_raw and (selection.reject or selection.flat):
        spans = within_limits(recording, spans, selection)
    lengths = lengths_of(spans, decim)
    compact &= n_channels * n_samples > _COMPACT_FROM
    data: Any = np.empty((n_channels, lengths.sum()), np.float32 if compact else np.float64)
    # An amplifier's offsets would use up the few digits.
    offset = recording.read(spans[0][0], spans[0][0] + 1) if compact else np.zeros((n_channels, 1))
    for span, end, length in zip(spans, np.cumsum(lengths), lengths, strict=True):
        read_segment(recording, span, decim, offset, out=data[:, end - length : end])
    return Matrix(
        data, lengths, np.array([first for first, _ in spans]), decim, recording, offset[:, 0]
    )


def good_spans(recording: Recording, selection: Selection) -> list[Span]:
    """The unbroken spans from `start` to `stop` that no annotation rejects."""
    window = recording.window(selection.start, selection.stop)
    pieces, good = recording.segments(window, selection.reject_by_annotation)
    if not good.any():
        raise ValueError(
            "Every sample is inside a BAD annotation. Pass reject_by_annotation=False to use them."
        )
    return [span for span, kept in zip(pieces, good, strict=True) if kept]


def read_alongside(matrix: Matrix, names: list[str]) -> FloatArray:
    """Other channels at the samples of `matrix`, each less its median; NaN reads as zero."""
    data = np.zeros((len(names), matrix.data.shape[1]))
    ends = np.cumsum(matrix.lengths)
    for name, row in zip(names, data, strict=True):
        channel = Recording(matrix.recording.inst, [name])
        for start, end, length in zip(matrix.starts, ends, matrix.lengths, strict=True):
            span = start, start + (length - 1) * matrix.decim + 1
            with suppress(ValueError):
                read_segment(
                    channel, span, matrix.decim, np.zeros(1), row[None, end - length : end]
                )
    return data - np.median(data, axis=1, keepdims=True)


def _check_room(n_channels: int, n_samples: int, n_components: int) -> None:
    vectors = n_channels + _WORK_VECTORS + _VECTORS_PER_COMPONENT * n_components
    check_memory(
        8.0 * n_samples * vectors,
        f"Fitting {n_channels} channels × {n_samples:,} samples",
        "Use fewer samples with decim= or with start= and stop=, or fewer channels with picks=.",
    )


def lengths_of(spans: list[Span], decim: int) -> IntArray:
    return np.array([len(range(first, last, decim)) for first, last in spans], dtype=np.intp)


def read_segment(
    recording: Recording,
    span: Span,
    decim: int,
    offset: FloatArray,
    out: FloatArray,
    finite: Recording | None = None,
) -> None:
    """Fill `out`. All channels must be finite, or of a whole recording, those of `finite`."""

    def read(first: int, last: int) -> FloatArray:
        block = recording.read(first, last)
        if not np.isfinite(block).all():
            (finite or recording).check_finite(block[finite.rows] if finite else block, first)
        return block

    if decim == 1:
        for first, last in recording.chunks(span):
            np.subtract(read(first, last), offset, out=out[:, first - span[0] : last - span[0]])
        return
    step = max(recording.chunk // decim, 1)
    for column in range(0, out.shape[1], step):
        lead = min(DECIMATION_MARGIN, column)
        last = min(span[0] + (column + step + DECIMATION_MARGIN) * decim, span[1])
        thinned = decimated(read(span[0] + (column - lead) * decim, last), decim)
        out[:, column : column + step] = thinned[:, lead : lead + step] - offset


def within_limits(recording: Recording, spans: list[Span], selection: Selection) -> list[Span]:
    """What is left of `spans` without the windows that break `reject` or `flat`."""
    types = recording.inst.get_channel_types(recording.rows)
    reject, flat = selection.reject or {}, selection.flat or {}
    if not {*reject, *flat} & {*types}:
        raise ValueError(
            f"reject= and flat= name the channel types {sorted({*reject, *flat})}, "
            f"but the fitted channels are {sorted({*types})}."
        )
    upper = np.array([reject.get(kind, np.inf) for kind in types])
    lower = np.array([flat.get(kind, 0.0) for kind in types])
    step = int(np.ceil(selection.tstep * recording.sfreq))
    kept = []
    for start, stop in spans:
        clean = []
        for first in range(start, stop, step):
            block = recording.read(first, min(first + step, stop))
            recording.check_finite(block, first)
            swing = np.ptp(block, axis=1)
            clean.append(np.all((lower <= swing) & (swing <= upper)))
        kept += [(start + a * step, min(start + b * step, stop)) for a, b in runs(np.array(clean))]
    if not kept:
        raise ValueError("No window of the recording is within reject= and flat=. Widen them.")
    return kept
