"""What a fit needs of a large recording: a lower rate, and pieces from all over it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import mne
import numpy as np

from ..._memory import check_memory
from ..._progress import progress
from ...operators.sensors import IMPLANTED
from .band import band_after
from .matrix import Matrix, Selection, good_spans, lengths_of, read_segment
from .recording import Recording, Span

#: Channels × samples. A recording of fewer is fitted whole, at its own rate.
LARGE = 2**24

_SECONDS, _PIECE_SECONDS = 600.0, 30.0
# In Hz: the rates that keep the highest bands of the search, on the scalp and within the skull.
_RATE, _IMPLANTED_RATE = 320.0, 1400.0
_RATE_PER_LOW_PASS, _LEAST_RATE = 3.5, 128.0


class Excerpt(NamedTuple):
    """Unbroken `spans` of good samples, of which one in `decim` is fitted."""

    spans: list[Span]
    decim: int


def is_large(recording: Recording, window: Span) -> bool:
    return recording.is_raw and len(recording.names) * (window[1] - window[0]) > LARGE


def plan_excerpt(
    recording: Recording, selection: Selection, examples: Sequence[Span] = ()
) -> Excerpt:
    """Ten minutes, or as many more as make half of `LARGE`, and the time around each example."""
    info, spans = recording.inst.info, good_spans(recording, selection)
    # Examples may be of any band, such as ripples on the scalp.
    fast = bool(examples) or not set(IMPLANTED).isdisjoint(info.get_channel_types(recording.rows))
    passed = max(_RATE_PER_LOW_PASS * band_after(info, 1)[1], _LEAST_RATE)
    decim = max(int(recording.sfreq / min(_IMPLANTED_RATE if fast else _RATE, passed)), 1)
    wanted = max(round(_SECONDS * recording.sfreq), decim * LARGE // 2 // len(recording.names))
    piece = max(round(_PIECE_SECONDS * recording.sfreq), 1)
    around = [(first - piece // 2, end + piece // 2) for first, end in examples]
    chosen = _merged([*_spread(spans, -(-wanted // piece), piece), *around])
    common = ((max(a, c), min(b, d)) for a, b in spans for c, d in chosen)
    return Excerpt([(first, last) for first, last in common if first < last], decim)


def _spread(spans: list[Span], count: int, piece: int) -> list[Span]:
    """Evenly spaced stretches, each of which holds `piece` samples of `spans`."""
    sizes = lengths_of(spans, 1)
    if count * piece >= sizes.sum():
        return spans
    before = np.cumsum(sizes) - sizes
    places = np.linspace(0, sizes.sum() - piece, count).astype(np.intp)[:, None] + [0, piece - 1]
    span = np.searchsorted(before, places, "right") - 1
    samples = np.array(spans)[span, 0] + places - before[span]
    return [(first, last + 1) for first, last in samples.tolist()]


def _merged(spans: list[Span]) -> list[Span]:
    merged: list[Span] = []
    for first, last in sorted(spans):
        if merged and first <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(last, merged[-1][1])
        else:
            merged.append((first, last))
    return merged


def read_excerpt(recording: Recording, excerpt: Excerpt) -> tuple[Any, Matrix]:
    """A Raw of all channels, with its joins marked; and which samples of the recording it holds.

    Only the channels of `recording` must be finite.
    """
    raw, (spans, decim) = recording.inst, excerpt
    lengths, every = lengths_of(spans, decim), Recording(raw, raw.ch_names)
    check_memory(
        3 * 8.0 * len(every.names) * lengths.sum(),
        f"Fitting {len(every.names)} channels × {lengths.sum():,} samples",
        "Use fewer samples with decim= or with start= and stop=.",
    )
    data, ends = np.empty((len(every.names), lengths.sum())), np.cumsum(lengths)
    zero = np.zeros((len(data), 1))
    for span, end, length in progress([*zip(spans, ends, lengths, strict=True)], "Reading"):
        read_segment(every, span, decim, zero, data[:, end - length : end], finite=recording)
    band = {"sfreq": recording.sfreq / decim, "lowpass": band_after(raw.info, decim)[1]}
    part = mne.io.RawArray(data, mne.Info({**raw.info, **band}).copy(), verbose="error")
    part.set_annotations(mne.Annotations(ends[:-1] / band["sfreq"], 0, "EDGE boundary"))
    starts = np.array([first for first, _ in spans])
    return part, Matrix(data[:0], lengths, starts, decim, recording, zero[:0, 0])
