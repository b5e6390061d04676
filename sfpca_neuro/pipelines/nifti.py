"""Fitting fMRI runs, and what is kept of the fit."""

import sys
import time
import warnings
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from .._memory import check_memory
from ..adapters.nifti.cleaning import DRIFT_CUTOFF, Cleaning, read_confounds
from ..adapters.nifti.events import Design, read_design
from ..adapters.nifti.fmriprep import check_strategy
from ..adapters.nifti.grid import BrainGrid, computed_grid, given_grid
from ..adapters.nifti.matrix import fitting_layout, read_matrix, take_rows_in_place
from ..adapters.nifti.runs import Run, open_runs, repetition_time
from ..core.arrays import BoolArray, FloatArray, IntArray
from ..core.checks import check_count, check_tolerance, checked_candidates
from ..core.events.joint_readout import make_readout, read_jointly
from ..core.events.readout import Readout
from ..core.fitting.decompose import collect, decompose
from ..core.fitting.global_signal import (
    add_outer,
    global_gains,
    has_global_signal,
    with_constant_map,
)
from ..core.fitting.joint_start import MOST_COUNTED
from ..core.fitting.options import Options
from ..core.fitting.rank_one import Component
from ..core.fitting.variance import explained_variance_ratio
from ..core.linear.compiled import announcing_compilation
from ..core.penalties import (
    AdaptiveLasso,
    GroupLasso,
    Penalty,
    SparseGroupLasso,
    WeightedLasso,
    resolve_penalty,
)
from ..core.penalties.generalized import PolyhedralPenalty
from ..core.result import SFPCAResult
from ..core.side import CheckedSide, Side
from ..core.tuning import fmri_constants
from ..operators.temporal import half_gain_alpha, temporal_operator
from ..operators.voxels import voxel_operator, voxel_pooling

# The sizes of the grids of α, whose values double; and the powers of two at which that of the maps
# may begin, so that very large voxels are still smoothed and very small ones solved in good time.
_N_SPATIAL_ALPHAS, _N_TEMPORAL_ALPHAS = 5, 6
_FIRST_SPATIAL_POWERS = (-3, 1)


@dataclass(frozen=True)
class Settings:
    """The arguments of `NiftiSFPCA`."""

    n_components: Any
    mask: Any
    spatial_smoothness: Any
    spatial_sparsity: Any
    temporal_smoothness: Any
    temporal_sparsity: Any
    spatial_penalty: Any
    temporal_penalty: Any
    t_r: float | None
    high_pass: Any
    low_pass: float | None
    detrend: bool
    standardize: Any
    global_signal: Any
    confound_strategy: Any
    tol: float
    max_iter: int
    verbose: bool | None


