"""Detrending, filtering and confound removal for one run."""

import os
import re
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..._text import annotated_table_rows, decode_text, parse_number
from ...core.arrays import FloatArray
from . import fmriprep
from .runs import Run

#: Slower waves are drift, in Hz: the convention of SPM and of fMRIPrep.
DRIFT_CUTOFF = 1 / 128

_MISSING = ("", "n/a", "na")
# fMRIPrep's differences between volumes, which the first volume lacks.
_DIFFERENCES = re.compile(r".*_derivative1(_power2)?|framewise_displacement")
# SciPy pads nilearn's Butterworth filter by this many samples, for one edge and for two.
_FILTER_PADDING = {1: 18, 2: 33}


@dataclass(frozen=True)
class Cleaning:
    """What is done to every voxel of a run; the names are those of `nilearn.signal.clean`.

    Cosines slower than `drift_cutoff`, in Hz, are regressed out.
    """

    detrend: bool
    standardize: bool
    high_pass: float | None
    low_pass: float | None
    drift_cutoff: float | None = None

    @property
    def filters(self) -> bool:
        return self.high_pass is not None or self.low_pass is not None

    def matrix(self, run: Run, t_r: float, confounds: FloatArray | None) -> FloatArray:
        """Return C, (n_volumes, n_volumes), such that ``series @ C`` is centred and cleaned.

        All of it but standardising is linear, and one product is much quicker than filtering
        voxel by voxel.
        """
        import nilearn
        from nilearn.signal import clean

        self._check_filter(run, t_r)
        drifts = self.drifts(run.n_volumes, t_r)
        if drifts.size:
            confounds = drifts if confounds is None else np.hstack([drifts, confounds])
        centring = np.eye(run.n_volumes) - 1 / run.n_volumes
        # nilearn 0.13 renamed False to None, and warns of the old name.
        recent = tuple(map(int, nilearn.__version__.split(".")[:2])) >= (0, 13)
        cleaned = clean(
            centring if confounds is None else np.hstack([centring, confounds]),
            detrend=self.detrend,
            standardize=None if recent else False,
            high_pass=self.high_pass,
            low_pass=self.low_pass,
            t_r=t_r,
            butterworth__copy=True,
        )
        cleaned, filtered = np.hsplit(cleaned - cleaned.mean(axis=0), [run.n_volumes])
        if confounds is not None:  # filtered like the data, so that they bring nothing back
            basis, sizes, _ = np.linalg.svd(filtered, full_matrices=False)
            # A table may repeat the cosines, but for its rounding.
            basis = basis[:, sizes > (1e-4 if drifts.size else 1e-10)]
            cleaned = cleaned - basis @ (basis.T @ cleaned)
        if np.abs(cleaned).max() < 1e-8:
            raise ValueError(f"The confounds of {run.name} are so many that nothing is left.")
        return np.ascontiguousarray(cleaned.T)

    def drifts(self, n_volumes: int, t_r: float) -> FloatArray:
        """The cosines to remove, (n_volumes, count). A run under one period has only a trend."""
        count = int(2 * n_volumes * t_r * (self.drift_cutoff or 0))
        orders = np.arange(1, count + 1 if 2 <= count <= n_volumes // 2 else 1)
        return np.cos(np.pi * np.outer(np.arange(n_volumes) + 0.5, orders) / n_volumes)

    def _check_filter(self, run: Run, t_r: float) -> None:
        edges = {"high_pass": self.high_pass, "low_pass": self.low_pass}
        given = {name: edge for name, edge in edges.items() if edge is not None}
        for name, edge in given.items():
            if not isinstance(edge, Real) or not 0 < edge < 0.5 / t_r:
                raise ValueError(
                    f"{name} must be None or a frequency in Hz, above 0 and below "
                    f"{0.5 / t_r:g} (half the sampling rate); got {edge!r}."
                )
        if len(given) == 2 and given["high_pass"] >= given["low_pass"]:
            raise ValueError("high_pass must be below low_pass.")
        if given and run.n_volumes <= _FILTER_PADDING[len(given)]:
            raise ValueError(
                f"{run.name} has {run.n_volumes} volumes, and {' with '.join(given)} needs "
                f"more than {_FILTER_PADDING[len(given)]}."
            )


def read_confounds(
    confounds: Any, runs: list[Run], strategy: Any = None
) -> list[FloatArray | None]:
    """Return a table (n_volumes, n_confounds), or None, for each run.

    `strategy` chooses among the columns of fMRIPrep's tables, which it can find beside the runs.
    """
    if confounds is None:
        confounds = [None] * len(runs)
    tables = list(confounds) if isinstance(confounds, list | tuple) else [confounds]
    if len(tables) != len(runs):
        raise ValueError(
            f"confounds must hold one table for each run: got {len(tables)} for {len(runs)}."
        )
    return [_of_run(table, run, strategy) for table, run in zip(tables, runs, strict=True)]


def _of_run(table: Any, run: Run, strategy: Any) -> FloatArray | None:
    if table is None:
        if strategy is None:
            return None
        return _checked_table(*fmriprep.from_beside(run, strategy), "fMRIPrep's table", run)
    if isinstance(table, str | os.PathLike):
        name, path = str(table), Path(table).expanduser()
        (values, columns), sidecar = _read_table(path), path.with_suffix(".json")
    else:
        name, columns, sidecar = "confounds", list(map(str, getattr(table, "columns", []))), None
        try:
            values = np.array(table, dtype=np.float64)
        except (TypeError, ValueError):
            raise TypeError(f"The confounds of {run.name} must be numbers or a path.") from None
    if strategy is None:
        strategy = fmriprep.default_strategy(values, columns)
    if strategy is not None and values.shape[:1] == (run.n_volumes,):
        values, columns = fmriprep.from_table(values, columns, strategy, name, sidecar)
    return _checked_table(values, columns, name, run)


def _checked_table(
    values: FloatArray, columns: list[str], name: str, run: Run
) -> FloatArray | None:
    if values.ndim not in (1, 2) or len(values) != run.n_volumes:
        raise ValueError(
            f"{name} has shape {values.shape}, but must have a row for each of the "
            f"{run.n_volumes} volumes of {run.name}."
        )
    values = values.reshape(run.n_volumes, -1)
    for column, heading in enumerate(columns):
        if _DIFFERENCES.fullmatch(heading) and np.isnan(values[0, column]):
            values[0, column] = values[1, column]  # as nilearn does
    if not np.isfinite(values).all():
        volume, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(
            f"{name} has a missing or infinite value in column "
            f"{columns[column] if columns else column}, at volume {volume} of {run.name}. For "
            "fMRIPrep's tables, give a confound_strategy, which nilearn's load_confounds applies."
        )
    values = values[:, np.ptp(values, axis=0) > 0]
    return (values - values.mean(axis=0)) / values.std(axis=0) if values.size else None


def _read_table(path: Path) -> tuple[FloatArray, list[str]]:
    rows = annotated_table_rows(decode_text(path.read_bytes(), str(path)), str(path))
    if not rows:
        raise ValueError(f"{path} is empty.")
    # The motion parameters of some programs are spaced out, and only begin or end with a tab.
    if len(rows[-1][1]) == 1:
        rows = [(line, " ".join(cells).split()) for line, cells in rows]
    header: list[str] = []
    values = []
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ValueError(f"{path}, line {line}: {len(cells)} cells, not {len(rows[0][1])}.")
        try:
            values.append([np.nan if c.lower() in _MISSING else parse_number(c) for c in cells])
        except ValueError as error:
            if values or header or any(re.fullmatch(r"[-+]?\d*[.,]\d+", cell) for cell in cells):
                raise ValueError(f"{path}, line {line}: {error}.") from None
            header = cells
    return np.array(values), header
