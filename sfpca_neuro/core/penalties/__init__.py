"""Penalties by name, and their saved form."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from .adaptive import AdaptiveLasso
from .base import Penalty, WeightedL1
from .lasso import Lasso, WeightedLasso

__all__ = ["Penalty", "WeightedL1", "penalty_from_state", "penalty_to_state", "resolve_penalty"]

_CLASSES: dict[str, Any] = {
    "lasso": Lasso,
    "weighted_lasso": WeightedLasso,
    "adaptive_lasso": AdaptiveLasso,
}


def resolve_penalty(penalty: object, argument_name: str) -> Penalty:
    """The penalty that a name or an object stands for."""
    if isinstance(penalty, Penalty):
        return penalty
    name = str(penalty).removeprefix("nonnegative_")
    if name not in _CLASSES:
        raise ValueError(f"Unknown {argument_name} {penalty!r}.")
    return _CLASSES[name](nonnegative=name != penalty)


def penalty_to_state(penalty: Penalty) -> dict[str, Any]:
    """The settings of a built-in penalty as arrays, strings and numbers."""
    for name, kind in _CLASSES.items():
        if type(penalty) is kind:
            public = [each.name for each in fields(kind) if not each.name.startswith("_")]
            return {"name": name} | {key: getattr(penalty, key) for key in public}
    raise TypeError(f"Only built-in penalties can be saved, not {type(penalty).__name__}.")


def penalty_from_state(state: Mapping[str, Any]) -> Penalty:
    """Rebuild the penalty that `penalty_to_state` described."""
    settings = dict(state)
    return _CLASSES[settings.pop("name")](**settings)
