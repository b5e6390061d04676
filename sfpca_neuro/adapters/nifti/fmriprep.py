"""Choosing confounds from fMRIPrep's table, through nilearn."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ...core.arrays import FloatArray
from .runs import Run

PRESETS = ("simple", "scrubbing", "compcor", "ica_aroma")


def check_strategy(strategy: Any) -> None:
    """Refuse what is neither a preset of nilearn nor the arguments of one of its loaders."""
    is_preset = isinstance(strategy, str) and strategy in PRESETS
    if not (strategy is None or is_preset or isinstance(strategy, Mapping)):
        raise ValueError(
            f"confound_strategy must be one of {', '.join(PRESETS)}, or a dict of arguments for "
            f"nilearn's load_confounds; got {strategy!r}."
        )


def default_strategy(values: FloatArray, columns: list[str]) -> dict[str, Any] | None:
    """For a table as fMRIPrep wrote it, what it holds of "simple"; None for any other.

    Its first row has gaps. A table without any was prepared by the user, and is used whole.
    """
    names = set(columns)
    if not ({"trans_x", "global_signal"} <= names and np.isnan(values).any()):
        return None
    held = {"motion": "trans_x", "wm_csf": "white_matter", "high_pass": "cosine00"}
    return {
        "strategy": [kind for kind, column in held.items() if column in names],
        "motion": "full" if "trans_x_derivative1_power2" in names else "basic",
    }


def from_table(
    values: FloatArray, columns: list[str], strategy: Any, name: str, sidecar: Path | None
) -> tuple[FloatArray, list[str]]:
    """The confounds that `strategy` takes from a table, and their names."""
    if not columns:
        raise ValueError(f"confound_strategy chooses by column name, and {name} has no header.")
    # nilearn finds a table only by the name of an image beside it.
    with TemporaryDirectory() as folder:
        table = Path(folder, "sub-0_desc-confounds_timeseries.tsv")
        np.savetxt(
            table, values, delimiter="\t", header="\t".join(columns), comments="", encoding="utf-8"
        )
        if sidecar is not None and sidecar.is_file():
            shutil.copyfile(sidecar, table.with_suffix(".json"))
        aroma = _arguments(strategy).get("denoise_strategy") == "ica_aroma"
        image = f"sub-0_desc-{'smoothAROMAnonaggr' if aroma else 'preproc'}_bold.nii.gz"
        try:
            return _load(str(Path(folder, image)), strategy, len(values))
        except ValueError as error:
            reason = str(error).replace(str(table.with_suffix(".json")), f"beside {name}")
            raise ValueError(f"confound_strategy cannot be applied to {name}: {reason}") from None


def from_beside(run: Run, strategy: Any) -> tuple[FloatArray, list[str]]:
    """The same from the table that fMRIPrep put beside the run."""
    advice = "Pass the table as confounds=."
    if not (image := run.img.get_filename()):
        raise ValueError(f"confound_strategy needs a table, and {run.name} is no file. {advice}")
    try:
        return _load(str(image), strategy, run.n_volumes)
    except ValueError as error:
        raise ValueError(
            f"confound_strategy cannot be applied to a table beside {run.name}: {error} {advice}"
        ) from None


def _arguments(strategy: Any) -> dict[str, Any]:
    return {"denoise_strategy": strategy} if isinstance(strategy, str) else dict(strategy)


def _load(image: str, strategy: Any, n_volumes: int) -> tuple[FloatArray, list[str]]:
    """A volume that nilearn would censor gets a column of its own, which keeps the timing."""
    from nilearn.interfaces.fmriprep import load_confounds, load_confounds_strategy

    arguments = _arguments(strategy)
    load = load_confounds_strategy if "denoise_strategy" in arguments else load_confounds
    try:
        table, kept = load(image, **arguments)
    except KeyError as error:
        raise ValueError(f"it lacks a column or an entry: {error.args[0]}.") from None
    if table is None or table.empty:
        values, columns = np.empty((n_volumes, 0)), []
    else:
        values, columns = table.to_numpy(np.float64), list(map(str, table.columns))
    censored = [] if kept is None else np.setdiff1d(np.arange(len(values)), kept).tolist()
    spikes = np.equal.outer(np.arange(len(values)), censored)
    return np.hstack([values, spikes]), columns + [f"volume {index}" for index in censored]