@dataclass(frozen=True, eq=False)
class GlobalSignal:
    """The `course` (p,) that all fitted `voxels` (n,) share, and its share of the variance."""

    course: FloatArray
    voxels: BoolArray
    explained_variance_ratio: float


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
    global_signal: GlobalSignal | None = None
    design: Design | None = None

    def read(
        self, runs: list[Run], t_r: float, confounds: list[FloatArray | None]
    ) -> tuple[FloatArray, FloatArray]:
        """Return the runs, cleaned as in the fit (n, p), and their raw mean (n,)."""
        _check_memory(self.grid, runs, 0)
        return read_matrix(runs, self.grid, self.cleaning, t_r, confounds)

    def sources_of(self, data: FloatArray, runs: list[Run], t_r: float) -> FloatArray:
        """Return the time courses (K, p) of the cleaned `data`."""
        omega = temporal_operator([run.n_volumes for run in runs])
        voxels = self.global_signal.voxels if self.global_signal else None
        return _read_sources(self.readout, voxels, data, omega, self.t_r / t_r)

    def to_state(self) -> dict[str, Any]:
        result = replace(self.result, u=np.empty(0)).to_state()  # the readout holds the maps
        parts = {"grid": asdict(self.grid), "cleaning": asdict(self.cleaning), "result": result}
        optional = {
            "global_signal": self.global_signal and asdict(self.global_signal),
            "design": self.design and asdict(self.design),
        }
        return vars(self) | parts | optional | {"readout": self.readout.to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NiftiFit":
        readout = Readout.from_state(state["readout"])
        parts: dict[str, Any] = {
            "grid": BrainGrid(**state["grid"]),
            "cleaning": Cleaning(**state["cleaning"]),
            "run_lengths": tuple(state["run_lengths"]),
            "result": SFPCAResult.from_state(state["result"] | {"u": readout.maps}),
            "readout": readout,
        }
        for name, kind in (("global_signal", GlobalSignal), ("design", Design)):
            parts[name] = kind(**state[name]) if state.get(name) else None
        fit = cls(**state | parts)
        expected = (int(fit.grid.mask.sum()), len(fit.sources))
        if readout.maps.shape != expected or fit.sources.shape[1] != sum(fit.run_lengths):
            raise ValueError("its maps, mask and time courses do not fit together")
        return fit


def fit_runs(settings: Settings, imgs: Any, confounds: Any, events: Any = None) -> NiftiFit:
    """Fit `imgs` with the settings given. The `events` are only kept, to be shown."""
    started = time.perf_counter()
    cleaning = _checked_settings(settings)
    runs = open_runs(imgs)
    t_r = repetition_time(runs, settings.t_r, filtering=cleaning.filters)
    tables = read_confounds(confounds, runs, settings.confound_strategy)
    lengths = tuple(run.n_volumes for run in runs)
    design = None if events is None else read_design(events, lengths, t_r)
    grid = computed_grid(runs[0]) if settings.mask is None else given_grid(settings.mask, runs[0])
    _check_memory(
        grid, runs, MOST_COUNTED if settings.n_components == "auto" else settings.n_components
    )
    data, mean = read_matrix(runs, grid, cleaning, t_r, tables)
    if design is not None:
        _warn_of_lost_conditions(design, cleaning, runs, t_r, tables)
    rows, mask, voxel_size = fitting_layout(data, grid)
    if rows.size < mean.size:
        warnings.warn(
            f"{mean.size - rows.size} of the {mean.size} voxels of the mask are constant or NaN "
            "throughout. They are left out of the fit, and are zero in every map.",
            stacklevel=3,
        )
    data = take_rows_in_place(data, rows)

    in_space, in_time = (
        _space(settings, mask, voxel_size, rows, mean.size),
        _time(settings, lengths, t_r),
    )
    sides = [CheckedSide(in_space, len(data)), CheckedSide(in_time, data.shape[1])]
    total, centred = float(np.vdot(data, data)), _wants_global_signal(settings, data)
    average = data.mean(axis=0) * centred
    gains = global_gains(data, average) if centred else np.ones(len(data))
    add_outer(data, -gains, average)
    pooling = voxel_pooling(mask, voxel_size, fmri_constants.POOLED_CELLS)
    components = _decompose(settings, data, sides, pooling, centred)
    add_outer(data, gains - 1, average)
    result = collect(components, data.shape, settings.tol)

    choices = [component.v.tuned.choice for component in components]
    fitted, levels = (result.v * result.d).T, result.u.mean(axis=0) * centred
    data += levels @ fitted  # now less the global signal, and no more
    readout = make_readout(data, result.u, fitted, sides[1], choices)
    data += average - levels @ fitted
    sources = _read_sources(
        readout, np.ones(len(data), bool) if centred else None, data, in_time.omega
    )
    # Each component is credited with what it adds to the mean over the brain.
    deviations = result.u - levels
    ratios = explained_variance_ratio(total, deviations.T @ data, deviations, sources)
    shared = None
    if centred:
        voxels, share = np.isin(np.arange(mean.size), rows), len(data) * (average @ average) / total
        shared = GlobalSignal(average - levels @ sources, voxels, float(share))

    filters, maps = np.zeros((2, mean.size, len(sources)))
    filters[rows], maps[rows] = readout.filters, readout.maps
    return NiftiFit(
        grid=grid,
        cleaning=cleaning,
        t_r=t_r,
        run_lengths=lengths,
        confounds=tables,
        mean=mean,
        result=replace(result, u=maps),
        readout=replace(readout, filters=filters, maps=maps),
        sources=sources,
        explained_variance_ratio=ratios,
        fit_time=time.perf_counter() - started,
        global_signal=shared,
        design=design,
    )


def _decompose(
    settings: Settings, data: FloatArray, sides: list[CheckedSide], pooling: Any, centred: bool
) -> list[Component]:
    hidden = None if settings.verbose is None else not settings.verbose
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    steps = MOST_COUNTED if isinstance(settings.n_components, str) else settings.n_components
    with (
        tqdm(
            desc="Fitting", total=steps + 0.01, bar_format=layout, leave=False, disable=hidden
        ) as bar,
        announcing_compilation(lambda text: bar.disable or bar.write(text, sys.stderr)),
    ):
        options = Options(tol=settings.tol, max_iter=settings.max_iter, progress=bar.update)
        return decompose(
            data, settings.n_components, sides, options, pooling=pooling, centred=centred
        )


def _wants_global_signal(settings: Settings, data: FloatArray) -> bool:
    if settings.global_signal != "auto":
        return bool(settings.global_signal)
    # Dense maps can hold it themselves, and as many maps as voxels leave it no room.
    is_sparse = isinstance(settings.spatial_sparsity, str) or np.any(settings.spatial_sparsity)
    has_room = isinstance(settings.n_components, str) or settings.n_components < len(data)
    return bool(is_sparse and has_room and has_global_signal(data))


def _read_sources(
    readout: Readout, voxels: BoolArray | None, data: FloatArray, omega: Any, rate_ratio: float = 1
) -> FloatArray:
    """The time courses (K, p), beside a global signal on these `voxels` if there are any."""
    if voxels is None:
        return read_jointly(readout, data, omega, rate_ratio)
    return read_jointly(with_constant_map(readout, voxels), data, omega, rate_ratio)[1:]


def _warn_of_lost_conditions(
    design: Design, cleaning: Cleaning, runs: list[Run], t_r: float, tables: list[FloatArray | None]
) -> None:
    parts = np.split(design.responses, np.cumsum([run.n_volumes for run in runs])[:-1])
    kept = sum(
        np.sum((part.T @ cleaning.matrix(run, t_r, table)) ** 2, axis=1)
        for part, run, table in zip(parts, runs, tables, strict=True)
    )
    lost = np.array(design.conditions)[2 * kept < np.sum(design.responses**2, axis=0)]
    if lost.size:
        warnings.warn(
            f"Filtering and confounds remove most of the expected response to {', '.join(lost)}. "
            "If its blocks are long, give a lower high_pass.",
            stacklevel=4,
        )


def _checked_settings(settings: Settings) -> Cleaning:
    """Refuse a wrong setting before any data are read."""
    if not (isinstance(settings.n_components, str) and settings.n_components == "auto"):
        check_count(settings.n_components, "n_components", ' or "auto"')
    _spatial_penalty(settings)
    resolve_penalty(settings.temporal_penalty, "temporal_penalty")
    check_count(settings.max_iter, "max_iter")
    check_tolerance(settings.tol)
    for side in ("spatial", "temporal"):
        for name in (f"{side}_smoothness", f"{side}_sparsity"):
            checked_candidates(getattr(settings, name), name, fraction=name.endswith("sparsity"))
    if settings.detrend not in (True, False):
        raise ValueError(f"detrend must be True or False, not {settings.detrend!r}.")
    if settings.standardize not in (True, False, None, "zscore_sample"):
        raise ValueError(f"standardize must be True or False, not {settings.standardize!r}.")
    if settings.global_signal not in (True, False, "auto"):
        raise ValueError(
            f'global_signal must be True, False or "auto", not {settings.global_signal!r}.'
        )
    check_strategy(settings.confound_strategy)
    automatic = isinstance(settings.high_pass, str) and settings.high_pass == "auto"
    return Cleaning(
        bool(settings.detrend),
        bool(settings.standardize),
        None if automatic else settings.high_pass,
        settings.low_pass,
        DRIFT_CUTOFF if automatic and settings.detrend else None,
    )


def _spatial_penalty(settings: Settings) -> Penalty:
    penalty = resolve_penalty(settings.spatial_penalty, "spatial_penalty")
    if isinstance(settings.spatial_penalty, str) and isinstance(penalty, AdaptiveLasso):
        return replace(penalty, power=fmri_constants.MAP_WEIGHT_POWER)
    if isinstance(penalty, PolyhedralPenalty) or (
        isinstance(penalty, GroupLasso) and (penalty.groups is None or np.ndim(penalty.groups) != 1)
    ):
        raise ValueError(
            f"spatial_penalty={settings.spatial_penalty!r} needs an order of the voxels, which a "
            "brain has not. Use a lasso, SCAD, MCP, SLOPE, or a group label for each voxel."
        )
    return penalty


def _space(
    settings: Settings, mask: np.ndarray, voxel_size: FloatArray, rows: IntArray, n_voxels: int
) -> Side:
    penalty: Any = _spatial_penalty(settings)
    # The fit takes the voxels that vary, in an order of its own.
    per_voxel: dict[type, str] = {
        WeightedLasso: "weights",
        GroupLasso: "groups",
        SparseGroupLasso: "groups",
    }
    field = per_voxel.get(type(penalty))
    if field is not None:
        if len(values := np.asarray(getattr(penalty, field))) != n_voxels:
            raise ValueError(f"spatial_penalty has {len(values)} {field} for {n_voxels} voxels.")
        penalty = replace(penalty, **{field: values[rows]})
    alpha = settings.spatial_smoothness
    if isinstance(alpha, str):
        # √α is the smoother's reach, in voxels.
        side = min(voxel_size[np.array(mask.shape) > 1], default=fmri_constants.POINT_SPREAD)
        power = np.round(2 * np.log2(fmri_constants.POINT_SPREAD / side))
        alpha = 2.0 ** (np.clip(power, *_FIRST_SPATIAL_POWERS) + np.arange(_N_SPATIAL_ALPHAS))
    return Side(
        voxel_operator(mask, voxel_size),
        alpha,
        settings.spatial_sparsity,
        penalty=penalty,
        noise="neighbours",
        relative=True,
        names=("spatial_sparsity", "spatial_smoothness", "mask", "spatial_penalty"),
    )


def _time(settings: Settings, lengths: tuple[int, ...], t_r: float) -> Side:
    alpha, sparsity = settings.temporal_smoothness, settings.temporal_sparsity
    if isinstance(alpha, str):
        band = min(fmri_constants.BOLD_BAND, 1 / t_r / 2)
        alpha = half_gain_alpha(band, 1 / t_r) * 2.0 ** np.arange(_N_TEMPORAL_ALPHAS)
    is_sparse = isinstance(sparsity, str) or np.any(sparsity)
    return Side(
        temporal_operator(lengths),
        alpha,
        sparsity,
        penalty=settings.temporal_penalty,
        noise="background" if is_sparse else "neighbours",
        relative=True,
        names=("temporal_sparsity", "temporal_smoothness", "imgs", "temporal_penalty"),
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
