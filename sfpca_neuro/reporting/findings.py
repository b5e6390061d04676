"""What a model found in a recording and what was done about it, in words."""

from collections import Counter
from typing import NamedTuple

from ..adapters.sensors.channels import listing
from ..artifacts.labels import EYE_LABELS
from ..artifacts.leftovers import BlinkCount
from ..viz.text import percent
from .sensor import View


class Done(NamedTuple):
    """What became of the excluded components, and in which `share` of the samples, if known.

    `blinks` were counted without the components. What was done `by_command` is changed by options.
    """

    verb: str = "removed"
    share: float | None = None
    blinks: BlinkCount | None = None
    by_command: bool = False


def in_words(view: View, done: Done) -> list[str]:
    """The paragraphs with which a report opens."""
    fit, read, blinks = view.fit, view.sources, view.labelled("blink")
    n_blinks, seconds = view.count_events(blinks), read.good.sum() / read.sfreq
    kinds = ", ".join(f"{count} × {label}" for label, count in Counter(view.labels).items())
    found = f"{n_blinks} blink{'s' * (n_blinks != 1)}" if blinks else "No blink component"
    lines = [
        f"{found} in {seconds:.0f} s of {fit.info['nchan']} channels. "
        f"The components are labelled: {kinds}."
    ]
    if n_doubtful := sum(map(view.is_doubtful, range(fit.n_components))):
        lines[0] += f" Noise alone could have given {n_doubtful} of them."
    if view.exclude:
        changed = done.share
        if changed is None:
            changed = float(view.removal(view.exclude).courses.data.any(axis=0).mean())
        names = ", ".join(f"{fit.component_names[k]} ({view.labels[k]})" for k in view.exclude)
        effect = (
            f"The marks cover {percent(changed)} of the samples; no sample was changed."
            if done.verb == "marked"
            else f"That changes {percent(changed)} of the samples; all others keep every bit."
        )
        lines.append(f"{done.verb.capitalize()}: {names}. {effect}")
    elif any(label in EYE_LABELS for label in view.labels):
        lines.append("Nothing was removed.")
    return lines + advice(view, done)


def advice(view: View, done: Done) -> list[str]:
    """What is left in the recording, and what the user can do about it."""
    names, is_cleaning = view.fit.component_names, done.share is not None
    lines = [_blinks_left(view, done)] if is_cleaning else []
    for k, artefact in view.suspects.items():
        if k not in view.exclude:
            numbers = ",".join(map(str, sorted([*view.exclude, k])))
            how = f", as with clean --components {numbers}" if done.by_command else ""
            lines.append(
                f"Please look at {names[k]}: it may be of the kind '{artefact}', but the evidence "
                f"is doubtful, and it could be the brain's. It is kept unless you name it{how}."
            )
    if is_cleaning and (kept := [k for k in view.labelled("heartbeat") if k not in view.exclude]):
        lines.append(
            f"The heartbeat is kept ({', '.join(names[k] for k in kept)}; "
            f"{view.count_events(kept[:1])} beats). To remove it too, give "
            "--labels blink,eye-movement,heartbeat."
        )
    return lines


def _blinks_left(view: View, done: Done) -> str:
    if done.blinks is None:
        return "Whether blinks are left was not checked: that needs positions on the head."
    seen, left = done.blinks
    check = "A check that does not use the components sees"
    if not seen:
        return f"{check} no blink."
    check += f" {seen} clear blink{'s' * (seen != 1)}"
    state = "left" if done.verb == "removed" else "missed"
    if not left:
        return f"{check}, and none is {state}."
    places = listing([view.courses.recording.place_of(sample, 1) for sample in left], 8)
    return f"{check}, and {len(left)} {'is' if len(left) == 1 else 'are'} {state}: at {places}."
