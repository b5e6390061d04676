"""A fitted SFPCA beside MNE's ICA of the same samples."""

import time
import warnings
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._memory import check_memory
from ..core.arrays import FloatArray
from ..estimators.sensor import SFPCA
from ..models.sensor.reading import read_as_fitted
from ..operators import temporal_operator
from .pairs import Comparison, Components, pair_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DEFAULT_COMPONENTS = 20


def compare_with_ica(
    model: Any,
    inst: Any,
    *,
    ica: Any = None,
    n_components: int | None = None,
    random_state: int = 0,
) -> Comparison:
    """Pair each SFPCA component with its counterpart from ICA, and measure both.

    ICA is given the channels and samples that the model's ``fit`` would take from `inst`.
    Pairs maximise the summed map and time correlation, and ICA's signs are aligned.

    Parameters
    ----------
    model : SFPCA or NiftiSFPCA
        A fitted model. For a NiftiSFPCA the comparison is with spatial FastICA.
    inst : Raw, Epochs or Evoked, or images for a NiftiSFPCA
        The data to compare on, normally those of the fit. They are not changed.
    ica : mne.preprocessing.ICA or None
        Your own ICA, fitted on the same channels. None runs MNE's FastICA.
    n_components : int or None
        How many components FastICA finds to match from. None is 20, or as many as the model
        has if that is more, but never more than the rank of the data.
    random_state : int
        The seed of FastICA.

    Returns
    -------
    Comparison
        Print it, or use ``.table``, ``.pairs``, ``.plot()`` and ``.add_to_report(report)``.

    See Also
    --------
    SFPCA, NiftiSFPCA

    Notes
    -----
    Every component gets a partner, however poor, so read the correlations first. Nothing is
    filtered: high-pass a recording at about 1 Hz before you fit either method.

    Examples
    --------
    >>> from sfpca_neuro import SFPCA, compare_with_ica, datasets
    >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
    >>> model = SFPCA(4).fit(raw)
    >>> comparison = compare_with_ica(model, raw, n_components=6)
    >>> blink = model.label_components(raw).index("blink")
    >>> bool(comparison.map_correlation[blink] > 0.9)
    True
    """
    if hasattr(model, "mask"):  # Not isinstance, which would load nilearn for every EEG.
        from .spatial_ica import compare_with_spatial_ica

        return compare_with_spatial_ica(
            model, inst, ica=ica, n_components=n_components, random_state=random_state
        )
    if not isinstance(model, SFPCA):
        raise TypeError(f"model must be an SFPCA or a NiftiSFPCA, not {type(model).__name__}.")
    if ica is not None and n_components is not None:
        raise ValueError("n_components sizes a new FastICA, so it cannot be given with ica.")
    samples = Samples.of(model, inst)
    if ica is None:
        return samples.compare(*samples.fastica(n_components, random_state))
    return samples.compare(samples.components_of(ica))


