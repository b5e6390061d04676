"""A fitted SFPCA beside MNE's ICA of the same samples."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core.arrays import FloatArray
from ..estimators.evoked import EvokedSFPCA
from ..estimators.sensor import SFPCA
from ..operators import temporal_operator
from ..pipelines.sensor.reading import read_as_fitted
from .evoked import compare_evoked
from .fastica import IcaInput
from .pairs import Comparison, Components, pair_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    model : SFPCA, EvokedSFPCA or NiftiSFPCA
        A fitted model. For a NiftiSFPCA the comparison is with spatial FastICA. An EvokedSFPCA
        is also compared with xDAWN, in the table, in the figure and as ``.xdawn``.
    inst : Raw, Epochs or Evoked, or images for a NiftiSFPCA
        The data to compare on, normally those of the fit, and always for an EvokedSFPCA.
        They are not changed.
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
    SFPCA, EvokedSFPCA, NiftiSFPCA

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
    if ica is not None and n_components is not None:
        raise ValueError("n_components sizes a new FastICA, so it cannot be given with ica.")
    if isinstance(model, EvokedSFPCA):
        fit, trials = model._require_fit(), model._trials(inst)
        return compare_evoked(
            fit, trials, ica=ica, n_components=n_components, random_state=random_state
        )
    if not isinstance(model, SFPCA):
        raise TypeError(
            f"model must be an SFPCA, an EvokedSFPCA or a NiftiSFPCA, not {type(model).__name__}."
        )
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
        count = self._given.count(n_components, len(self.sources))
        ica, seconds, note = self._given.fit(count, random_state)
        return replace(self.components_of(ica), fit_time=seconds), note

    def components_of(self, ica: Any) -> Components:
        """Return the components of a fitted ICA on these samples, scaled as the model's are."""
        return self.measure(*self._given.read(ica))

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

    @property
    def _given(self) -> IcaInput:
        return IcaInput(self.model.info, self.matrix.data, self.scales, self.model.noise_cov)


def _plot(
    layout: Any, timeline: Any, comparison: Comparison, *, show: bool, **options: Any
) -> "Figure":
    from ..viz.canvas import finish
    from ..viz.sensors.components import plot_panels
    from .panels import paired_panels

    return finish(plot_panels(layout, timeline, paired_panels(comparison), **options), show)
