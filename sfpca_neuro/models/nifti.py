"""Fitting fMRI runs, and what is kept of the fit."""

import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm import tqdm

from .._memory import check_memory
from ..adapters.nifti.cleaning import Cleaning, read_confounds
from ..adapters.nifti.grid import BrainGrid, computed_grid, given_grid
from ..adapters.nifti.matrix import fitting_layout, read_matrix, take_rows_in_place
from ..adapters.nifti.runs import Run, open_runs, repetition_time
from ..core.arrays import FloatArray
from ..core.checks import check_count, check_tolerance, checked_candidates
from ..core.events.joint_readout import read_jointly
from ..core.events.readout import Readout
from ..core.fitting.joint import fit_jointly
from ..core.fitting.variance import explained_variance_ratio
from ..core.result import Search, SFPCAResult
from ..core.side import Side
from ..operators.temporal import half_gain_alpha, temporal_operator
from ..operators.voxels import voxel_operator, voxel_pooling

if TYPE_CHECKING:
    from ..estimators.nifti import NiftiSFPCA

# The haemodynamic response is spread over a few millimetres, and is slower than this many Hz.
# "auto" smooths at least that much: the noise is correlated too, so data alone ask for too little.
_POINT_SPREAD = 2.8
_BOLD_BAND = 0.1


