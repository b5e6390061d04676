"""The steps from a recording to a `SensorFit`."""

import logging
import time
import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from scipy import sparse
from tqdm import tqdm

from ...adapters.sensors.channels import NoPositionsError, listing, pick_channels, positions_of
from ...adapters.sensors.matrix import Selection, read_matrix
from ...adapters.sensors.montage import locate
from ...adapters.sensors.preprocessing import eeg_reference
from ...adapters.sensors.recording import Recording, check_container
from ...adapters.sensors.scaling import standardise
from ...core.checks import check_choice, check_count, checked_candidates
from ...core.events.sources import fit_sources
from ...core.penalties import GroupLasso, resolve_penalty
from ...core.side import Side
from ...operators.sensors import is_located, sensor_laplacian, squared
from ...operators.temporal import temporal_operator
from .state import SensorFit, Unmixing

if TYPE_CHECKING:
    from ...estimators.sensor import SFPCA

_TOL = 1e-6
_LONG_FIT_VALUES = 5_000_000
_TYPICAL_RANK = 10  # for the memory estimate when n_components is "auto"


def fit_recording(
    model: "SFPCA", inst: Any, picks: Any, montage: Any, selection: Selection
) -> SensorFit:
    """Fit the settings of `model` to `inst`, changing neither."""
    began = time.perf_counter()
    check_container(inst)
    _check_settings(model)
    info = pick_channels(inst.info, picks)
    if montage is not None:
        locate(info, montage, inst.ch_names)
    _check_positions(info, model.spatial_smoothness)
    # One order for any order of the input, unless the user's own penalty refers to theirs.
    order = np.arange(info["nchan"])
    if isinstance(model.spatial_penalty, str):
        order = np.argsort(info["ch_names"])
    ordered = mne.pick_info(info, order, verbose="error")

    recording = Recording(inst, ordered["ch_names"])
    wanted = None if isinstance(model.n_components, str) else model.n_components
    matrix = read_matrix(recording, selection, min(wanted or _TYPICAL_RANK, order.size))
    scaled = matrix.data
    mne.utils.logger.info(f"Fitting SFPCA to {len(scaled)} channels × {scaled.shape[1]} samples")
    scaling = standardise(scaled, ordered, model.noise_cov)
    for row in np.flatnonzero(scaling.flat):
        ordered["chs"][row]["loc"][:3] = np.nan  # so that it pulls no neighbour towards zero
    if scaling.flat.any():
        flat = listing(np.array(ordered["ch_names"])[scaling.flat].tolist())
        _warn(f"These channels are flat, and are zero in every map: {flat}.")
    laplacian = sensor_laplacian(ordered)

    with tqdm(
        total=wanted,
        desc="Fitting SFPCA",
        unit="component",
        leave=False,
        delay=0 if scaled.size > _LONG_FIT_VALUES else 2,
        disable=mne.utils.logger.getEffectiveLevel() > logging.INFO,
    ) as bar:
        found = fit_sources(
            scaled,
            model.n_components,
            *_sides(model, ordered, laplacian, matrix.lengths),
            tol=_TOL,
            max_iter=model.max_iter,
            progress=bar.update,
        )
    back = np.argsort(order)
    return SensorFit(
        info=info,
        order=order,
        selection=selection,
        reference=eeg_reference(recording, int(matrix.starts[0])),
        scaling=scaling,
        laplacian=laplacian[back][:, back],
        result=replace(found.result, v=found.result.v[:0].copy()),
        plain=Unmixing.of(found.plain, scaled),
        refined=Unmixing.of(found.refined, scaled),
        n_samples=scaled.shape[1],
        explained_variance_ratio=found.explained_variance_ratio,
        active_fraction=(found.sources != 0).mean(axis=1),
        scaled_peaks=np.abs(found.sources).max(axis=1),
        fit_time=time.perf_counter() - began,
    )


def _check_settings(model: "SFPCA") -> None:
    """Fail before a long recording is read, rather than after."""
    if not (isinstance(model.n_components, str) and model.n_components == "auto"):
        check_count(model.n_components, "n_components", ' or "auto"')
    check_count(model.max_iter, "max_iter")
    check_choice(model.noise, "noise", ("background", "white"))
    for side in ("spatial", "temporal"):
        checked_candidates(getattr(model, f"{side}_smoothness"), f"{side}_smoothness")
        checked_candidates(getattr(model, f"{side}_sparsity"), f"{side}_sparsity", fraction=True)
        resolve_penalty(getattr(model, f"{side}_penalty"), f"{side}_penalty")


def _check_positions(info: mne.Info, smoothness: Any) -> None:
    alphas = checked_candidates(smoothness, "spatial_smoothness")
    if alphas is not None and not alphas.any():
        return
    located = is_located(positions_of(info))
    if not located.any():
        raise NoPositionsError(
            "The channels have no positions, which smoothing the maps needs. Pass montage= "
            "(a name such as standard_1005, or a file), call set_montage on the recording, "
            "or fit unsmoothed maps with spatial_smoothness=0."
        )
    if not located.all():
        _warn(
            "These channels have no position, so they are fitted but neither smoothed nor drawn: "
            f"{listing(np.array(info['ch_names'])[~located].tolist())}. "
            "If they are not sensors on the head, leave them out with picks=.",
            depth=1,
        )


def _sides(
    model: "SFPCA", info: mne.Info, laplacian: sparse.csr_array, lengths: np.ndarray
) -> tuple[Side, Side]:
    white = model.noise == "white"
    penalty = resolve_penalty(model.spatial_penalty, "spatial_penalty")
    if isinstance(penalty, GroupLasso) and penalty.groups is None:
        penalty = replace(penalty, groups=_sensor_sites(info))
    space = Side(
        omega=squared(laplacian),
        alpha=model.spatial_smoothness,
        lam=model.spatial_sparsity,
        penalty=penalty,
        noise="white" if white else "neighbours",
        relative=True,
        names=("spatial_sparsity", "spatial_smoothness", "montage", "spatial_penalty"),
    )
    time = Side(
        omega=temporal_operator(lengths),
        alpha=model.temporal_smoothness,
        lam=model.temporal_sparsity,
        penalty=model.temporal_penalty,
        noise=model.noise,
        relative=True,
        names=("temporal_sparsity", "temporal_smoothness", "inst", "temporal_penalty"),
    )
    return space, time


def _sensor_sites(info: mne.Info) -> np.ndarray:
    """A label that the channels of one sensor, such as a Vectorview triplet, share."""
    positions = positions_of(info)
    gaps = np.linalg.norm(positions[:, None] - positions, axis=-1)
    together = (gaps < 1e-4) & is_located(positions)
    return (together | np.eye(len(gaps), dtype=bool)).argmax(axis=1)


def _warn(message: str, depth: int = 0) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=5 + depth)