@dataclass(frozen=True)
class Samples:
    """The samples that a model takes from a recording, on which other methods are run.

    Attributes
    ----------
    model : SFPCA
        The fitted model.
    inst : Raw, Epochs or Evoked
        The recording.
    matrix
        Its samples: ``data`` (n_channels, n_samples), ``times``, ``lengths`` and ``sfreq``.
    scales : ndarray, shape (n_channels,)
        The size of each channel's type.
    sources : ndarray, shape (n_components, n_samples)
        The model's time courses.
    """

    model: Any
    inst: Any
    matrix: Any
    scales: FloatArray
    sources: FloatArray

    @classmethod
    def of(cls, model: Any, inst: Any) -> "Samples":
        """Read `inst` as the model's ``fit`` would."""
        scales = model._require_fit().type_scales
        if model.n_components_ == 0:
            raise ValueError("The model has no components to compare.")
        matrix, sources = read_as_fitted(model._require_fit(), inst)
        return cls(model, inst, matrix, scales, sources)

    def measure(
        self, maps: FloatArray, sources: FloatArray, fit_time: float | None = None
    ) -> Components:
        """Return components given in physical units, with the variance that each explains."""
        size = self.scales[:, np.newaxis]
        scaled = Components.of(self.matrix.data / size, maps / size, sources, fit_time)
        return replace(scaled, maps=maps)

    def sfpca(self) -> Components:
        """Return the model's own components."""
        return self.measure(self.model.get_components(), self.sources, self.model.fit_time_)

    def fastica(self, n_components: int | None, random_state: int) -> tuple[Components, str]:
        """Run MNE's FastICA; return its components, and a remark if it did not converge."""
        from sklearn.exceptions import ConvergenceWarning

        check_memory(5 * self.matrix.data.nbytes, "ICA", "Fit the model with decim or start/stop.")
        ica = mne.preprocessing.ICA(
            self._count(n_components),
            noise_cov=self.model.noise_cov,
            random_state=random_state,
            verbose="error",
        )
        raw = self._as_raw(self.model.info)
        started = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit(raw, picks=raw.ch_names, verbose="error")
        seconds = time.perf_counter() - started
        stopped = ica.n_iter_ >= ica.max_iter
        note = f"FastICA had not converged after {ica.max_iter} iterations." if stopped else ""
        return replace(self.components_of(ica), fit_time=seconds), note

    def components_of(self, ica: Any) -> Components:
        """Return the components of a fitted ICA on these samples, scaled as the model's are."""
        names = self.model.ch_names
        _check_ica(ica, names)
        with mne.use_log_level("error"):
            sources = ica.get_sources(self._as_raw(ica.info)).get_data()
        whitener = ica.pre_whitener_
        if ica.noise_cov is None:
            maps = whitener * ica.get_components()
        else:
            size = self.scales[[names.index(name) for name in ica.ch_names]]
            maps = size[:, None] * np.linalg.pinv(whitener * size, 1e-10) @ ica.get_components()
        maps = maps[[ica.ch_names.index(name) for name in names]]
        strongest = np.abs(maps / self.scales[:, np.newaxis]).argmax(axis=0)
        peaks = maps[strongest, np.arange(maps.shape[1])]
        return self.measure(maps / peaks, sources * peaks[:, np.newaxis])

    def compare(self, ica: Components, note: str = "") -> Comparison:
        """Pair the model's components with those of an ICA."""
        return pair_up(
            self.sfpca(),
            ica,
            omega_time=temporal_operator(self.matrix.lengths),
            draw=partial(_plot, *self.canvas()),
            scales=self.scales,
            note=note,
        )

    def canvas(self) -> tuple[Any, Any]:
        """Return the sensor layout and the timeline on which components are drawn."""
        from ..viz.sensors.topomap import SensorLayout
        from ..viz.traces import Timeline

        timeline = Timeline.of(self.inst, self.matrix.times, self.matrix.lengths, self.matrix.sfreq)
        return SensorLayout(self.model.info, self.scales), timeline

    def _as_raw(self, info: Any) -> Any:
        rows = [self.model.ch_names.index(name) for name in info["ch_names"]]
        raw = mne.io.RawArray(self.matrix.data[rows], info.copy(), verbose="error")
        raw.info["bads"] = []
        return raw

    def _count(self, asked: int | None) -> int:
        power = np.linalg.eigvalsh(np.atleast_2d(np.cov(self.matrix.data / self.scales[:, None])))
        rank = int(np.sum(power > 1e-10 * power[-1]))
        if rank < 2:
            raise ValueError(f"ICA needs data of rank 2 or more, but these have rank {rank}.")
        if asked is None:
            return min(max(_DEFAULT_COMPONENTS, len(self.sources)), rank)
        if not isinstance(asked, Integral) or not 2 <= asked <= rank:
            raise ValueError(
                f"n_components must be an integer from 2 to {rank}, the rank of the data, "
                f"not {asked!r}."
            )
        return asked


def _check_ica(ica: Any, names: list[str]) -> None:
    if not isinstance(ica, mne.preprocessing.ICA):
        raise TypeError(f"ica must be an mne.preprocessing.ICA, not {type(ica).__name__}.")
    if ica.current_fit == "unfitted":
        raise ValueError("ica is not fitted. Fit it first, or leave it out to run FastICA.")
    unshared = sorted(set(names) ^ set(ica.ch_names))
    if unshared:
        listed = ", ".join(unshared[:10]) + (", ..." if len(unshared) > 10 else "")
        raise ValueError(
            f"ica and the model must be fitted on the same channels, but only one has {listed}."
        )


def _plot(
    layout: Any, timeline: Any, comparison: Comparison, *, show: bool, **options: Any
) -> "Figure":
    from ..viz.canvas import ACCENT, finish
    from ..viz.sensors.components import plot_panels
    from .panels import correlation_remarks, panel_of

    remarks = correlation_remarks(comparison.map_correlation, comparison.time_correlation)
    ours = panel_of(comparison.sfpca, "SFPCA")
    panels = [ours, panel_of(comparison.ica, "ICA", ACCENT, remarks).with_signs_of(ours)]
    return finish(plot_panels(layout, timeline, panels, **options), show)