@dataclass(frozen=True, eq=False)
class NiftiFit:
    """A fitted model. Its n rows are the voxels of ``grid.mask``."""

    grid: BrainGrid
    cleaning: Cleaning
    t_r: float
    run_lengths: tuple[int, ...]
    confounds: list[FloatArray | None]
    mean: FloatArray
    result: SFPCAResult
    readout: Readout
    sources: FloatArray
    explained_variance_ratio: FloatArray
    fit_time: float

    def read(
        self, runs: list[Run], t_r: float, confounds: list[FloatArray | None]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the runs, cleaned as in the fit (n, p), and their raw mean (n,)."""
        _check_memory(self.grid, runs, 0)
        return read_matrix(runs, self.grid, self.cleaning, t_r, confounds)

    def sources_of(self, data: FloatArray, runs: list[Run], t_r: float) -> FloatArray:
        """Return the time courses (K, p) of the cleaned `data`."""
        omega = temporal_operator([run.n_volumes for run in runs])
        return read_jointly(self.readout, data, omega, self.t_r / t_r)

    def to_state(self) -> dict[str, Any]:
        result = asdict(replace(self.result, u=np.empty(0)))  # the readout holds the maps
        parts = {"grid": asdict(self.grid), "cleaning": asdict(self.cleaning), "result": result}
        return vars(self) | parts | {"readout": self.readout.to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NiftiFit":
        readout = Readout.from_state(state["readout"])
        result: dict[str, Any] = dict(state["result"], u=readout.maps)
        result["objective"] = tuple(result["objective"])
        for side in ("search_u", "search_v"):
            result[side] = tuple(Search.from_state(search) for search in result[side])
        parts: dict[str, Any] = {
            "grid": BrainGrid(**state["grid"]),
            "cleaning": Cleaning(**state["cleaning"]),
            "run_lengths": tuple(state["run_lengths"]),
            "result": SFPCAResult(**result),
            "readout": readout,
        }
        fit = cls(**state | parts)
        expected = (int(fit.grid.mask.sum()), len(fit.sources))
        if readout.maps.shape != expected or fit.sources.shape[1] != sum(fit.run_lengths):
            raise ValueError("its maps, mask and time courses do not fit together")
        return fit


def fit_runs(model: "NiftiSFPCA", imgs: Any, confounds: Any) -> NiftiFit:
    """Fit `imgs` with the settings of `model`."""
    started = time.perf_counter()
    cleaning = _checked_settings(model)
    runs = open_runs(imgs)
    t_r = repetition_time(runs, model.t_r)
    tables = read_confounds(confounds, runs)
    grid = computed_grid(runs[0]) if model.mask is None else given_grid(model.mask, runs[0])
    _check_memory(grid, runs, model.n_components)
    data, mean = read_matrix(runs, grid, cleaning, t_r, tables)
    rows, mask, voxel_size = fitting_layout(data, grid)
    if rows.size < mean.size:
        warnings.warn(
            f"{mean.size - rows.size} of the {mean.size} voxels of the mask are constant or NaN "
            "throughout. They are left out of the fit, and are zero in every map.",
            stacklevel=3,
        )
    data = take_rows_in_place(data, rows)

    lengths = tuple(run.n_volumes for run in runs)
    in_space, in_time = _space(model, mask, voxel_size), _time(model, lengths, t_r)
    hidden = None if model.verbose is None else not model.verbose
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(desc="Fitting", total=1.001, bar_format=layout, leave=False, disable=hidden) as bar:
        fit = fit_jointly(
            data,
            model.n_components,
            in_space,
            in_time,
            voxel_pooling(mask, voxel_size),
            tol=model.tol,
            max_iter=model.max_iter,
            progress=bar.update,
        )
    readout = fit.readout
    sources = read_jointly(readout, data, in_time.omega)
    total = float(np.vdot(data, data))
    ratios = explained_variance_ratio(total, readout.maps.T @ data, readout.maps, sources)
    filters, maps = np.zeros((2, mean.size, len(sources)))
    filters[rows], maps[rows] = readout.filters, readout.maps
    result, readout = replace(fit.result, u=maps), replace(readout, filters=filters, maps=maps)
    elapsed = time.perf_counter() - started
    return NiftiFit(
        grid, cleaning, t_r, lengths, tables, mean, result, readout, sources, ratios, elapsed
    )


def _checked_settings(model: "NiftiSFPCA") -> Cleaning:
    """Refuse a wrong setting before any data are read."""
    check_count(model.n_components, "n_components")
    check_count(model.max_iter, "max_iter")
    check_tolerance(model.tol)
    for side in ("spatial", "temporal"):
        for name in (f"{side}_smoothness", f"{side}_sparsity"):
            checked_candidates(getattr(model, name), name, fraction=name.endswith("sparsity"))
    if model.detrend not in (True, False):
        raise ValueError(f"detrend must be True or False, not {model.detrend!r}.")
    if model.standardize not in (True, False, None, "zscore_sample"):
        raise ValueError(f"standardize must be True or False, not {model.standardize!r}.")
    return Cleaning(bool(model.detrend), bool(model.standardize), model.high_pass, model.low_pass)


def _space(model: "NiftiSFPCA", mask: np.ndarray, voxel_size: FloatArray) -> Side:
    alpha = model.spatial_smoothness
    if isinstance(alpha, str):
        # √α is the smoother's reach, in voxels.
        side = min(voxel_size[np.array(mask.shape) > 1], default=_POINT_SPREAD)
        lowest = np.clip(np.round(2 * np.log2(_POINT_SPREAD / side)), -3, 1)
        alpha = 2.0 ** (lowest + np.arange(5))
    return Side(
        voxel_operator(mask, voxel_size),
        alpha,
        model.spatial_sparsity,
        noise="neighbours",
        relative=True,
        names=("spatial_sparsity", "spatial_smoothness", "mask", "penalty"),
    )


def _time(model: "NiftiSFPCA", lengths: tuple[int, ...], t_r: float) -> Side:
    alpha, sparsity = model.temporal_smoothness, model.temporal_sparsity
    if isinstance(alpha, str):
        alpha = half_gain_alpha(min(_BOLD_BAND, 1 / t_r / 2), 1 / t_r) * 2.0 ** np.arange(6)
    is_sparse = isinstance(sparsity, str) or np.any(sparsity)
    return Side(
        temporal_operator(lengths),
        alpha,
        sparsity,
        penalty="adaptive_lasso",
        noise="background" if is_sparse else "neighbours",
        relative=True,
        names=("temporal_sparsity", "temporal_smoothness", "imgs", "penalty"),
    )


def _check_memory(grid: BrainGrid, runs: list[Run], n_components: int) -> None:
    n_voxels, lengths = int(grid.mask.sum()), np.array([run.n_volumes for run in runs], float)
    n_volumes = int(lengths.sum())
    # The matrix, and the cleaning matrices with the work space of the largest.
    values = n_voxels * n_volumes + np.sum(lengths**2) + 6 * lengths.max() ** 2
    if n_components:
        # Three copies of the pooled data, the operators, and several copies of the maps.
        values += 3 * min(n_voxels, 35_000) * n_volumes
        values += n_voxels * (150 + 8 * min(n_components, n_volumes))
    check_memory(
        8 * values,
        f"Analysing {n_voxels} voxels × {n_volumes} volumes",
        "Pass a smaller mask or fewer runs, or resample to larger voxels.",
    )
