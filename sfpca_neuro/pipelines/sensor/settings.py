"""The arguments of `SFPCA`, checked, and their saved form."""

from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ...core.checks import check_choice, check_count, checked_candidates
from ...core.penalties import penalties_from_state, penalties_to_state, resolve_penalty

TARGETS = ("eyes", "heart")
_AUTOMATIC_MAX_ITER = 1000


@dataclass(frozen=True)
class Settings:
    """The arguments of `SFPCA`. Making them fails on a wrong one, before any data are read."""

    n_components: Any
    spatial_smoothness: Any
    spatial_sparsity: Any
    temporal_smoothness: Any
    temporal_sparsity: Any
    noise: str
    whiten: bool
    spatial_penalty: Any
    temporal_penalty: Any
    noise_cov: Any
    max_iter: int
    rng: int
    seek: tuple[str, ...]

    @classmethod
    def of(cls, model: Any) -> "Settings":
        given = {field.name: getattr(model, field.name) for field in fields(cls)}
        if isinstance(model.max_iter, str) and model.max_iter == "auto":
            given["max_iter"] = _AUTOMATIC_MAX_ITER
        given["rng"] = checked_seed(model.random_state if model.rng is None else model.rng)
        given["seek"] = _sought(model.seek)
        return cls(**given)

    def __post_init__(self) -> None:
        if not (isinstance(self.n_components, str) and self.n_components == "auto"):
            check_count(self.n_components, "n_components", ' or "auto"')
        check_count(self.max_iter, "max_iter", ' or "auto"')
        check_choice(self.noise, "noise", ("background", "white"))
        if not isinstance(self.whiten, bool | np.bool_):
            raise TypeError(f"whiten must be True or False, not {self.whiten!r}.")
        for side in ("spatial", "temporal"):
            checked_candidates(getattr(self, f"{side}_smoothness"), f"{side}_smoothness")
            checked_candidates(getattr(self, f"{side}_sparsity"), f"{side}_sparsity", fraction=True)
            resolve_penalty(getattr(self, f"{side}_penalty"), f"{side}_penalty")

    @property
    def seeks_events(self) -> bool:
        """A source that may never be zero has no events to measure against the background."""
        sparse_in_time = isinstance(self.temporal_sparsity, str) or np.any(self.temporal_sparsity)
        return bool(self.whiten and self.noise == "background" and sparse_in_time)

    def to_state(self) -> dict[str, Any]:
        state = penalties_to_state(vars(self))
        if (cov := state.pop("noise_cov")) is not None:
            state["noise_cov"] = {key: cov[key] for key in ("data", "names", "bads", "nfree")}
        return state


def settings_from_state(state: dict[str, Any]) -> dict[str, Any]:
    """The arguments that `Settings.to_state` described."""
    settings = penalties_from_state(state)
    if "noise_cov" in settings:
        settings["noise_cov"] = mne.Covariance(**settings["noise_cov"], projs=[])
    return settings | ({"seek": tuple(settings["seek"])} if "seek" in settings else {})


def _sought(seek: Any) -> tuple[str, ...]:
    names = (seek,) if isinstance(seek, str) else () if seek is None else seek
    if not isinstance(names, list | tuple | set | frozenset | np.ndarray):
        raise TypeError(f"seek must be a tuple of names among {TARGETS}, not {seek!r}.")
    for name in names:
        check_choice(name, "seek", TARGETS)
    return tuple(name for name in TARGETS if name in names)


def checked_seed(rng: Any) -> int:
    if rng is None:
        return 0
    if isinstance(rng, np.random.Generator | np.random.RandomState):
        return int.from_bytes(rng.bytes(4))
    if not isinstance(rng, Integral) or int(rng) < 0:
        raise ValueError(f"rng must be a seed of 0 or more, a generator or None, not {rng!r}.")
    return int(rng)
