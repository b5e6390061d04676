"""A NiftiSFPCA beside spatial ICA of the same data."""

import time
import warnings
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from .._memory import check_memory
from .._names import component_name
from ..adapters.nifti.runs import Run, open_image, open_runs, repetition_time
from ..core.arrays import FloatArray
from ..core.checks import check_count
from ..estimators.nifti import NiftiSFPCA
from ..operators.temporal import temporal_operator
from ..pipelines.nifti import NiftiFit
from ..viz.text import percent
from .pairs import Comparison, Components, pair_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_COMPONENTS = 20
_MAX_ITER = 1000


def compare_with_spatial_ica(
    model: NiftiSFPCA,
    imgs: Any,
    *,
    ica: Any = None,
    n_components: int | None = None,
    random_state: int = 0,
) -> Comparison:
    """Pair the components of `model` with those of spatial ICA; see `compare_with_ica`.

    `ica` may be a fitted nilearn decomposition such as CanICA, or a 4-D image of maps.
    """
    fit, runs = model._require_fit(), open_runs(imgs)
    if n_components is not None:
        if ica is not None:
            raise ValueError("n_components sizes a new FastICA, so it cannot be given with ica.")
        check_count(n_components, "n_components")
    t_r = repetition_time(runs, model.t_r)
    lengths = tuple(run.n_volumes for run in runs)
    no_confounds: list[FloatArray | None] = [None] * len(runs)
    data, mean = fit.read(runs, t_r, fit.confounds if lengths == fit.run_lengths else no_confounds)
    has_confounds = any(table is not None for table in fit.confounds)
    if has_confounds and not (lengths == fit.run_lengths and np.allclose(mean, fit.mean)):
        raise ValueError("The model was fitted with confounds, so imgs must be the fitted runs.")

    ours = Components.of(data, fit.readout.maps, fit.sources_of(data, runs, t_r), fit.fit_time)
    converged = True
    if ica is None:
        count = n_components or max(_DEFAULT_COMPONENTS, model.n_components_)
        started = time.perf_counter()
        maps, sources, converged = spatial_ica(data, count, random_state)
        theirs = Components.of(data, maps, sources, time.perf_counter() - started)
    else:
        maps = _maps_of(ica, fit)
        theirs = Components.of(data, maps, np.linalg.pinv(maps) @ data)
    draw = partial(_draw, model, lengths, t_r)
    note = "" if converged else f"FastICA had not converged after {_MAX_ITER} iterations."
    return pair_up(ours, theirs, omega_time=temporal_operator(lengths), draw=draw, note=note)


def spatial_ica(
    data: FloatArray, count: int, random_state: int
) -> tuple[FloatArray, FloatArray, bool]:
    """Return FastICA's maps (n_voxels, K), time courses (K, n_volumes), and if it converged."""
    check_memory(4 * data.nbytes, "Spatial ICA", "Pass a smaller mask or fewer runs.")
    varies = data.any(axis=1)
    samples = data if varies.all() else data[varies]
    # FastICA would blow a null direction up to unit variance, and filtering leaves many.
    centred = samples - samples.mean(axis=0)
    gram = centred.T @ centred if len(centred) > centred.shape[1] else centred @ centred.T
    del centred
    rank = int(np.linalg.matrix_rank(gram, hermitian=True))
    if rank == 0:
        raise ValueError("Spatial ICA needs voxels that differ from one another.")
    ica = FastICA(
        min(count, rank), whiten="unit-variance", max_iter=_MAX_ITER, random_state=random_state
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(samples)
    # The maps keep their means, so that maps @ sources models the data themselves.
    return data @ ica.components_.T, ica.mixing_.T, ica.n_iter_ < _MAX_ITER


def _maps_of(ica: Any, fit: NiftiFit) -> FloatArray:
    if hasattr(ica, "fit") and not hasattr(ica, "components_img_"):
        raise ValueError("ica must be a fitted nilearn decomposition, or a 4-D image of maps.")
    img, name = open_image(getattr(ica, "components_img_", ica), "ica")
    if len(img.shape) != 4:
        raise ValueError(f"{name} must be a 4-D image of maps, not of shape {img.shape}.")
    run = Run(img, name)
    nearest, covered = fit.grid.locate(run)
    maps = np.hstack([block[tuple(nearest)] for _, block in run.blocks()]).astype(np.float64)
    return np.where(np.isfinite(maps) & covered[:, np.newaxis], maps, 0.0)


def _draw(
    model: NiftiSFPCA,
    lengths: tuple[int, ...],
    t_r: float,
    comparison: Comparison,
    *,
    axes: Any,
    show: bool,
) -> "Figure":
    from ..reporting.nifti import slice_view
    from ..viz import canvas, volumes
    from ..viz.panel import Panel

    ours, theirs = comparison.sfpca, comparison.ica
    left = [
        f"{component_name(index)} · {percent(np.mean(values != 0))} of voxels"
        for index, values in zip(ours.indices, ours.maps.T, strict=True)
    ]
    right = [
        f"{component_name(index, 'ICA')} · map r = {map_r:.2f} · time r = {time_r:.2f}"
        for index, map_r, time_r in zip(
            theirs.indices, comparison.map_correlation, comparison.time_correlation, strict=True
        )
    ]
    panels = [
        Panel(ours.maps, ours.sources, left),
        Panel(theirs.maps, theirs.sources, right, color=canvas.ACCENT),
    ]
    figure = volumes.plot_panels(slice_view(model._require_fit()), lengths, t_r, panels, axes)
    return canvas.finish(figure, show)
