"""SFPCA of fMRI, for use where nilearn's CanICA would stand."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from .._files import StrPath
from .._memory import check_memory
from ..adapters.nifti.cleaning import read_confounds
from ..adapters.nifti.events import Design, read_design
from ..adapters.nifti.runs import open_runs, repetition_time
from ..core.arrays import FloatArray
from ..core.penalties import penalties_from_state, penalties_to_state
from ..core.side import Parameter
from ..io.model_file import write_model
from ..pipelines.nifti import NiftiFit, Settings, fit_runs
from ..reporting.nifti_tables import cluster_table, condition_table
from ..reporting.tables import voxel_table
from ..viz.table import Table
from .errors import NotFittedError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NiftiSFPCA(BaseEstimator):
    """Sparse and Functional PCA of fMRI: sparse, smooth brain maps and smooth time courses.

    Each smoothness and sparsity is a number, a sequence of candidates, or ``"auto"``;
    candidates are judged for each component. No setting depends on the units of the data, and
    a fit is repeatable. The data need no smoothing beforehand.

    Parameters
    ----------
    n_components : int or "auto"
        How many components to find. ``"auto"`` counts the singular values that noise, smooth in
        space and time, could not give: at least 1, and at most 40. Fewer are kept, with a warning,
        if the data hold no more.
    mask : path-like or image, optional
        The voxels to analyse; it is resampled to the data if need be. By default, those that
        vary in the first run, less any dark background.
    spatial_smoothness : float, sequence or "auto"
        α of the maps. They are smoothed over about √α of the smallest side of a voxel.
    spatial_sparsity : float, sequence or "auto"
        The threshold of the maps, as a fraction in [0, 1) of the one that zeroes the component.
        Roughly, what is below this share of the peak becomes zero.
    temporal_smoothness : float, sequence or "auto"
        α of the time courses; see :func:`sfpca_neuro.operators.half_gain_alpha`.
    temporal_sparsity : float, sequence or "auto"
        λ of the time courses, as a fraction. Off by default: BOLD has no resting zero.
    spatial_penalty, temporal_penalty : str or penalty
        A name or an object of :mod:`sfpca_neuro.penalties`. Weights and group labels in space
        follow the voxels of the mask. Penalties on differences between neighbours are for time.
    t_r : float, optional
        Seconds between volumes. By default it is read from the headers.
    high_pass : float, "auto" or None
        The lower edge in Hz of nilearn's Butterworth filter, applied to each run. ``"auto"``
        regresses out cosines slower than 128 s instead, as SPM does, unless `detrend` is false.
    low_pass : float, optional
        The upper edge of that filter.
    detrend : bool
        Remove each voxel's linear trend in each run. Its mean is always removed.
    standardize : bool
        Scale each voxel to unit variance in each run.
    global_signal : bool or "auto"
        Fit one more time course, which all voxels share, so that the components need not carry
        it. It is not regressed out: a component may still resemble it. ``"auto"`` does so if the
        maps are sparse and three voxels in four follow the mean of the others.
    confound_strategy : str or dict, optional
        What to take from fMRIPrep's tables of confounds: ``"simple"``, ``"scrubbing"``,
        ``"compcor"`` or ``"ica_aroma"``, or the arguments of nilearn's ``load_confounds`` or
        ``load_confounds_strategy``. If `fit` is given no tables, they are sought beside the runs.
    tol : float
        The change in a unit-length map or time course at which a component has converged.
    max_iter : int
        The most alternations between map and time course, for each component.
    verbose : bool, optional
        Whether to show a progress bar. By default, only in a terminal.

    Attributes
    ----------
    components_img_ : nibabel.Nifti1Image, shape (nx, ny, nz, n_components)
        The maps, strongest first, with the affine of the data. Each has unit length and a
        positive peak.
    components_ : ndarray, shape (n_components, n_voxels)
        The same inside the mask. The cleaned data are modelled as
        ``time_courses_ @ components_ + global_signal_[:, None]``.
    mask_img_ : nibabel.Nifti1Image
        The mask, on the grid of the data.
    time_courses_ : ndarray, shape (n_volumes, n_components)
        The time courses, with the runs end to end.
    global_signal_ : ndarray, shape (n_volumes,)
        What all voxels share, in the units of the cleaned data; zero if none was fitted.
    global_variance_ratio_ : float
        The share of the cleaned data's variance in the mean over the voxels; 0 if none was fitted.
    times_ : ndarray, shape (n_volumes,)
        Seconds since the start of each volume's run.
    run_lengths_ : tuple of int
        The number of volumes in each run.
    t_r_ : float
        Seconds between volumes.
    n_components_ : int
        How many components were found.
    explained_variance_ratio_ : ndarray, shape (n_components,)
        The share of the cleaned data's variance that each component adds to those before it,
        and to `global_variance_ratio_`.
    spatial_smoothness_, spatial_sparsity_ : ndarray, shape (n_components,)
        The parameters of the maps, as given or as chosen.
    temporal_smoothness_, temporal_sparsity_ : ndarray, shape (n_components,)
        Those of the time courses.
    fit_time_ : float
        Seconds that the fit took, reading included.

    See Also
    --------
    SFPCA : The same for EEG and MEG.
    compare_with_ica : The components beside those of spatial ICA.

    Notes
    -----
    The components are fitted together, so changing their number changes them all.

    References
    ----------
    Genevera I. Allen and Michael Weylandt, *Sparse and Functional Principal Components Analysis*,
    arXiv:1309.2895.

    Examples
    --------
    >>> from sfpca_neuro import NiftiSFPCA, datasets
    >>> imgs = datasets.simulate_fmri(n_sources=3, n_runs=1, n_volumes=60).imgs
    >>> NiftiSFPCA(3).fit(imgs).time_courses_.shape
    (60, 3)
    """

    def __init__(
        self,
        n_components: int | str = 5,
        mask: Any = None,
        *,
        spatial_smoothness: Parameter = "auto",
        spatial_sparsity: Parameter = "auto",
        temporal_smoothness: Parameter = "auto",
        temporal_sparsity: Parameter = 0.0,
        spatial_penalty: Any = "adaptive_lasso",
        temporal_penalty: Any = "adaptive_lasso",
        t_r: float | None = None,
        high_pass: float | str | None = "auto",
        low_pass: float | None = None,
        detrend: bool = True,
        standardize: bool = True,
        global_signal: bool | str = "auto",
        confound_strategy: str | dict[str, Any] | None = None,
        tol: float = 1e-4,
        max_iter: int = 1000,
        verbose: bool | None = None,
    ) -> None:
        self.n_components = n_components
        self.mask = mask
        self.spatial_smoothness = spatial_smoothness
        self.spatial_sparsity = spatial_sparsity
        self.temporal_smoothness = temporal_smoothness
        self.temporal_sparsity = temporal_sparsity
        self.spatial_penalty = spatial_penalty
        self.temporal_penalty = temporal_penalty
        self.t_r = t_r
        self.high_pass = high_pass
        self.low_pass = low_pass
        self.detrend = detrend
        self.standardize = standardize
        self.global_signal = global_signal
        self.confound_strategy = confound_strategy
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose

    def fit(self, imgs: Any, y: None = None, confounds: Any = None, *, events: Any = None) -> Self:
        """Find the components of one run, or of several in one space.

        Parameters
        ----------
        imgs : path-like, image, or list of them
            The 4-D runs; a list of 3-D volumes is a run too. They are read a few volumes at a
            time, and are not changed.
        y : None
            Not used; it is there for scikit-learn's sake.
        confounds : array, DataFrame, path-like, or list of them, optional
            Signals to regress out, of shape (n_volumes, n_confounds): one table for each run.
            From a table as fMRIPrep wrote it, `confound_strategy` chooses; by default "simple".
        events : path-like, DataFrame, dict of columns, or list of them, optional
            The task, as in BIDS: ``onset``, ``duration`` and maybe ``trial_type``; one table for
            each run. It does not shape the fit, but is kept for `condition_table` and the figures.

        Returns
        -------
        self : NiftiSFPCA
            The fitted model.
        """
        if y is not None:
            raise TypeError("y is not used. Pass confounds by name: fit(imgs, confounds=...).")
        settings = Settings(**self.get_params(deep=False))
        return self._adopt(fit_runs(settings, imgs, confounds, events))

    def transform(self, imgs: Any, confounds: Any = None) -> FloatArray:
        """Read the time courses of the fitted maps from any runs.

        The runs are cleaned as in the fit, regressed on all maps together (and on a constant one,
        if a global signal was fitted), and smoothed.

        Parameters
        ----------
        imgs, confounds
            As in `fit`. With what `fit` was given, the result is `time_courses_`.

        Returns
        -------
        time_courses : ndarray, shape (n_volumes, n_components)
            With the runs end to end.

        See Also
        --------
        inverse_transform : From time courses back to an image.

        Examples
        --------
        >>> from sfpca_neuro import NiftiSFPCA, datasets
        >>> first, second = datasets.simulate_fmri(n_sources=2, n_runs=2, n_volumes=40).imgs
        >>> NiftiSFPCA(2).fit(first).transform(second).shape
        (40, 2)
        """
        fit, runs = self._require_fit(), open_runs(imgs)
        t_r = repetition_time(runs, self.t_r, filtering=fit.cleaning.filters)
        data, _ = fit.read(runs, t_r, read_confounds(confounds, runs, self.confound_strategy))
        return fit.sources_of(data, runs, t_r).T

    def fit_transform(
        self, imgs: Any, y: None = None, confounds: Any = None, *, events: Any = None
    ) -> FloatArray:
        """Call `fit`, and return the time courses, of shape (n_volumes, n_components)."""
        return self.fit(imgs, y, confounds, events=events).time_courses_.copy()

    def inverse_transform(self, time_courses: ArrayLike) -> Any:
        """Build the run that the maps give with these time courses.

        Parameters
        ----------
        time_courses : array, shape (n_volumes, n_components)
            As `transform` returns them. Zero a column to leave a component out.

        Returns
        -------
        img : nibabel.Nifti1Image, shape (nx, ny, nz, n_volumes)
            In float32, and in the units of the cleaned data, without the global signal.
        """
        fit = self._require_fit()
        courses = np.asarray(time_courses, dtype=np.float32)
        if courses.ndim != 2 or courses.shape[1] != self.n_components_ or not courses.size:
            raise ValueError(
                f"time_courses must have shape (n_volumes, {self.n_components_}), "
                f"not {courses.shape}."
            )
        if not np.isfinite(courses).all():
            raise ValueError("time_courses holds NaN or infinite values.")
        needed = 4 * len(courses) * (fit.grid.mask.size + fit.mean.size)
        check_memory(needed, f"An image of {len(courses)} volumes", "Pass one run at a time.")
        volumes = fit.grid.unmask(fit.readout.maps.astype(np.float32) @ courses.T)
        return fit.grid.image(volumes, fit.t_r)

    def parameter_table(self) -> Table:
        """List where each component lies, what it explains, and what was chosen for it.

        Returns
        -------
        table : list of dict
            One row a component. It prints as a table, and has a method ``to_csv``.
        """
        return voxel_table(self._require_fit())

    def cluster_table(self) -> Table:
        """List the clusters of each map: voxels of one sign that are joined by their faces.

        Returns
        -------
        table : list of dict
            One row a cluster, those with most of the map's squared length first: the peak in mm,
            its height over the map's, and the size.
        """
        return cluster_table(self._require_fit())

    def condition_table(self, events: Any = None) -> Table:
        """Say how each time course, and the global signal, follows each condition of a task.

        Parameters
        ----------
        events : path-like, DataFrame, dict of columns, or list of them, optional
            As in `fit`; by default those that it was given.

        Returns
        -------
        table : list of dict
            One row a time course: its correlation with each condition's events, convolved with
            SPM's haemodynamic response and read in the middle of each volume. It is no test.

        Examples
        --------
        >>> from sfpca_neuro import NiftiSFPCA, datasets
        >>> model = NiftiSFPCA(2).fit(datasets.simulate_fmri(n_sources=2, n_volumes=40).imgs)
        >>> events = {"onset": [10, 50], "duration": [15, 15], "trial_type": ["face", "house"]}
        >>> list(model.condition_table(events)[0])
        ['component', 'r with face', 'r with house', 'r with all conditions']
        """
        if (design := self._design(events)) is None:
            raise ValueError("There are no events: pass them here, or to fit.")
        return condition_table(self._require_fit(), design)

    def plot_summary(
        self, picks: Any = None, *, events: Any = None, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Draw slices through the peak of each map, beside its time course and largest clusters.

        Parameters
        ----------
        picks : int, sequence of int or None
            The components to draw; None draws all.
        events : path-like, DataFrame, dict of columns, or list of them, optional
            As in `fit`; by default those that it was given. Each time course is drawn with the
            expected response that it follows best.
        axes : array of Axes, shape (n_picks, 2), or None
            Where to draw; None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
        """
        from ..reporting.nifti import plot_summary
        from ..viz.canvas import finish

        return finish(plot_summary(self._require_fit(), picks, axes, self._design(events)), show)

    def plot_global_signal(
        self, *, events: Any = None, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Draw the time course that all voxels share.

        The parameters are those of `plot_summary`, with one Axes.
        """
        from ..reporting.nifti import plot_global_signal
        from ..viz.canvas import finish

        return finish(plot_global_signal(self._require_fit(), axes, self._design(events)), show)

    def plot_components(
        self, picks: Any = None, *, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Draw each map in a row of axial slices that span it.

        Parameters
        ----------
        picks : int, sequence of int or None
            The components to draw; None draws all.
        axes : sequence of Axes, one for each pick, or None
            Where to draw; None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
        """
        from ..reporting.nifti import plot_components
        from ..viz.canvas import finish

        return finish(plot_components(self._require_fit(), picks, axes), show)

    def plot_search(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """Plot the criterion at the candidates that tuning tried.

        `picks`, `axes` and `show` are as in `plot_summary`.
        """
        from ..viz.search import plot_search

        result = self._require_fit().result
        return plot_search(result, picks, sides=("space", "time"), axes=axes, show=show)

    def add_to_report(
        self, report: Any, imgs: Any = None, *, events: Any = None, title: str = "SFPCA"
    ) -> None:
        """Add the maps, their clusters, the time courses and the parameters to a report.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        imgs : ignored
            The fitted time courses are drawn. It is accepted so that the call is as for SFPCA.
        events : path-like, DataFrame, dict of columns, or list of them, optional
            As in `fit`; by default those that it was given.
        title : str
            The name of the section.
        """
        from ..reporting.nifti import add_to_report

        add_to_report(report, self._require_fit(), title, self._design(events))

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
        self : NiftiSFPCA
            The model.
        """
        fit = self._require_fit()
        # The mask is in the fit; its path would mean nothing on another machine.
        settings = self.get_params(deep=False) | {"mask": self.mask is not None}
        state = {"settings": penalties_to_state(settings), "fit": fit.to_state()}
        write_model(path, "NiftiSFPCA", state, overwrite=overwrite)
        return self

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        fit = NiftiFit.from_state(state["fit"])
        mask = fit.grid.mask_img() if state["settings"]["mask"] else None
        settings: dict[str, Any] = penalties_from_state(state["settings"]) | {"mask": mask}
        # Before format 4 there was no global signal, and a refit should be as the saved fit was.
        settings.setdefault("global_signal", False)
        return cls(**settings)._adopt(fit)

    def _design(self, events: Any) -> Design | None:
        fit = self._require_fit()
        return fit.design if events is None else read_design(events, fit.run_lengths, fit.t_r)

    def _adopt(self, fit: NiftiFit) -> Self:
        self._fit = fit
        self.components_ = fit.readout.maps.T
        self.components_img_ = fit.grid.image(fit.grid.unmask(fit.readout.maps.astype(np.float32)))
        self.mask_img_ = fit.grid.mask_img()
        self.time_courses_ = fit.sources.T
        shared = fit.global_signal
        self.global_signal_ = shared.course if shared else np.zeros(fit.sources.shape[1])
        self.global_variance_ratio_ = shared.explained_variance_ratio if shared else 0.0
        self.times_ = fit.t_r * np.concatenate([np.arange(length) for length in fit.run_lengths])
        self.run_lengths_, self.t_r_ = fit.run_lengths, fit.t_r
        self.n_components_ = len(fit.sources)
        self.explained_variance_ratio_ = fit.explained_variance_ratio
        self.spatial_smoothness_, self.spatial_sparsity_ = fit.result.alpha_u, fit.result.sparsity_u
        self.temporal_smoothness_ = fit.result.alpha_v
        self.temporal_sparsity_ = fit.result.sparsity_v
        self.fit_time_ = fit.fit_time
        return self

    def _require_fit(self) -> NiftiFit:
        if not hasattr(self, "_fit"):
            raise NotFittedError("This NiftiSFPCA is not fitted yet: call fit(imgs) first.")
        return self._fit
