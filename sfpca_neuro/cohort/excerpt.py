"""The part of a large recording that is filtered and fitted, so that the rest stays on disk."""

from dataclasses import replace
from typing import Any

import mne

from ..adapters.sensors.band import band_after
from ..adapters.sensors.excerpt import Excerpt, is_large, plan_excerpt, read_excerpt
from ..adapters.sensors.matrix import Selection, good_spans
from ..adapters.sensors.recording import Recording
from ..pipelines.sensor.examples import in_matrix, read_examples
from ..pipelines.sensor.fitting import spans_of
from .prepare import examples_for, picked_channels, select_samples
from .settings import Settings


def excerpt_for(raw: Any, settings: Settings) -> tuple[Any, Settings]:
    """What `SFPCA.fit` would choose of `raw`, as a Raw; and the settings that fit all of that."""
    recording = Recording(raw, picked_channels(raw, settings).ch_names)
    span = select_samples(raw, settings)
    selection = Selection(span.get("start"), span.get("stop"), settings.decim or 1)
    marks = read_examples(examples_for(raw, settings), raw)
    if settings.decim is None and is_large(
        recording, recording.window(selection.start, selection.stop)
    ):
        excerpt = plan_excerpt(recording, selection, spans_of(marks))
    else:
        excerpt = Excerpt(good_spans(recording, selection), selection.decim)
    part, matrix = read_excerpt(recording, excerpt)

    examples = mne.Annotations([], [], [])
    for text, own in marks.items():
        firsts, ends = in_matrix(text, own, matrix)
        examples.append(firsts / matrix.sfreq, (ends - 1 - firsts) / matrix.sfreq, text)
    # Decimating may have done the work of the low-pass.
    is_done = excerpt.decim > 1 and (settings.low_pass or 0) >= band_after(part.info, 1)[1]
    return part, replace(
        settings,
        start=None,
        stop=None,
        decim=1,
        examples=examples if marks else None,
        low_pass=None if is_done else settings.low_pass,
    )
