"""What components are called, and the choice of some of them."""

from numbers import Integral
from typing import Any

import numpy as np


def component_name(index: int, method: str = "SFPCA") -> str:
    """The one name of a component, in sources, figures, tables and files."""
    return f"{method}{index:03d}"


def component_indices(components: Any, count: int, argument: str) -> list[int]:
    """The distinct components, of `count`, that an index or a sequence names; None is all."""
    if components is None:
        return list(range(count))
    values = np.ravel(list(components) if isinstance(components, set) else components).tolist()
    if not all(isinstance(value, Integral) and not isinstance(value, bool) for value in values):
        raise TypeError(f"{argument} must hold indices of components, got {components!r}.")
    if outside := [value for value in values if not -count <= value < count]:
        raise ValueError(f"{argument} holds {outside}, but the model has {count} components.")
    return sorted({value % count for value in values})
