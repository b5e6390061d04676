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
from .runs import Run

_MISSING = ("", "n/a", "na")
# SciPy pads nilearn's Butterworth filter by this many samples, for one edge and for two.
_FILTER_PADDING = {1: 18, 2: 33}


@dataclass(frozen=True)
class Cleaning:
    """What is done to every voxel of a run; the names are those of `nilearn.signal.clean`."""

    detrend: bool
    standardize: bool
    high_pass: float | None
    low_pass: float | None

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
            basis = basis[:, sizes > 1e-10]
            cleaned = cleaned - basis @ (basis.T @ cleaned)
        if np.abs(cleaned).max() < 1e-8:
            raise ValueError(f"The confounds of {run.name} are so many that nothing is left.")
        return np.ascontiguousarray(cleaned.T)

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


def read_confounds(confounds: Any, runs: list[Run]) -> list[FloatArray | None]:
    """Return a table (n_volumes, n_confounds), or None, for each run."""
    if confounds is None:
        return [None] * len(runs)
    tables = list(confounds) if isinstance(confounds, list | tuple) else [confounds]
    if len(tables) != len(runs):
        raise ValueError(
            f"confounds must hold one table for each run: got {len(tables)} for {len(runs)}."
        )
    return [
        None if table is None else _checked_table(table, run)
        for table, run in zip(tables, runs, strict=True)
    ]


def _checked_table(table: Any, run: Run) -> FloatArray | None:
    if isinstance(table, str | os.PathLike):
        name = str(table)
        values, columns = _read_table(Path(table).expanduser())
    else:
        name, columns = "confounds", list(getattr(table, "columns", []))
        try:
            values = np.array(table, dtype=np.float64)
        except (TypeError, ValueError):
            raise TypeError(f"The confounds of {run.name} must be numbers or a path.") from None
    if values.ndim not in (1, 2) or len(values) != run.n_volumes:
        raise ValueError(
            f"{name} has shape {values.shape}, but must have a row for each of the "
            f"{run.n_volumes} volumes of {run.name}."
        )
    values = values.reshape(run.n_volumes, -1)
    if not np.isfinite(values).all():
        volume, column = np.argwhere(~np.isfinite(values))[0]
        raise ValueError(
            f"{name} has a missing or infinite value in column "
            f"{columns[column] if columns else column}, at volume {volume} of {run.name}. For "
            "fMRIPrep's tables, use nilearn.interfaces.fmriprep.load_confounds."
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
