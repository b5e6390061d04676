"""The arguments of `EvokedSFPCA` that shape a fit, checked."""

from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from ...core.checks import check_count, checked_candidates
from ..sensor.settings import checked_seed

#: Nothing, a column of the metadata, or two conditions.
Contrast = str | tuple[Any, Any] | None


@dataclass(frozen=True)
class Settings:
    """Making them fails on a wrong one, before any data are read."""

    n_components: Any
    contrast: Contrast
    spatial_smoothness: Any
    spatial_sparsity: Any
    temporal_smoothness: Any
    temporal_sparsity: Any
    n_permutations: int
    rng: int

    @classmethod
    def of(cls, arguments: dict[str, Any]) -> "Settings":
        given = {field.name: arguments[field.name] for field in fields(cls)}
        given |= {
            "contrast": _checked_contrast(given["contrast"]),
            "rng": checked_seed(given["rng"]),
        }
        return cls(**given)

    def __post_init__(self) -> None:
        if self.count is not None or self.n_components is None:
            check_count(self.n_components, "n_components", ' or "auto"')
        check_count(self.n_permutations, "n_permutations")
        for side in ("spatial", "temporal"):
            checked_candidates(getattr(self, f"{side}_smoothness"), f"{side}_smoothness")
            checked_candidates(getattr(self, f"{side}_sparsity"), f"{side}_sparsity", fraction=True)

    @property
    def count(self) -> int | None:
        """The number of components; None for those that are significant."""
        is_automatic = isinstance(self.n_components, str) and self.n_components == "auto"
        return None if is_automatic else self.n_components


def _checked_contrast(contrast: Any) -> Contrast:
    if contrast is None or isinstance(contrast, str):
        return contrast
    names = list(contrast) if isinstance(contrast, list | tuple | np.ndarray) else []
    if len(names) != 2 or not all(isinstance(name, str | Real | np.bool_) for name in names):
        raise ValueError(
            'contrast must be two conditions, as in ("target", "nontarget"), or the name of a '
            f"column of epochs.metadata, not {contrast!r}."
        )
    first, second = (name.item() if isinstance(name, np.generic) else name for name in names)
    if first == second:
        raise ValueError(f"contrast names {first!r} twice; it needs two different conditions.")
    return first, second
