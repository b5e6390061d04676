"""Fitting the evoked response of one recording: its trials, and the model."""

from typing import Any

import mne
import numpy as np

from ..adapters.sensors.channels import listing
from .fitting import advising_positions
from .prepare import is_compressed, load, select_samples
from .settings import Settings

_WINDOW = (-0.2, 0.8)  # seconds around an event
_NO_EVENTS = ("bad", "edge", "boundary", "new segment", "sfpca_")


def fit_evoked(inst: Any, settings: Settings) -> tuple[Any, Any]:
    """An EvokedSFPCA of the prepared `inst`, and the Epochs that it was fitted to."""
    from ..estimators.evoked import EvokedSFPCA

    if isinstance(inst, mne.Evoked):
        raise ValueError("evoked= needs single trials, but the file holds an average.")
    epochs = _cut(inst, settings) if isinstance(inst, mne.io.BaseRaw) else _cropped(inst, settings)
    sides = [
        f"{side}_{what}" for side in ("spatial", "temporal") for what in ("smoothness", "sparsity")
    ]
    model = EvokedSFPCA(**settings.given("n_components", "contrast", *sides))
    with advising_positions():
        return model.fit(epochs, picks=settings.picks, montage=settings.montage), epochs


def _cropped(epochs: Any, settings: Settings) -> Any:
    if settings.given("start", "stop"):
        raise ValueError(
            "With evoked=, epochs are cropped by tmin= and tmax=, not start= or stop=."
        )
    select_samples(epochs, settings)
    if window := settings.given("tmin", "tmax"):
        first, last = epochs.times[[0, -1]]
        tmin, tmax = max(window.get("tmin", first), first), min(window.get("tmax", last), last)
        if not tmin < tmax:
            raise ValueError(
                f"Nothing lies between tmin= and tmax=: the epochs span {first:g} to {last:g} s."
            )
        epochs.load_data().crop(tmin, tmax)
    return epochs


def _cut(raw: Any, settings: Settings) -> Any:
    """Trials around the events, with the time before an event as their baseline."""
    tmin, tmax = (
        settings.given().get(*each) for each in zip(("tmin", "tmax"), _WINDOW, strict=True)
    )
    if not tmin < tmax:
        raise ValueError(f"tmin must be below tmax=, but they are {tmin:g} and {tmax:g} s.")
    if is_compressed(raw):
        load(raw)
    wanted = list(settings.contrast) if isinstance(settings.contrast, tuple) else []
    wanted += [settings.condition] if settings.condition else []
    events, codes = _events(raw, wanted)
    limits = select_samples(raw, settings)
    times = (events[:, 0] - raw.first_samp) / raw.info["sfreq"]
    events = events[(times >= limits.pop("start", 0)) & (times <= limits.pop("stop", np.inf))]
    # Events of other kinds may fall on the same samples, which MNE refuses.
    chosen = [
        name for name in codes if _is_among(name, wanted[-1:] if settings.condition else wanted)
    ]
    events = events[np.isin(events[:, 2], [codes[name] for name in chosen])]
    if not len(events):
        raise ValueError("No event lies between start= and stop=.")
    epochs = mne.Epochs(
        raw,
        events,
        {name: codes[name] for name in chosen if codes[name] in events[:, 2]},
        tmin,
        tmax,
        baseline=(None, min(0, tmax)) if tmin < 0 else None,
        preload=True,
        proj=False,
        event_repeated="drop",
        verbose="error",
        **limits,
    )
    if not len(epochs):
        reasons = listing(sorted({reason for each in epochs.drop_log for reason in each}), 6)
        raise ValueError(
            f"None of the {len(events)} trials is left ({reasons}). Check tmin=, tmax= and reject=."
        )
    return epochs


def _events(raw: Any, wanted: list[str]) -> tuple[np.ndarray, dict[str, int]]:
    """Of annotations and triggers, those with the `wanted` conditions, or else more events."""
    found = [each for each in (_annotated(raw), _triggered(raw)) if len(each[0])]
    if not found:
        raise ValueError(
            "evoked= needs events, but the recording has neither annotations nor triggers."
        )

    def lacking(codes: dict[str, int]) -> list[str]:
        return [name for name in wanted if not any(_is_among(own, [name]) for own in codes)]

    events, codes = min(found, key=lambda each: (len(lacking(each[1])), -len(each[0])))
    if missing := lacking(codes):
        known = listing([repr(name) for _, own in found for name in own], 12)
        raise ValueError(f"The recording has no event {missing[0]!r}; it has {known}.")
    return events, codes


def _annotated(raw: Any) -> tuple[np.ndarray, dict[str, int]]:
    texts = sorted({str(text) for text in raw.annotations.description})
    codes = {text: k for k, text in enumerate(texts, 1) if not text.lower().startswith(_NO_EVENTS)}
    if not codes:
        return np.zeros((0, 3), int), {}
    return mne.events_from_annotations(raw, codes, regexp=None, verbose="error")[0], codes


def _triggered(raw: Any) -> tuple[np.ndarray, dict[str, int]]:
    if "stim" not in raw.get_channel_types():
        return np.zeros((0, 3), int), {}
    events = mne.find_events(raw, shortest_event=1, verbose="error")
    return events, {str(code): int(code) for code in np.unique(events[:, 2])}


def _is_among(name: str, wanted: list[str]) -> bool:
    """As in MNE, "left" selects "auditory/left". No choice selects all."""
    return not wanted or any({*each.split("/")} <= {*name.split("/")} for each in wanted)
