"""How every recording of a cohort is read, prepared and fitted."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import joblib
import numpy as np

from .._version import __version__

PARAMETERS = (
    "n_components",
    "spatial_smoothness",
    "spatial_sparsity",
    "temporal_smoothness",
    "temporal_sparsity",
    "spatial_penalty",
    "temporal_penalty",
    "max_iter",
)
BIDS_FILTERS = ("subject", "session", "task")
_VOLUMES_ONLY = (
    "mask",
    "t_r",
    "confounds",
    "confound_strategy",
    "events",
    "global_signal",
    "keep_drift",
)
_FOR_BOTH = (*PARAMETERS, "high_pass", "low_pass", "report")
_EVOKED_ONLY = ("contrast", "tmin", "tmax")
_NOT_EVOKED = (
    *("spatial_penalty", "temporal_penalty", "max_iter", "noise", "whiten", "noise_cov"),
    *("decim", "seek", "examples"),
)
_MAY_BE_FILES = ("montage", "noise_cov", "mask", "confounds", "events", "examples")


@dataclass(frozen=True)
class Settings:
    """The options of :func:`fit_cohort`. None leaves the estimator's default."""

    n_components: Any = None
    spatial_smoothness: Any = None
    spatial_sparsity: Any = None
    temporal_smoothness: Any = None
    temporal_sparsity: Any = None
    spatial_penalty: Any = None
    temporal_penalty: Any = None
    max_iter: int | None = None
    high_pass: float | None = None
    low_pass: float | None = None
    noise: str | None = None
    whiten: bool | None = None
    noise_cov: Any = None
    montage: Any = None
    picks: Any = None
    bads: Any = None
    reference: Any = None
    start: float | None = None
    stop: float | None = None
    decim: int | None = None
    reject: dict[str, float] | None = None
    flat: dict[str, float] | None = None
    condition: str | None = None
    subject: Any = None
    session: Any = None
    task: Any = None
    allow_maxshield: bool | None = None
    reader: str | None = None
    reader_options: dict[str, Any] | None = None
    mask: Any = None
    t_r: float | None = None
    confounds: Any = None
    confound_strategy: Any = None
    events: Any = None
    global_signal: bool | str | None = None
    keep_drift: bool | None = None
    seek: Any = None
    examples: Any = None
    evoked: bool | None = None
    contrast: Any = None
    tmin: float | None = None
    tmax: float | None = None
    report: bool | None = None

    @classmethod
    def checked(cls, options: dict[str, Any]) -> "Settings":
        """Refuse what would fail on every recording, and make paths absolute for the workers."""
        known = [field.name for field in fields(cls)]
        if unknown := [name for name in options if name not in known]:
            raise TypeError(f"{unknown[0]!r} is not an option; they are {', '.join(known)}.")
        settings = cls(**options)
        for name, value in settings.given("high_pass", "low_pass").items():
            if not 0 < value < float("inf"):
                raise ValueError(f"{name} must be a frequency above 0 Hz, got {value}.")
        # MNE would take the reversed band as one to remove.
        if (settings.high_pass or 0) >= (settings.low_pass or float("inf")):
            raise ValueError("high_pass must be below low_pass: what lies between them is kept.")
        if settings.keep_drift and settings.high_pass is not None:
            raise ValueError("keep_drift and high_pass contradict each other: give one of them.")
        if settings.confound_strategy is not None:
            from ..adapters.nifti.fmriprep import check_strategy

            check_strategy(settings.confound_strategy)
        settings = settings._checked_for_evoked()
        located = settings.given(*_MAY_BE_FILES)
        settings = replace(settings, **{name: _locate(name, located[name]) for name in located})
        if settings.montage is not None:
            from ..adapters.sensors.montage import make_montage

            make_montage(settings.montage)
        return settings

    def _checked_for_evoked(self) -> "Settings":
        if not self.evoked and (unused := self.given(*_EVOKED_ONLY)):
            raise ValueError(f"{next(iter(unused))}= applies only with evoked=True.")
        if self.evoked and (unused := self.given(*_NOT_EVOKED)):
            raise ValueError(f"{next(iter(unused))}= does not apply with evoked=True.")
        if self.contrast is None or isinstance(self.contrast, str):
            return replace(self, evoked=self.evoked or None)
        return replace(self, contrast=tuple(map(str, self.contrast)))

    @property
    def wants_report(self) -> bool:
        return self.report is None or bool(self.report)

    def given(self, *names: str) -> dict[str, Any]:
        """Return the options that were set: those among `names`, or all."""
        values = vars(self)
        return {name: values[name] for name in names or values if values[name] is not None}

    def check_kind(self, *, volumes: bool) -> None:
        """Refuse an option that this kind of recording would ignore."""
        for name in self.given():
            if name not in _FOR_BOTH and (name in _VOLUMES_ONLY) != volumes:
                kind = "EEG and MEG recordings" if volumes else "NIfTI images"
                raise ValueError(f"{name}= applies only to {kind}.")

    def files(self) -> list[Path]:
        """Return the files that the options name."""
        values = self.given(*_MAY_BE_FILES).values()
        items = (item for value in values for item in (value if type(value) is list else [value]))
        return [item for item in items if isinstance(item, Path)]

    def fingerprint(self, *more: object) -> str:
        """Return a text that changes with any option and with the package's version."""
        return f"{__version__} {joblib.hash([self.given(), *more])}"

    def in_words(self) -> dict[str, str]:
        """Return the options that were set, for a reader."""
        return {name: _in_words(value) for name, value in self.given().items()}


