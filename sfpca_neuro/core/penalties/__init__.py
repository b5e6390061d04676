"""Penalties by name, and their saved form."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from scipy import sparse

from .adaptive import AdaptiveLasso
from .base import Penalty
from .concave import MCP, SCAD
from .custom import DuckPenalty
from .fused import FusedLasso, SparseFusedLasso, TrendFilter
from .generalized import GeneralizedLasso
from .group import GroupLasso, SparseGroupLasso
from .lasso import Lasso, WeightedLasso
from .slope import Slope

_WITH_DEFAULTS: dict[str, Any] = {
    "lasso": Lasso,
    "adaptive_lasso": AdaptiveLasso,
    "group_lasso": GroupLasso,
    "sparse_group_lasso": SparseGroupLasso,
    "fused_lasso": FusedLasso,
    "sparse_fused_lasso": SparseFusedLasso,
    "trend_filter": TrendFilter,
    "slope": Slope,
    "scad": SCAD,
    "mcp": MCP,
}
_CLASSES: dict[str, Any] = {
    **_WITH_DEFAULTS,
    "weighted_lasso": WeightedLasso,
    "generalized_lasso": GeneralizedLasso,
}
_NONNEGATIVE = "nonnegative_"


def resolve_penalty(penalty: object, argument_name: str) -> Penalty:
    """The penalty that a name or an object stands for; errors cite `argument_name`."""
    if isinstance(penalty, Penalty):
        return penalty
    if isinstance(penalty, str):
        name = penalty.removeprefix(_NONNEGATIVE)
        if name in _WITH_DEFAULTS:
            return _WITH_DEFAULTS[name](nonnegative=name != penalty)
        if name in _CLASSES:
            raise ValueError(
                f"{argument_name}={penalty!r} needs settings: pass "
                f"sfpca_neuro.penalties.{_CLASSES[name].__name__}(...) instead of its name."
            )
        raise ValueError(
            f"{argument_name} must be one of {', '.join(_WITH_DEFAULTS)} (each also with "
            f"{_NONNEGATIVE!r} in front) or a penalty object; got {penalty!r}."
        )
    if isinstance(penalty, type):
        raise TypeError(f"{argument_name} must be an instance: write {penalty.__name__}().")
    if all(callable(getattr(penalty, method, None)) for method in ("value", "prox")):
        return DuckPenalty(penalty)
    raise TypeError(
        f"{argument_name} must be a name, or an object with the methods value(x) and "
        f"prox(z, threshold); got {type(penalty).__name__}."
    )


def penalty_to_state(penalty: Penalty) -> dict[str, Any]:
    """The settings of a built-in penalty as a flat dict of arrays, lists, strings and numbers."""
    names = {kind: name for name, kind in _CLASSES.items()}
    if type(penalty) not in names:
        own = penalty.source if isinstance(penalty, DuckPenalty) else penalty
        raise TypeError(
            f"A model with the penalty {type(own).__name__} cannot be saved: files hold no code, "
            "so only the penalties of sfpca_neuro.penalties can be restored."
        )
    state: dict[str, Any] = {"name": names[type(penalty)]}
    for setting in fields(_CLASSES[state["name"]]):
        value = getattr(penalty, setting.name)
        if setting.name.startswith("_") or value is None:
            continue
        if sparse.issparse(value):
            entries = sparse.coo_array(value)
            state |= {"rows": entries.row, "columns": entries.col, "entries": entries.data}
            state["shape"] = np.array(entries.shape)
        else:
            is_text = isinstance(value, np.ndarray) and value.dtype.kind == "U"
            state[setting.name] = value.tolist() if is_text else value
    return state


def penalty_from_state(state: Mapping[str, Any]) -> Penalty:
    """Rebuild the penalty that `penalty_to_state` described."""
    settings = dict(state)
    name = settings.pop("name", None)
    if name not in _CLASSES:
        raise ValueError(f"The saved penalty {name!r} is unknown; a newer version may read it.")
    try:
        if "entries" in settings:
            places = settings.pop("rows"), settings.pop("columns")
            shape = tuple(settings.pop("shape"))
            settings["matrix"] = sparse.coo_array((settings.pop("entries"), places), shape=shape)
        return _CLASSES[name](**settings)
    except (KeyError, TypeError) as error:
        raise ValueError(f"The saved settings of the penalty {name!r} are damaged.") from error


def penalties_to_state(settings: Mapping[str, Any]) -> dict[str, Any]:
    """An estimator's arguments, with each penalty that is an object described."""
    return {
        name: penalty_to_state(resolve_penalty(value, name))
        if name.endswith("_penalty") and not isinstance(value, str)
        else value
        for name, value in settings.items()
    }


def penalties_from_state(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `penalties_to_state`."""
    return {
        name: penalty_from_state(value)
        if name.endswith("_penalty") and not isinstance(value, str)
        else value
        for name, value in settings.items()
    }
