"""From `contrast` and `y` to the predictor of each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...adapters.sensors.channels import listing
from ...core.arrays import BoolArray, FloatArray
from ...core.evoked.design import Design
from .settings import Contrast
from .trials import Trials


@dataclass(frozen=True, eq=False)
class Effect:
    """What is estimated. `predictor` is None for the mean, and NaN in rows that take no part.

    `levels` name the conditions whose predictor is 1 and 0; a slope has a `variable` instead.
    """

    predictor: FloatArray | None = None
    levels: tuple[str, ...] = ()
    variable: str = ""

    @property
    def name(self) -> str:
        if self.predictor is None:
            return ""
        return " − ".join(self.levels) or f"slope on {self.variable}"

    def used(self, n_rows: int) -> BoolArray:
        return np.ones(n_rows, bool) if self.predictor is None else ~np.isnan(self.predictor)

    @property
    def design(self) -> Design:
        """Of the rows that are used."""
        return Design(None if self.predictor is None else self.predictor[~np.isnan(self.predictor)])


def effects_of(trials: Trials, contrast: Contrast, y: Any) -> tuple[Effect, Contrast]:
    """The effect between the rows, and for a group the contrast within each subject."""
    if y is not None:
        y = _checked_targets(y, trials)
        if isinstance(contrast, tuple) and (trials.is_array or {*contrast} <= {*y.tolist()}):
            return _difference(contrast, y.tolist(), "y"), None
    if contrast is None or (trials.is_group and trials.holds_epochs):
        return (Effect() if y is None else _effect_of_targets(y)), contrast
    return effect_within(trials, contrast), None


def effect_within(trials: Trials, contrast: Contrast) -> Effect:
    """The effect that `contrast` names among the rows' own conditions or metadata."""
    if contrast is None:
        return Effect()
    if trials.is_array:
        raise ValueError("An array has no conditions or metadata for contrast=. Pass them as y.")
    if isinstance(contrast, str):
        columns = [_column(part, contrast) for part in trials.parts]
        return _slope(np.concatenate(columns), contrast)
    where = "event_id" if trials.holds_epochs else "the Evoked's comments"
    return _difference(contrast, trials.labels, where)


def _checked_targets(y: Any, trials: Trials) -> np.ndarray:
    values = np.asarray(y)
    if values.shape != (len(trials),):
        raise ValueError(
            f"y must hold one value for each of the {len(trials)} {trials.noun}s, but has the "
            f"shape {values.shape}. Channels are chosen by keyword, with picks=."
        )
    return values


def _effect_of_targets(y: np.ndarray) -> Effect:
    is_real = y.dtype.kind == "f"
    known = y[~np.isnan(y)] if is_real else y
    classes = sorted(set(known.tolist()), key=None if y.dtype.kind in "biuf" else str)
    if len(classes) == 2:
        return _difference((classes[1], classes[0]), y.tolist(), "y")
    return _slope(y, "y") if is_real or len(classes) < 2 else Effect()


def _difference(pair: tuple[Any, Any], labels: list[Any], where: str) -> Effect:
    first, second = (np.array([_matches(name, label) for label in labels]) for name in pair)
    for name, rows in zip(pair, (first, second), strict=True):
        if not rows.any():
            known = listing([repr(label) for label in dict.fromkeys(labels)], 12)
            raise ValueError(
                f"contrast= names {name!r}, but the conditions found in {where} are {known}."
            )
    if (first & second).any():
        both = labels[int((first & second).argmax())]
        raise ValueError(f"{both!r} belongs to both conditions of contrast={pair!r}.")
    return Effect(np.where(first | second, first, np.nan), (str(pair[0]), str(pair[1])))


def _matches(name: Any, label: Any) -> bool:
    """As in MNE, "left" selects "auditory/left"."""
    if isinstance(name, str) and isinstance(label, str):
        return {*name.split("/")} <= {*label.split("/")}
    return bool(name == label)


def _column(inst: Any, name: str) -> FloatArray:
    metadata = getattr(inst, "metadata", None)
    columns = [] if metadata is None else list(metadata.columns)
    if name not in columns:
        has = f"it has {listing([*map(repr, columns)], 12)}" if columns else "there is none"
        raise ValueError(
            f"contrast={name!r} must be a column of epochs.metadata, but {has}. For a difference, "
            "name two conditions."
        )
    try:
        return np.asarray(inst.metadata[name].astype(float))
    except (TypeError, ValueError):
        raise ValueError(
            f"The column {name!r} of the metadata is not numeric. To compare two of its values, "
            f"pass y=epochs.metadata[{name!r}] and name them in contrast=."
        ) from None


def _slope(values: np.ndarray, variable: str) -> Effect:
    if len({value for value in values.tolist() if value == value}) < 2:
        raise ValueError(f"{variable!r} does not vary, so there is nothing to contrast.")
    if np.isinf(values).any():
        raise ValueError(f"{variable!r} holds Inf. To leave a trial out, give it NaN.")
    return Effect(values.astype(float), variable=variable)
