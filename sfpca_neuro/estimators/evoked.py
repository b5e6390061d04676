"""SFPCA of responses to a stimulus: trials × channels × time."""

from collections.abc import Sequence
from copy import deepcopy
from html import escape
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

from .._files import StrPath
from .._names import component_indices
from ..core.arrays import FloatArray
from ..core.side import Parameter
from ..io.model_file import write_model
from ..pipelines.evoked.fitting import fit_trials
from ..pipelines.evoked.reading import N_FOLDS, held_out_amplitudes, read_amplitudes
from ..pipelines.evoked.settings import Settings
from ..pipelines.evoked.state import EvokedFit
from ..pipelines.evoked.trials import Trials
from ..reporting import evoked_tables
from ..viz.table import Table, html_table
from .errors import NotFittedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..reporting.evoked import View


class EvokedSFPCA(TransformerMixin, BaseEstimator):
    """Sparse and Functional PCA of evoked responses, their differences and their slopes.

    Each component is a smooth map × one smooth wave that is exactly zero outside its latencies ×
    an amplitude for each trial or subject. The noise is learnt from how the trials differ, and a
    noisy trial counts for less. It is also a scikit-learn transformer.

    Parameters
    ----------
    n_components : int or "auto"
        How many components to find. ``"auto"`` keeps those with a p-value up to 0.05: perhaps
        none, and ten at most.
    contrast : pair of str, str or None
        Two conditions, such as ``("target", "nontarget")``, fit the first less the second. They
        are keys or tags of ``event_id``, comments of Evoked, or values of `y`. The name of a
        numeric column of ``epochs.metadata`` fits the slope on it. None fits the average.
    spatial_smoothness, temporal_smoothness : float, sequence or "auto"
        How strongly maps and time courses are smoothed (α), as in :class:`SFPCA`. A
        `spatial_smoothness` of 0 needs no positions.
    spatial_sparsity, temporal_sparsity : float, sequence or "auto"
        The threshold below which a map or a time course is zero, as a fraction in [0, 1) of the
        one that would leave nothing. ``"auto"`` leaves maps whole. With a `temporal_sparsity`
        of 0, a time course is no longer one wave.
    n_permutations : int
        The sign flips or permutations behind `p_values_`.
    info : mne.Info, optional
        The channels and sampling rate of trials that are passed as an array. Without it, they
        count as EEG without positions, and times are in samples.
    tmin : float
        The time of such an array's first sample, in seconds.
    rng : int, numpy.random.Generator or None
        Seeds the flips and permutations. None is a fixed seed, so that a fit is repeatable.
    verbose : bool, str, int or None
        MNE's logging level during `fit`, unless that is given its own.

    See Also
    --------
    SFPCA : Events that are not locked to a stimulus.
    compare_with_ica : The components beside those of FastICA and xDAWN.
    read_sfpca : Open a saved model.

    Notes
    -----
    Do not test a contrast on the amplitudes of the trials that fitted it: the components were
    chosen to show it. Report `p_values_`, and plot `cross_validate_amplitudes`.

    Examples
    --------
    Here the trials begin with a simulated spike and wave, which come back as two components.

    >>> import mne, numpy as np
    >>> from sfpca_neuro import EvokedSFPCA, datasets
    >>> simulated = datasets.simulate_eeg(duration=60.0, sfreq=128.0, montage="biosemi32")
    >>> onsets = np.flatnonzero(np.diff(simulated.time_courses[2] != 0))[::2]
    >>> epochs = mne.Epochs(simulated.raw, np.outer(onsets, [1, 0, 0]) + [0, 0, 1], tmin=-0.1)
    >>> erp = EvokedSFPCA(2).fit(epochs)
    >>> spike, wave = np.sort(erp.latencies_)
    >>> bool(spike < 0.1 < wave)
    True
    >>> erp.transform(epochs).shape
    (18, 2)
    """

    _fit: EvokedFit | None = None

    def __init__(
        self,
        n_components: int | str = "auto",
        contrast: Sequence[Any] | str | None = None,
        *,
        spatial_smoothness: Parameter = "auto",
        spatial_sparsity: Parameter = "auto",
        temporal_smoothness: Parameter = "auto",
        temporal_sparsity: Parameter = "auto",
        n_permutations: int = 199,
        info: mne.Info | None = None,
        tmin: float = 0.0,
        rng: Any = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        self.n_components = n_components
        self.contrast = contrast
        self.spatial_smoothness = spatial_smoothness
        self.spatial_sparsity = spatial_sparsity
        self.temporal_smoothness = temporal_smoothness
        self.temporal_sparsity = temporal_sparsity
        self.n_permutations = n_permutations
        self.info = info
        self.tmin = tmin
        self.rng = rng
        self.verbose = verbose

    def fit(
        self,
        inst: Any,
        y: Any = None,
        *,
        picks: Any = None,
        montage: Any = None,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Find the components of a response.

        Parameters
        ----------
        inst : Epochs, list of Evoked or Epochs, or ndarray
            The trials of one subject; or a list with an item for each subject; or an array of
            shape (n_trials, n_channels, n_times). It is not changed. In a list of Epochs,
            `contrast` is taken within each subject.
        y : array-like, optional
            A value for each trial or subject. Two classes fit their difference: the later in
            sorted order less the earlier, unless `contrast` names them. Floats fit a slope, and
            NaN leaves a row out. More than two classes fit the average that they share. Of one
            subject's trials, `y` is not used if `contrast` names conditions or metadata.
        picks : str, array-like or slice, optional
            Channel types, names or indices. By default, the data channels not marked as bad.
        montage : str, path-like or DigMontage, optional
            Electrode positions to use instead of those in `inst`, as in :meth:`SFPCA.fit`.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        self : EvokedSFPCA
            The fitted model.
        """
        level = self.verbose if verbose is None else verbose
        with mne.use_log_level(mne.utils.logger.level if level is None else level):
            settings, trials = Settings.of(self.get_params()), Trials.of(inst, self.info, self.tmin)
            self._fit = fit_trials(settings, trials, y, picks, montage)
            mne.utils.logger.info(
                f"Found {self.n_components_} components in {self.fit_time_:.1f} s"
            )
        return self

    # What the fit found.

    @property
    def info_(self) -> mne.Info:
        """The fitted channels with their positions."""
        return self._require_fit().info

    @property
    def ch_names(self) -> list[str] | None:
        """The names of the fitted channels; None before the fit."""
        return None if self._fit is None else list(self._fit.info["ch_names"])

    @property
    def n_components_(self) -> int:
        """The number of components found."""
        return self._require_fit().n_components

    @property
    def times_(self) -> FloatArray:
        """The times of an epoch in seconds, shape (n_times,)."""
        return self._require_fit().times

    @property
    def time_courses_(self) -> FloatArray:
        """Each component at its map's peak channel, in its unit, shape (n_components, n_times)."""
        return self._require_fit().time_courses

    @property
    def latencies_(self) -> FloatArray:
        """When each time course peaks, in seconds, shape (n_components,)."""
        return self.times_[self._require_fit().peak_samples]

    @property
    def p_values_(self) -> FloatArray:
        """Whether there are at least 1, 2, ... components, shape (n_components,).

        The first is the chance that the search finds as strong an effect, at any latency, after
        the trials' signs are flipped or their conditions are shuffled. Each later one asks the
        same of what the components before it leave. None of them tests a latency or a channel.
        """
        return self._require_fit().response.p_values

    @property
    def trial_weights_(self) -> FloatArray:
        """What each trial or subject counted: 1 if typical, less if noisy, 0 if left out."""
        return self._require_fit().weights

    @property
    def explained_variance_ratio_(self) -> FloatArray:
        """The share of the measured response, noise and all, that each component adds."""
        return self._require_fit().explained_variance_ratio

    @property
    def fit_time_(self) -> float:
        """How long the fit took, in seconds."""
        return self._require_fit().fit_time

    def get_components(self) -> FloatArray:
        """Get the spatial maps.

        Returns
        -------
        maps : ndarray of shape (n_channels, n_components)
            Rows follow `ch_names`. Each map is 1 at its peak channel, and a map times its time
            course is in the physical unit of every channel.
        """
        return self._require_fit().maps

    def get_evoked(self, components: Any = None) -> mne.Evoked:
        """Get the fitted response: the sum of maps × time courses.

        Parameters
        ----------
        components : int or array-like of int, optional
            All by default.

        Returns
        -------
        evoked : Evoked
            The average, the difference, or the change for one unit of the predictor.
        """
        fit = self._require_fit()
        chosen = component_indices(components, fit.n_components, "components")
        return fit.as_evoked(fit.maps[:, chosen] @ fit.time_courses[chosen])

    def parameter_table(self) -> Table:
        """List each component's latencies, size and p-value, and what was chosen for it.

        Returns
        -------
        table : list of dict
            One row a component. It prints as a table, and has a method ``to_csv``.
        """
        return evoked_tables.parameter_table(self._require_fit())

    # Amplitudes.

    def transform(self, inst: Any) -> FloatArray:
        """Measure each component in each trial or subject.

        Parameters
        ----------
        inst : Epochs, Evoked, list of them, or ndarray
            Data with the fitted channels, in any order, and the fitted times.

        Returns
        -------
        amplitudes : ndarray of shape (n_trials, n_components)
            In multiples of the fitted component, so that a trial is about
            ``maps * amplitudes[trial] @ time_courses_``. They are linear in the data, and do not
            depend on a trial's offsets or baseline.

        See Also
        --------
        cross_validate_amplitudes : For the trials that fitted a contrast.
        """
        return read_amplitudes(self._require_fit(), self._trials(inst))

    def cross_validate_amplitudes(
        self, inst: Any, y: Any = None, *, n_folds: int = N_FOLDS
    ) -> FloatArray:
        """Measure each trial or subject with components that were fitted without it.

        Parameters
        ----------
        inst : Epochs, list of Evoked or Epochs, or ndarray
            As passed to `fit`.
        y : array-like, optional
            As passed to `fit`.
        n_folds : int
            The trials are dealt into this many folds, each with its share of each condition.

        Returns
        -------
        amplitudes : ndarray of shape (n_trials, n_components)
            As from `transform`. Each fold's components are paired with the model's by likeness.

        Notes
        -----
        These show how well a contrast carries over to new trials. The folds share their training
        data, so a t-test on them is not exact; the test is `p_values_`.
        """
        return held_out_amplitudes(self._require_fit(), self._trials(inst), y, n_folds)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Get the names of the columns of `transform`."""
        return np.array(self._require_fit().component_names, dtype=object)

    # Figures.

    def plot_summary(
        self,
        inst: Any = None,
        y: Any = None,
        *,
        picks: Any = None,
        ch_type: str | None = None,
        sphere: Any = None,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot each map, its time course over the data, and its amplitudes.

        Parameters
        ----------
        inst : Epochs, list of Evoked or Epochs, or ndarray, optional
            The fitted data. With them, the amplitudes of a contrast are cross-validated; without,
            they are those of the fit, which overstate it, and the figure says so.
        y : array-like, optional
            As passed to `fit`.
        picks : int, sequence of int or None
            The components; None draws all, in the order of their latencies.
        ch_type : str or None
            The channel type; None draws a map for each.
        sphere : float, array, str or None
            As in :func:`mne.viz.plot_topomap`.
        title : str or None
            A title for the figure.
        axes : array of Axes, shape (n_picks, n_types + 2), or None
            Where to draw: the maps, the time course and the amplitudes of each component.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : Figure
            A row for each component. One that is not significant is drawn in grey.
        """
        from ..reporting.evoked import plot_summary
        from ..viz.canvas import finish

        options = {"ch_type": ch_type, "sphere": sphere, "title": title, "axes": axes}
        return finish(plot_summary(self._view(inst, y), picks, **options), show)

    def plot_response(
        self, *, title: str | None = None, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Plot all channels of the measured response, of the fitted one, and of what is left.

        Parameters
        ----------
        title : str or None
            A title for the figure.
        axes : array of Axes, shape (n_types, 3), or None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : Figure
            A row for each channel type.
        """
        from ..reporting.evoked import plot_response
        from ..viz.canvas import finish

        return finish(plot_response(self._view(None), title, axes), show)

    def add_to_report(
        self, report: Any, inst: Any = None, y: Any = None, *, title: str = "Evoked SFPCA"
    ) -> None:
        """Add what was found, the figures and the table to a report.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        inst, y : optional
            As in `plot_summary`.
        title : str
            The name of the section.
        """
        from ..reporting.evoked_report import add_to_report

        add_to_report(report, self._view(inst, y), title)

    # Keeping the model.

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
        self : EvokedSFPCA
            The model.
        """
        write_model(path, "EvokedSFPCA", self._require_fit().to_state(), overwrite=overwrite)
        return self

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        fit = EvokedFit.from_state(state)
        model = cls(**vars(fit.settings))
        model._fit = fit
        return model

    def __sklearn_is_fitted__(self) -> bool:
        return self._fit is not None

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        if self._fit is None:
            return super().__repr__(N_CHAR_MAX)
        return f"<EvokedSFPCA | {evoked_tables.describe(self._fit)}>"

    def _repr_html_(self) -> str:
        table = "" if self._fit is None else html_table(self.parameter_table())
        return f"<p><code>{escape(repr(self))}</code></p>{table}"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        return {"text/plain": repr(self), "text/html": self._repr_html_()}

    def _require_fit(self) -> EvokedFit:
        if self._fit is None:
            raise NotFittedError("This EvokedSFPCA is not fitted yet. Call fit first.")
        return self._fit

    def _trials(self, inst: Any) -> Trials:
        """An array has the channels of `info`, or else the fitted ones."""
        fit = self._require_fit()
        if isinstance(inst, np.ndarray) and inst.ndim == 3 and inst.shape[2] != fit.times.size:
            raise ValueError(
                f"The array has {inst.shape[2]} times, but {fit.times.size} are needed."
            )
        return Trials.of(inst, fit.info if self.info is None else self.info, fit.times[0])

    def _view(self, inst: Any, y: Any = None) -> "View":
        from ..reporting.evoked import View

        return View(self._require_fit(), None if inst is None else self._trials(inst), y)
