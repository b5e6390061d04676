"""Reading the courses of a long recording a few minutes at a time.

Every step of a rule is local in time, so a block with enough of its neighbours gives what the whole
recording would. Only whether the data drift is a property of the whole, and is judged once.
"""

import gc
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..._memory import check_memory
from ..._progress import progress
from ...adapters.sensors.recording import Recording, Span
from ...core.arrays import FloatArray
from ...core.events.detection import Events
from ...core.events.segments import Segments
from .reading import Conditions, Sources, conditions_of, filters_for, project, read_through
from .state import SensorFit

_BLOCK_SAMPLES = 2**18
_MARGIN_SECONDS = 20.0
_BLOCK_MARGINS = 10  # at the least, so that little is read twice
_JUDGED_PIECES, _JUDGED_SECONDS = 28, 9.0


def read_in_blocks(fit: SensorFit, recording: Recording, removed: Sequence[int] = ()) -> Sources:
    """The courses of all maps, as `remove` reads them to take `removed` from the recording.

    Those of a long Raw are in single precision.
    """
    whole, readout = (0, recording.n_times), fit.unmixing.readout
    filters = filters_for(fit, fit.unmixing, recording, whole)
    judges = max(removed, default=fit.n_components - 1) + 1
    margin = round(_MARGIN_SECONDS * recording.sfreq)
    count = recording.n_times // max(_BLOCK_SAMPLES, _BLOCK_MARGINS * margin)
    if count < 2 or not (recording.is_raw and fit.has_shapes):
        return read_through(fit, fit.unmixing, filters, recording, whole, judges)

    shape = readout.maps.shape[1], recording.n_times
    check_memory(
        4.0 * (shape[0] + fit.n_components + 20) * shape[1],
        f"Reading {fit.n_components} components from {shape[1]:,} samples",
        "Ask for fewer with n_components=.",
    )
    conditions = _conditions(fit, filters[readout.firsts[:judges]], recording)
    courses: Any = np.zeros(shape, np.float32)
    found = []
    edges = np.linspace(*whole, count + 1).astype(int).tolist()
    for first, last in progress([*pairwise(edges)], "Finding events"):
        window = max(first - margin, 0), min(last + margin, whole[1])
        block = read_through(fit, fit.unmixing, filters, recording, window, conditions)
        courses[:, first:last] = block.data[:, first - window[0] : last - window[0]]
        found.append([_beginning_in(events, window, (first, last)) for events in block.detected])
        # A roughness and its factorisations refer to each other, and over hours they would pile up.
        del block
        gc.collect(1)
    spans, kept = recording.segments(whole, fit.selection.reject_by_annotation)
    segments = Segments(np.diff(spans).ravel(), recording.sfreq)
    detected = [_joined(parts, segments) for parts in zip(*found, strict=True)]
    good = np.repeat(kept, segments.lengths)
    return Sources(courses, segments.lengths, good, whole, recording, detected)


def _conditions(fit: SensorFit, filters: FloatArray, recording: Recording) -> Conditions:
    """Judged on pieces from all over the recording."""
    spans, kept = recording.segments((0, recording.n_times), fit.selection.reject_by_annotation)
    spans = [span for span, good in zip(spans, kept | ~kept.any(), strict=True) if good]
    step = min(round(_JUDGED_SECONDS * recording.sfreq), max(b - a for a, b in spans))
    firsts = [at for first, last in spans for at in range(first, last - step + 1, step)]
    firsts = firsts[:: 1 + len(firsts) // _JUDGED_PIECES]
    pieces = np.hstack([project(filters, recording, (at, at + step)) for at in firsts])
    signals = np.nan_to_num(pieces), filters @ fit.scaling.centre
    return conditions_of(fit, *signals, np.full(len(firsts), step), recording)


#: Of some events: their first samples, ends, weights, strengths and, if they have them, impulses.
_Runs = tuple[np.ndarray, ...]


def _beginning_in(events: Events | None, window: Span, core: Span) -> _Runs | None:
    if events is None:
        return None
    own = (events.firsts + window[0] >= core[0]) & (events.firsts + window[0] < core[1])
    parts = [events.firsts + window[0], events.ends + window[0], events.weight, events.strength]
    impulses = [] if events.impulses is None else [events.impulses[events.firsts]]
    return tuple(part[own] for part in parts + impulses)


def _joined(blocks: Sequence[_Runs | None], segments: Segments) -> Events | None:
    if not (known := [block for block in blocks if block is not None]):
        return None
    firsts, ends, weight, strength, *sizes = map(np.concatenate, zip(*known, strict=True))
    impulses = None
    if sizes:
        impulses = np.zeros(segments.size, np.float32)
        impulses[firsts] = sizes[0]
    return Events(segments, firsts, ends, weight, strength, impulses)
