"""SFPCA of EEG and MEG, for use where MNE's ICA would stand."""

import warnings
from copy import deepcopy
from typing import Any, Self

import mne

from .._files import StrPath
from ..adapters.sensors.matrix import Selection
from ..core.penalties import penalty_from_state, penalty_to_state, resolve_penalty
from ..core.side import Parameter
from ..models.sensor.fitting import fit_recording
from ..models.sensor.state import SensorFit
from ..operators.temporal import half_gain_frequency
from ..viz.table import Table
from .sensor_artifacts import SensorArtifacts
from .sensor_plots import SensorPlots
from .sensor_sources import SensorSources

_PENALTIES = ("spatial_penalty", "temporal_penalty")
_PLAIN_SETTINGS = (
    "n_components",
    "spatial_smoothness",
    "spatial_sparsity",
    "temporal_smoothness",
    "temporal_sparsity",
    "noise",
    "max_iter",
)


class SFPCA(SensorPlots, SensorArtifacts, SensorSources):
    """Sparse and Functional PCA of EEG and MEG: smooth maps, and time courses with exact zeros.

    Where :class:`mne.preprocessing.ICA` has the same idea, the name and behaviour are the same.
    No setting depends on the units of the data. Each smoothness and sparsity is a number,
    a sequence of candidates, or ``"auto"``; candidates are judged for each component.

    Parameters
    ----------
    n_components : int or "auto"
        How many components to find. Fewer are kept, with a warning, if the data hold no more.
    spatial_smoothness : float, sequence or "auto"
        α of the maps. 1 halves a spherical harmonic of degree 5; 0 needs no positions.
    spatial_sparsity : float, sequence or "auto"
        λ of the maps, as a fraction in [0, 1) of the λ that zeroes the component.
    temporal_smoothness : float, sequence or "auto"
        α of the time courses; see :func:`sfpca_neuro.operators.half_gain_alpha`.
    temporal_sparsity : float, sequence or "auto"
        λ of the time courses, as a fraction in [0, 1) of the λ that zeroes the component.
    noise : {"background", "white"}
        What the tuning treats as noise: ongoing activity, or only white sensor noise.
    spatial_penalty, temporal_penalty : str or penalty
        A name or an object of :mod:`sfpca_neuro.penalties`. Weights and group labels in space
        follow `ch_names`. By default a group is an epoch in time, and in space the channels
        that share a position.
    noise_cov : mne.Covariance, optional
        Whiten by this. By default each channel type is scaled by its typical amplitude.
    max_iter : int
        The most alternations between map and time course, for each component.

    Attributes
    ----------
    exclude : list of int
        The components that `apply` removes. Cleared by `fit`.
    labels_ : dict
        The components that `find_bads_eog` and `find_bads_ecg` found.
    """

    def __init__(
        self,
        n_components: int | str = 5,
        spatial_smoothness: Parameter = "auto",
        spatial_sparsity: Parameter = "auto",
        temporal_smoothness: Parameter = "auto",
        temporal_sparsity: Parameter = "auto",
        noise: str = "background",
        *,
        spatial_penalty: Any = "lasso",
        temporal_penalty: Any = "adaptive_lasso",
        noise_cov: mne.Covariance | None = None,
        max_iter: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.spatial_smoothness = spatial_smoothness
        self.spatial_sparsity = spatial_sparsity
        self.temporal_smoothness = temporal_smoothness
        self.temporal_sparsity = temporal_sparsity
        self.noise = noise
        self.spatial_penalty = spatial_penalty
        self.temporal_penalty = temporal_penalty
        self.noise_cov = noise_cov
        self.max_iter = max_iter
        self.exclude = []
        self.labels_ = {}
        self._fit = None

    @mne.verbose
    def fit(
        self,
        inst: Any,
        picks: Any = None,
        montage: Any = None,
        reject_by_annotation: bool = True,
        *,
        start: float | None = None,
        stop: float | None = None,
        decim: int | None = None,
        reject: dict[str, float] | None = None,
        flat: dict[str, float] | None = None,
        tstep: float = 2.0,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Find the components of a recording.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. It need not be loaded, and is not changed.
        picks : str, array-like or slice, optional
            Channel types, names or indices. By default, the data channels not marked as bad.
        montage : str, path-like or DigMontage, optional
            Electrode positions to use instead of those in `inst`. Names are matched whatever
            their case, padding and reference, so ``EEG FP1-Ref`` and ``Fp1.`` are both ``Fp1``.
        reject_by_annotation : bool
            Leave out the spans of a Raw whose annotation begins with ``BAD``.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        decim : int, optional
            Fit one sample in `decim`, after a low-pass filter.
        reject, flat : dict, optional
            Of a Raw: leave out windows where a channel's peak-to-peak amplitude is above or
            below the value for its type, as in ``dict(eeg=200e-6)``.
        tstep : float
            The length of those windows in seconds.
        verbose : bool, str, int or None
            MNE's logging level during the call. At ``"warning"`` there is no progress bar.

        Returns
        -------
        self : SFPCA
            The fitted model.
        """
        raw_only = {"start": start, "stop": stop, "reject": reject, "flat": flat}
        given = [name for name, value in raw_only.items() if value is not None]
        if given and not isinstance(inst, mne.io.BaseRaw):
            warnings.warn(
                f"Ignoring {', '.join(given)}, which only a Raw takes. Use crop or drop_bad.",
                RuntimeWarning,
                stacklevel=3,
            )
            start = stop = reject = flat = None
        selection = Selection(
            start, stop, 1 if decim is None else decim, reject, flat, tstep, reject_by_annotation
        )
        self._fit = fit_recording(self, inst, picks, montage, deepcopy(selection))
        self.exclude, self.labels_ = [], {}
        mne.utils.logger.info(f"Found {self.n_components_} components in {self.fit_time_:.1f} s")
        return self

    def parameter_table(self) -> Table:
        """List what was chosen for each component, and what it explains.

        Returns
        -------
        table : list of dict
            One row a component. It prints as a table, and has a method ``to_csv``.
        """
        fit = self._require_fit()
        result, peaks = fit.result, fit.peak_channels
        return Table(
            {
                "component": name,
                "peak channel": fit.info["ch_names"][peaks[k]],
                "variance explained": float(fit.explained_variance_ratio[k]),
                "share of time active": float(fit.active_fraction[k]),
                "spatial smoothness": float(result.alpha_u[k]),
                "spatial sparsity": float(result.sparsity_u[k]),
                "temporal smoothness": float(result.alpha_v[k]),
                "half gain (Hz)": half_gain_frequency(float(result.alpha_v[k]), fit.sfreq),
                "temporal sparsity": float(result.sparsity_v[k]),
                "converged": bool(result.converged[k]),
            }
            for k, name in enumerate(fit.component_names)
        )

    def copy(self) -> Self:
        """Return an independent copy of the model."""
        return deepcopy(self)

    def save(self, path: StrPath, *, overwrite: bool = False) -> Self:
        """Write the fitted model to one HDF5 file, for :func:`read_sfpca`.

        Parameters
        ----------
        path : path-like
            The file, by convention ending in ``-sfpca.h5``. If writing fails, an existing file
            is left whole.
        overwrite : bool
            Whether an existing file may be replaced.

        Returns
        -------
        self : SFPCA
            The model.
        """
        from ..io.model_file import write_model

        write_model(path, "SFPCA", self._to_state(), overwrite=overwrite)
        return self

    def __repr__(self) -> str:
        if self._fit is None:
            return f"<SFPCA | n_components={self.n_components!r}, not fitted>"
        fit = self._fit
        return (
            f"<SFPCA | {fit.n_components} components of {fit.info['nchan']} channels "
            f"({', '.join(dict.fromkeys(fit.ch_types))}) × {fit.n_samples} samples, "
            f"{fit.explained_variance_ratio.sum():.0%} of variance, "
            f"exclude={self._indices(self.exclude, 'exclude')}>"
        )

    def _to_state(self) -> dict[str, Any]:
        fit = self._require_fit()
        settings = {name: getattr(self, name) for name in (*_PLAIN_SETTINGS, *_PENALTIES)}
        for name in _PENALTIES:
            if not isinstance(settings[name], str):
                settings[name] = penalty_to_state(resolve_penalty(settings[name], name))
        if (cov := self.noise_cov) is not None:
            keys = ("data", "names", "bads", "nfree")
            settings["noise_cov"] = {key: cov[key] for key in keys}
        return {
            "settings": settings,
            "exclude": self._indices(self.exclude, "exclude"),
            "labels": self.labels_,
            "fit": fit.to_state(),
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any], version: int) -> Self:
        settings = dict(state["settings"])
        for name in _PENALTIES:
            if not isinstance(settings[name], str):
                settings[name] = penalty_from_state(settings[name])
        if "noise_cov" in settings:
            settings["noise_cov"] = mne.Covariance(**settings["noise_cov"], projs=[])
        model = cls(**settings)
        model._fit = SensorFit.from_state(state["fit"])
        model.exclude, model.labels_ = state["exclude"], state["labels"]
        return model