@dataclass(frozen=True)
class Cleaning:
    """What :func:`clean_cohort` does with a recording once it has a model."""

    labels: tuple[str, ...] | None
    components: tuple[int, ...] | None
    mark_only: bool
    model: Path | None
    format: str

    @classmethod
    def checked(
        cls, labels: Any, components: Any, mark_only: bool, model: Any, format: str
    ) -> "Cleaning":
        from ..io.writers import check_format

        if labels is not None:
            labels = tuple(map(str, np.ravel(labels)))
        if components is not None:
            components = tuple(np.ravel(components).tolist())
            if not all(isinstance(index, int) for index in components):
                raise TypeError(f"components= must be numbers of components, not {components!r}.")
        check_format(format)
        return cls(labels, components, bool(mark_only), model and _locate("model", model), format)

    def labels_among(self, descriptions: Iterable[str] = ()) -> list[str]:
        """`labels` as they are spelt among the built-in ones and these of a model's examples."""
        from ..artifacts.labels import LABELS

        known, labels = list(dict.fromkeys([*LABELS, *descriptions])), []
        for label in self.labels or ():
            labels.append(label if label in known else label.replace("_", " ").replace("-", " "))
            if labels[-1] not in known:
                raise ValueError(f"labels= names {label!r}; the labels are {', '.join(known)}.")
        return labels

    def in_words(self) -> dict[str, str]:
        return {name: _in_words(value) for name, value in vars(self).items() if value}


def _locate(name: str, value: Any) -> Any:
    if name in ("confounds", "events") and isinstance(value, list | tuple):
        return [_locate(name, item) for item in value]
    if not isinstance(value, str | os.PathLike):
        return value
    path = Path(value).expanduser()
    if path.is_file():
        return path.parent.resolve() / path.name
    if name == "montage":
        return value
    if name == "examples" and isinstance(value, str):
        from ..io.examples import ENDINGS

        if not value.lower().endswith(ENDINGS):
            return [part.strip() for part in value.split(",")]
    raise FileNotFoundError(f"{name}= names {path}, which is not a file.")


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_in_words, value))
    return value.name if isinstance(value, Path) else " ".join(str(value).split())[:200]
