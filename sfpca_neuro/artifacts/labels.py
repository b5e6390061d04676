"""Naming what a component is.

In: its `Traits`. Out: a label, and whether the evidence is doubtful. A doubtful component gets the
label under which it is kept, since removing the brain is worse than leaving a blink.
"""

from typing import Any, NamedTuple

import numpy as np

from .._names import component_indices
from ..core.checks import check_choice
from ..core.events.examples import EXAMPLES
from ..core.tuning import event_constants as constants
from ..pipelines.sensor.reading import Sources
from ..pipelines.sensor.state import SensorFit
from .traits import BLINK_SECONDS, Traits, traits_of

LABELS = ("blink", "eye movement", "heartbeat", "muscle", "bad channel", "events", "ongoing")
EYE_LABELS = LABELS[:2]

_ALPHA = (7.0, 12.5)  # Hz; the eyes are slower
_QRS_REACHES = 10.0  # Hz


class Verdict(NamedTuple):
    """`may_be` names the artefact that there is some evidence of, but not enough; or nothing."""

    label: str
    may_be: str = ""


def verdict_on(traits: Traits) -> Verdict:
    if traits.guide.startswith(EXAMPLES):
        return Verdict(traits.guide.removeprefix(EXAMPLES))
    if is_heart(traits):
        return Verdict("heartbeat")
    eyes = _as_eyes(traits)
    if eyes.label:
        return eyes
    if not traits.significant:
        return Verdict("ongoing")
    if muscle_score(traits) > 0.5:
        return Verdict("muscle")
    if traits.sensor > 0:
        return Verdict("bad channel")
    is_alpha = _ALPHA[0] < traits.centre < _ALPHA[1] and traits.bandwidth < constants.NARROW_BAND
    if is_alpha and traits.active > constants.WAXING_SHARE:
        return Verdict("ongoing")
    # A movement that comes with every blink can outweigh it in the map.
    sought = "blink" if traits.guide == "eyes" else ""
    return Verdict("events", eyes.may_be or sought)


def is_heart(traits: Traits) -> bool:
    """By the ECG if there is one. Otherwise, by sharp beats with the field of a distant source."""
    if not np.isnan(traits.in_ecg):
        return traits.in_ecg > 0.5 or traits.guide == "heart"
    # Nearly half of the intervals between the peaks of noise are steady too.
    steady = traits.periodic * (traits.periodic > 0.5)
    odds = np.nan_to_num(traits.heart, nan=-1) + constants.UNUSUAL_ODDS * steady
    sharp = traits.upper > _QRS_REACHES and traits.bandwidth > constants.NARROW_BAND
    return bool(traits.significant and traits.pulse > 0.5 and sharp and odds > 1)


def _as_eyes(traits: Traits) -> Verdict:
    """Without a label, unless the map is the eyes' and the events are as theirs are."""
    odds = np.nan_to_num(traits.eyes, nan=constants.EYE_ODDS)
    if not np.isnan(traits.in_eog) and np.isnan(traits.eyes):
        odds += constants.UNUSUAL_ODDS * max(traits.in_eog - 0.5, (traits.guide == "eyes") - 0.5)
    # Slow swings to either side are the eyes rolling, which the search for blinks also finds.
    brief, one_sided = 2 * traits.centre * BLINK_SECONDS > 1, traits.one_sided > 0.5
    upright = (brief or one_sided) if traits.guide == "eyes" else traits.vertical and one_sided
    label = "blink" if upright else "eye movement"
    # A frontal discharge can have much the same map. But it keeps time, and blinks do not.
    fair = odds - constants.UNUSUAL_ODDS * (traits.periodic > 0.5)
    if not traits.significant and traits.prominence < constants.EYE_PROMINENCE:
        return Verdict("")
    if odds <= constants.EYE_ODDS or traits.centre > _ALPHA[1] or traits.sensor > 0:
        return Verdict("")
    if upright and traits.centre < np.mean(constants.BLINK_BAND):
        certain = fair > constants.EYE_ODDS * (traits.guide == "eyes")
        certain &= traits.prominence > constants.EYE_PROMINENCE / 2
    else:
        certain = fair > 0 and traits.prominence >= constants.EYE_PROMINENCE
    return Verdict(label) if certain else Verdict("", label if upright or odds > 0 else "")


def muscle_score(traits: Traits) -> float:
    """From 0 to 1. Muscle is fast, and broad in frequency or confined to one sensor."""
    return traits.fast_share * (traits.bandwidth > constants.NARROW_BAND or traits.sensor > 0)


def verdicts_on(fit: SensorFit, sources: Sources) -> list[Verdict]:
    return [verdict_on(each) for each in traits_of(fit, sources)]


def label_components(fit: SensorFit, sources: Sources) -> list[str]:
    """For each component, one of `LABELS`, or the description of its examples."""
    return [each.label for each in verdicts_on(fit, sources)]


def known_labels(marks: dict[str, list[int]], count: int) -> list[str]:
    """The label that `labels_` gives each component, or else a finder's name for it, or none."""
    names = {"eog": "eye", "ecg": "heartbeat"} | {label: label for label in reversed(LABELS)}
    names |= {key: key for key in marks if key not in names and key[:4] not in ("eog/", "ecg/")}
    labels = [""] * count
    for key, name in names.items():
        for index in marks.get(key, ()):
            labels[index] = name
    return labels


def labels_for(fit: SensorFit, marks: dict[str, list[int]], sources: Sources) -> list[str]:
    """Those in `labels_`, and for the other components what the recording suggests."""
    known = known_labels(marks, fit.n_components)
    if all(label not in ("", "eye") for label in known):
        return known
    guesses = label_components(fit, sources)
    return [g if k in ("", "eye") else k for k, g in zip(known, guesses, strict=True)]


def picked_by_label(picks: Any, labels: list[str]) -> list[int]:
    """The components that `picks` names, by number or by label."""
    if isinstance(picks, str):
        picks = [picks]
    if not isinstance(picks, list | tuple) or not any(isinstance(pick, str) for pick in picks):
        return component_indices(picks, len(labels), "picks")
    names = [pick for pick in picks if isinstance(pick, str)]
    for name in names:
        check_choice(name, "picks", list(dict.fromkeys([*labels, *LABELS])))
    numbers = component_indices([p for p in picks if not isinstance(p, str)], len(labels), "picks")
    return sorted({*numbers, *(k for k, label in enumerate(labels) if label in names)})
