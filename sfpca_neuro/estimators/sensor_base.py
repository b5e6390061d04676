"""The fitted state of SFPCA, which its groups of methods share."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import mne
import numpy as np

from ..adapters.sensors.matrix import Matrix, read_matrix
from ..adapters.sensors.recording import Recording
from ..core.arrays import FloatArray, IntArray
from ..models.sensor.reading import Sources, read_sources
from ..models.sensor.state import SensorFit


class NotFittedError(RuntimeError, AttributeError):
    """Also an AttributeError, so that hasattr(model, "n_components_") works as for ICA."""


class SensorBase:
    """What a fitted :class:`SFPCA` offers as attributes."""

    _fit: SensorFit | None
    exclude: list[int]
    labels_: dict[str, list[int]]

    @property
    def info(self) -> mne.Info | None:
        """The fitted channels with their positions; None before the fit."""
        return None if self._fit is None else self._fit.info

    @property
    def ch_names(self) -> list[str] | None:
        """The names of the fitted channels; None before the fit."""
        return None if self._fit is None else list(self._fit.info["ch_names"])

    @property
    def n_components_(self) -> int:
        """The number of components found."""
        return self._require_fit().n_components

    @property
    def n_samples_(self) -> int:
        """The number of samples fitted."""
        return self._require_fit().n_samples

    @property
    def sfreq_(self) -> float:
        """The sampling frequency of the fit, after `decim`, in Hz."""
        return self._require_fit().sfreq

    @property
    def fit_time_(self) -> float:
        """How long the fit took, in seconds."""
        return self._require_fit().fit_time

    @property
    def n_iter_(self) -> IntArray:
        """Iterations for each component, shape (n_components,)."""
        return self._require_fit().result.n_iter

    @property
    def explained_variance_ratio_(self) -> FloatArray:
        """The share of variance each component adds to those before it, shape (n_components,)."""
        return self._require_fit().explained_variance_ratio

    @property
    def active_fraction_(self) -> FloatArray:
        """The share of fitted samples where each source is not zero, shape (n_components,)."""
        return self._require_fit().active_fraction

    @property
    def spatial_smoothness_(self) -> FloatArray:
        """The α of each map, shape (n_components,)."""
        return self._require_fit().result.alpha_u

    @property
    def spatial_sparsity_(self) -> FloatArray:
        """The λ of each map over the λ that zeroes it, shape (n_components,)."""
        return self._require_fit().result.sparsity_u

    @property
    def temporal_smoothness_(self) -> FloatArray:
        """The α of each time course, at `sfreq_`, shape (n_components,)."""
        return self._require_fit().result.alpha_v

    @property
    def temporal_sparsity_(self) -> FloatArray:
        """The λ of each time course over the λ that zeroes it, shape (n_components,)."""
        return self._require_fit().result.sparsity_v

    def _require_fit(self) -> SensorFit:
        if self._fit is None:
            raise NotFittedError("This SFPCA is not fitted yet. Call fit first.")
        return self._fit

    def _indices(self, components: Any, name: str) -> list[int]:
        """The distinct components that an index or a sequence of them names; None is all."""
        count = self.n_components_
        if components is None:
            return list(range(count))
        given = list(components) if isinstance(components, set) else components
        values = np.ravel(given).tolist()
        if not all(isinstance(value, Integral) and not isinstance(value, bool) for value in values):
            raise TypeError(f"{name} must hold indices of components, got {components!r}.")
        if outside := [value for value in values if not -count <= value < count]:
            raise ValueError(f"{name} holds {outside}, but the model has {count} components.")
        return sorted({value % count for value in values})

    def _read_sources(
        self, inst: Any, start: float | None = None, stop: float | None = None
    ) -> Sources:
        """The sources at every sample, in the unit of each one's peak channel."""
        fit = self._require_fit()
        recording = fit.open(inst)
        sources = read_sources(fit, fit.plain, recording, recording.window(start, stop))
        return replace(sources, data=sources.data * fit.gains[:, None])

    def _read_as_fitted(self, inst: Any) -> tuple[Matrix, FloatArray]:
        """The samples of `inst` that the fit would choose, and the sources at those samples."""
        fit = self._require_fit()
        sources = self._read_sources(inst, fit.selection.start, fit.selection.stop)
        matrix = read_matrix(Recording(inst, fit.info["ch_names"]), fit.selection)
        return matrix, sources.data[:, matrix.samples - sources.window[0]]
