"""The maps of saved models, in a form that can be compared and drawn across recordings."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...artifacts.labels import known_labels
from ...core.arrays import FloatArray
from ...estimators.loading import read_sfpca
from ..export import MODEL_NAME

# Caps that number their electrodes share names without sharing places.
_SAME_PLACE_METRES = 0.03


@dataclass(frozen=True)
class Subject:
    """The maps, (n, K), of one recording; `keys`, (n,), tell which channel or voxel a row is.

    Sensors have the `waveforms`, (lags, K), of their average events, and `positions`, (n, 3);
    images have a `grid`, their affine and shape in one array.
    """

    name: str
    maps: FloatArray
    keys: np.ndarray
    variance: FloatArray
    draw: Callable[[Any, FloatArray], object]
    width: float
    labels: list[str]
    waveforms: FloatArray | None = None
    positions: FloatArray | None = None
    grid: FloatArray | None = None

    def is_comparable(self, other: "Subject") -> bool:
        """Tell whether the two share at least half of the smaller one's channels or voxels."""
        if (self.grid is None) != (other.grid is None):
            return False
        if self.grid is not None and not np.allclose(self.grid, np.array(other.grid), atol=1e-3):
            return False
        _, mine, theirs = np.intersect1d(self.keys, other.keys, return_indices=True)
        if 2 * len(mine) < min(len(self.keys), len(other.keys)):
            return False
        if self.positions is None or other.positions is None:
            return True
        apart = np.linalg.norm(self.positions[mine] - other.positions[theirs], axis=1)
        known = apart[np.isfinite(apart)]
        return known.size == 0 or bool(np.median(known) < _SAME_PLACE_METRES)


def read_subject(folder: Path) -> Subject:
    """Read the model in a recording's folder."""
    model = read_sfpca(folder / MODEL_NAME)
    return (_of_volumes if hasattr(model, "mask_img_") else _of_sensors)(folder.name, model)


def _of_sensors(name: str, model: Any) -> Subject:
    from ...adapters.sensors.channels import positions_of
    from ...adapters.sensors.spelling import electrode_key
    from ...operators.sensors import is_located
    from ...pipelines.evoked.state import EvokedFit
    from ...viz.sensors.topomap import SensorLayout

    fit = model._require_fit()
    keys = [electrode_key(channel) for channel in model.ch_names]
    if len(set(keys)) < len(keys):  # bipolar chains name an electrode more than once
        keys = [channel.lower() for channel in model.ch_names]
    layout = SensorLayout(fit.info)
    # A map of gradiometers loses the sign, so any other type is shown in preference.
    shown = min(layout.ch_types, key=lambda kind: (kind == "grad", -len(layout.channels[kind])))
    scales, positions = fit.type_scales, positions_of(fit.info)
    if isinstance(fit, EvokedFit):
        labels, waveforms = [""] * fit.n_components, None
    else:
        labels = known_labels(model.labels_, fit.n_components)
        waveforms = fit.waveforms.T if fit.waveforms.size else None
    return Subject(
        name,
        fit.maps / scales[:, np.newaxis],
        np.array([f"{kind} {key}" for kind, key in zip(fit.ch_types, keys, strict=True)]),
        model.explained_variance_ratio_,
        lambda ax, values: layout.draw(ax, values * scales, shown),
        width=1.6,
        labels=labels,
        waveforms=waveforms,
        positions=np.where(is_located(positions)[:, np.newaxis], positions, np.nan),
    )


def _of_volumes(name: str, model: Any) -> Subject:
    from ...reporting.nifti import slice_view

    mask, view = np.asarray(model.mask_img_.dataobj) != 0, slice_view(model._require_fit())
    return Subject(
        name,
        model.components_.T,
        np.flatnonzero(mask),
        model.explained_variance_ratio_,
        lambda ax, values: view.draw(ax, values, view.through_peak(values)[-1:]),
        width=1.9,
        labels=[""] * model.n_components_,
        grid=np.append(model.mask_img_.affine, mask.shape),
    )
