"""SFPCA of EEG and MEG, for use where MNE's ICA would stand."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from html import escape
from typing import TYPE_CHECKING, Any, Self

import mne
import numpy as np

from .._files import StrPath
from .._names import component_indices
from .._warn import warn
from ..adapters.sensors.containers import as_container
from ..adapters.sensors.matrix import Selection
from ..adapters.sensors.recording import check_container
from ..artifacts import finders, labels
from ..artifacts.scores import Scorer
from ..core.arrays import FloatArray, IntArray
from ..core.checks import check_choice, check_count
from ..core.side import Parameter
from ..io.model_file import write_model
from ..pipelines.sensor import cleaning
from ..pipelines.sensor.fitting import fit_recording
from ..pipelines.sensor.migration import migrated
from ..pipelines.sensor.reading import read_sources
from ..pipelines.sensor.settings import Settings, settings_from_state
from ..pipelines.sensor.state import SensorFit
from ..reporting import tables
from ..reporting.event_table import EventTable, event_table
from ..viz.table import Table
from .ica_calls import also_in_ica_order

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..reporting.sensor import View


class SFPCA:
    """Sparse and Functional PCA of EEG and MEG: smooth maps, and time courses with exact zeros.

    It finds the repeated events that stand out most clearly from the ongoing activity, such as
    blinks, spikes and spindles. Where :class:`mne.preprocessing.ICA` has the same idea, the name
    and behaviour are the same. No setting depends on the units of the data. Each smoothness and
    sparsity is a number, a sequence of candidates, or ``"auto"``.

    Parameters
    ----------
    n_components : int or "auto"
        How many components to find. ``"auto"`` keeps those with a p-value up to 0.05. Fewer are
        kept, with a warning, if the data hold no more.
    spatial_smoothness : float, sequence or "auto"
        How strongly the maps are smoothed (α). At 1, a pattern that repeats five times around the
        head loses half of its height, and broader ones less. 0 needs no positions.
    spatial_sparsity : float, sequence or "auto"
        The threshold below which a map is zero (λ), as a fraction in [0, 1) of the one that
        would leave nothing.
    temporal_smoothness : float, sequence or "auto"
        How strongly the time courses are smoothed (α).
        :func:`~sfpca_neuro.operators.half_gain_alpha` gives the α that halves a frequency.
    temporal_sparsity : float, sequence or "auto"
        The threshold of the time courses, as a fraction in [0, 1) of the one that zeroes the
        component. With 0 there are no events, and the fit is that of ``whiten=False``.
    noise : {"background", "white"}
        What counts as noise: ongoing activity, or only white sensor noise. ``"white"`` never
        whitens.
    seek : sequence of {"eyes", "heart"}
        What to look for on purpose: blinks, from the field of the eyes or an EOG channel; and
        heartbeats, from an ECG channel or the magnetometers. What is found comes first, within
        `n_components`, and what is not there takes no place. With ``()``, only trains of events,
        such as periodic discharges, are sought before the blind search.
    whiten : bool
        Whether to measure events against the covariance of the background, band by band. False
        is the paper's own fit, which finds only what is louder than the background.
    spatial_penalty, temporal_penalty : str or penalty
        A name or an object of :mod:`sfpca_neuro.penalties`. Weights and group labels in space
        follow `ch_names`. By default a group is an epoch in time, and in space the channels
        that share a position.
    noise_cov : mne.Covariance, optional
        Scale the channels by this. By default each type is scaled by its typical amplitude.
    max_iter : int or "auto"
        The most alternations between map and time course, for each component.
    rng, random_state : int, numpy.random.Generator or None
        Either seeds the noise that `p_values_` are measured against; the components do not depend
        on it. None is a fixed seed, so that a fit is repeatable.
    verbose : bool, str, int or None
        MNE's logging level during `fit`, unless that is given its own.

    Attributes
    ----------
    exclude : list of int
        The components that `apply` removes. Cleared by `fit`.
    labels_ : dict
        The components under each name that `label_components`, a finder or the examples gave.

    See Also
    --------
    compare_with_ica : The components beside those of FastICA.
    read_sfpca : Open a saved model.
    NiftiSFPCA : The same for fMRI.

    Notes
    -----
    Components from examples come first, then the eyes, the heart and trains of events. The others
    follow in the order of their evidence for repeated events, not of their variance.
    A source is not linear in the data, so clean a Raw or Epochs before you average.

    References
    ----------
    Genevera I. Allen and Michael Weylandt, *Sparse and Functional Principal Components Analysis*,
    arXiv:1309.2895.

    Examples
    --------
    >>> from sfpca_neuro import SFPCA, datasets
    >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
    >>> model = SFPCA(4).fit(raw)
    >>> "blink" in model.label_components(raw)
    True
    >>> cleaned = model.apply(raw.copy(), exclude=model.labels_["blink"])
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
        seek: Sequence[str] = ("eyes", "heart"),
        whiten: bool = True,
        spatial_penalty: Any = "lasso",
        temporal_penalty: Any = "adaptive_lasso",
        noise_cov: mne.Covariance | None = None,
        max_iter: int | str = 1000,
        rng: Any = None,
        random_state: Any = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        self.n_components = n_components
        self.spatial_smoothness = spatial_smoothness
        self.spatial_sparsity = spatial_sparsity
        self.temporal_smoothness = temporal_smoothness
        self.temporal_sparsity = temporal_sparsity
        self.noise = noise
        self.seek = seek
        self.whiten = whiten
        self.spatial_penalty = spatial_penalty
        self.temporal_penalty = temporal_penalty
        self.noise_cov = noise_cov
        self.max_iter = max_iter
        self.rng = rng
        self.random_state = random_state
        self.verbose = verbose
        self.exclude: list[int] = []
        self.labels_: dict[str, list[int]] = {}
        self._fit: SensorFit | None = None

    @also_in_ica_order
    def fit(
        self,
        inst: Any,
        picks: Any = None,
        montage: Any = None,
        reject_by_annotation: bool = True,
        *,
        examples: mne.Annotations | str | Sequence[str] | None = None,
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
        examples : mne.Annotations, str or list of str, optional
            Of a Raw: three to ten marked events of each kind that you want found, or the
            descriptions that such marks have in ``inst.annotations``. Each description gives one
            component with that label, and these come first. A mark may be off by 0.3 s, or have no
            duration. One channel is then enough.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        decim : int, optional
            Fit one sample in `decim`, after a low-pass filter. By default a Raw of over 17 million
            values is decimated to about 320 Hz, and ten or more minutes from all over it are
            fitted, with any `examples`. Give a number, even 1, to fit every minute.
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

        See Also
        --------
        plot_summary : See what was found.
        label_components : Say what each component is.
        get_events : List the events.

        Notes
        -----
        High-pass continuous data at about 1 Hz first. The model can still clean the unfiltered
        recording.

        The arguments may also stand in ICA's order, ``fit(inst, picks, start, stop, ...)``.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(3).fit(raw.copy().filter(1.0, None))
        >>> model.get_components().shape
        (32, 3)
        """
        raw_only = {"start": start, "stop": stop, "reject": reject, "flat": flat}
        given = [name for name, value in raw_only.items() if value is not None]
        if given and not isinstance(inst, mne.io.BaseRaw):
            warn(
                f"Ignoring {', '.join(given)}, which only a Raw takes. Use crop or drop_bad.",
            )
            start = stop = reject = flat = None
        selection = Selection(
            start, stop, 1 if decim is None else decim, reject, flat, tstep, reject_by_annotation
        )
        level = self.verbose if verbose is None else verbose
        with mne.use_log_level(mne.utils.logger.level if level is None else level):
            self._fit = fit_recording(
                Settings.of(self),
                inst,
                picks,
                montage,
                deepcopy(selection),
                examples,
                may_thin=decim is None,
            )
            self.exclude = []
            self.labels_ = {text: [k] for k, text in enumerate(self._fit.descriptions) if text}
            found = f"Found {self.n_components_} components in {self.fit_time_:.1f} s"
            mne.utils.logger.info(found)
        return self

    # What the fit found.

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
    def p_values_(self) -> FloatArray:
        """The chance that event-free noise gives any component as strong, shape (n_components,).

        The noise has the spectra of the recording, and goes through the same search; a component
        that was sought on purpose, or from examples, has a test of its own start. A small
        value does not say that a source is in the brain. NaN in models of format version 1.
        """
        return self._require_fit().p_values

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

    @property
    def compensation_grade(self) -> int | None:
        """The CTF compensation grade of the fitted data."""
        return self._require_fit().info.compensation_grade

    def get_channel_types(
        self, picks: Any = None, unique: bool = False, only_data_chs: bool = False
    ) -> list[str]:
        """Get the types of the fitted channels, as :meth:`mne.Info.get_channel_types` does."""
        return self._require_fit().info.get_channel_types(picks, unique, only_data_chs)

    def __contains__(self, ch_type: str) -> bool:
        info = self._require_fit().info  # whose own `in` would look for a key
        return ch_type in mne.EvokedArray(np.zeros((info["nchan"], 1)), info, verbose="error")

    def parameter_table(self) -> Table:
        """List what was chosen for each component, and what it explains.

        Returns
        -------
        table : list of dict
            One row a component. It prints as a table, and has a method ``to_csv``.
        """
        fit = self._require_fit()
        return tables.parameter_table(fit, labels.known_labels(self.labels_, fit.n_components))

    def get_components(self) -> FloatArray:
        """Get the spatial maps.

        Returns
        -------
        maps : ndarray of shape (n_channels, n_components)
            Rows follow `ch_names`. Each map is ±1 at its peak channel, and a map times its
            source is in the physical unit of every channel.

        See Also
        --------
        get_sources : The time courses.
        plot_components : Draw the maps.
        """
        return self._require_fit().maps

    # Sources, and their removal.

    @mne.verbose
    def get_sources(
        self,
        inst: Any,
        add_channels: Sequence[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        verbose: bool | str | int | None = None,
    ) -> Any:
        """Get the time courses of the components in a recording.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The fitted data, or others with the fitted channels in any order.
        add_channels : list of str, optional
            Channels of `inst` to put after the sources.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        sources : Raw, Epochs or Evoked
            One ``misc`` channel a component, in the unit of its map's peak channel, and exactly
            zero where the component is silent. Those in `exclude` are marked as bad.

        See Also
        --------
        get_components : The maps.
        get_annotations : The stretches in which a source is not zero.

        Notes
        -----
        A source is thresholded, so measure power, phase and connectivity on the recording instead.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> sources = model.get_sources(raw).get_data()
        >>> bool((sources == 0).mean() > 0.5)
        True
        """
        fit = self._require_fit()
        sources, names = read_sources(fit, inst, start, stop), fit.component_names
        extra = [] if add_channels is None else np.ravel(add_channels).tolist()
        if not names and not extra:
            raise ValueError("The fit found no components, so there are no sources.")
        out = as_container(sources.data, names, sources.recording, sources.window, extra)
        out.info["bads"] = [names[index] for index in self._indices(self.exclude, "exclude")]
        return out

    @mne.verbose
    def get_explained_variance_ratio(
        self,
        inst: Any,
        *,
        components: Any = None,
        ch_type: str | Sequence[str] | None = None,
        verbose: bool | str | int | None = None,
    ) -> dict[str, float]:
        """Get the share of a recording's variance that components explain together.

        This is 1 − ‖X − maps · sources‖² / ‖X‖² outside BAD spans, with each channel of X centred
        on its median (after a high-pass, on its mean), so it is right for
        components that are not orthogonal.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        components : int or array-like of int, optional
            All by default.
        ch_type : str or list of str, optional
            All fitted types by default.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        ratios : dict
            The share for each channel type.
        """
        fit, chosen = self._require_fit(), self._indices(components, "components")
        fitted = list(dict.fromkeys(fit.ch_types))
        wanted = fitted if ch_type is None else np.ravel(ch_type).tolist()
        for kind in wanted:
            check_choice(kind, "ch_type", fitted)
        ratios = cleaning.variance_by_type(fit, read_sources(fit, inst), chosen)
        return {kind: ratios[kind] for kind in wanted}

    @mne.verbose
    def apply(
        self,
        inst: Any,
        include: Any = None,
        exclude: Any = None,
        n_pca_components: None = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        on_baseline: str = "warn",
        refine: bool = True,
        verbose: bool | str | int | None = None,
    ) -> Any:
        """Remove components from a recording, in place.

        The samples that change are exactly those where a removed source is not zero; all others
        keep every bit.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording, which is loaded if it is not yet. It may be an unfiltered version of
            the fitted one.
        include : array-like of int, optional
            Keep these components and remove all others.
        exclude : array-like of int, optional
            Remove these, and those in the attribute `exclude`.
        n_pca_components : None
            Only there so that the arguments stand as ICA's do: nothing else is ever removed.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        on_baseline : {"warn", "raise", "ignore", "reapply"}
            What to do if `inst` is baseline-corrected, since removal can shift the baseline.
        refine : bool
            Remove all the maps of a component; a blink has up to three. If False, exactly
            `get_components` × `get_sources` is subtracted.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        inst : Raw, Epochs or Evoked
            The same object.

        See Also
        --------
        get_annotations : Mark the same stretches instead.
        plot_events : See what is removed.

        Notes
        -----
        Clean a Raw or Epochs before you average. In an average, an event is smaller than the
        threshold that was fitted on single trials, and stays.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> model.exclude, _ = model.find_bads_eog(raw, ch_name="Fp1")
        >>> changed = model.apply(raw.copy()).get_data() != raw.get_data()
        >>> active = model.get_sources(raw).get_data(model.exclude) != 0
        >>> bool((changed.any(axis=0) == active.any(axis=0)).all())
        True
        """
        fit = self._require_fit()
        check_container(inst)
        check_choice(on_baseline, "on_baseline", ("warn", "raise", "ignore", "reapply"))
        _check_no_pca(n_pca_components)
        removed = self._removed(include, exclude)
        mne.utils.logger.info(f"Removing {len(removed)} of {fit.n_components} SFPCA components")
        cleaning.remove(fit, inst, removed, (start, stop), on_baseline, refine)
        return inst

    @mne.verbose
    def get_annotations(
        self,
        raw: Any,
        components: Any = None,
        *,
        description: str | None = None,
        min_gap: float | None = None,
        append: bool = False,
        verbose: bool | str | int | None = None,
    ) -> mne.Annotations:
        """Turn the stretches where components are active into annotations.

        Parameters
        ----------
        raw : Raw
            The recording.
        components : int or array-like of int, optional
            All by default.
        description : str, optional
            The text of every annotation, such as ``"BAD_blink"``. By default, the name of its
            component.
        min_gap : float, optional
            Stretches of one component less than this many seconds apart become one. By default
            they are exactly the stretches that `apply` changes; an unwhitened fit, whose bursts
            come in pieces, takes 0.1.
        append : bool
            Also add them to ``raw.annotations``, in place. The annotations that are there stay
            where they are, which ``set_annotations(old + new)`` does not promise.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        annotations : mne.Annotations
            For ``raw.set_annotations``.

        See Also
        --------
        apply : Remove the events instead.

        Examples
        --------
        Mark the blinks, so that MNE leaves them out of epochs:

        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> blink = model.label_components(raw).index("blink")
        >>> marks = model.get_annotations(raw, blink, description="BAD_blink", append=True)
        >>> print(raw.annotations[0]["description"])
        BAD_blink
        """
        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError(f"Annotations need a Raw, got {type(raw).__name__}.")
        if min_gap is not None and not min_gap >= 0:
            raise ValueError(f"min_gap must not be negative, got {min_gap!r}.")
        fit, chosen = self._require_fit(), self._indices(components, "components")
        gap = 0.1 * (not fit.has_shapes) if min_gap is None else min_gap
        sources, spans, texts = read_sources(fit, raw), [], []
        for index in chosen:
            found = cleaning.active_stretches(sources, index, gap)
            spans += found
            texts += [description or fit.component_names[index]] * len(found)
        marks = cleaning.as_annotations(raw, spans, texts)
        if append:
            cleaning.append_annotations(raw, marks)
        return marks

    @mne.verbose
    def get_events(
        self, inst: Any, picks: Any = None, *, verbose: bool | str | int | None = None
    ) -> EventTable:
        """List the events of the components in a recording.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. Events inside BAD spans are left out, unless the fit used those.
        picks : int, str or a sequence of them, optional
            The components, by number or by label. All by default.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        events : EventTable
            A row for each event, in time order. It goes to CSV, TSV, pandas, annotations and an
            events array.

        See Also
        --------
        get_annotations : The whole stretches that `apply` changes.
        plot_events : Close-ups of the events.

        Notes
        -----
        This is a research tool, not a diagnostic one: it misses events, and reports false ones.

        Examples
        --------
        >>> import mne
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> blinks = SFPCA(4).fit(raw).get_events(raw, "blink")
        >>> epochs = mne.Epochs(raw, blinks.to_events(), blinks.event_id, tmin=-0.3, tmax=0.5)
        >>> len(epochs.events) == len(blinks)
        True
        """
        fit = self._require_fit()
        sources = read_sources(fit, inst)
        names = labels.labels_for(fit, self.labels_, sources)
        picks = picks.tolist() if isinstance(picks, np.ndarray) else picks
        return event_table(fit, sources, names, labels.picked_by_label(picks, names))

    # Recognising artefacts.

    @mne.verbose
    def label_components(self, inst: Any, *, verbose: bool | str | int | None = None) -> list[str]:
        """Say what each component is, from its map and its time course. No EOG channel is needed.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        labels : list of str
            For each component, one of ``"blink"``, ``"eye movement"``, ``"heartbeat"``,
            ``"muscle"``, ``"bad channel"``, ``"events"`` and ``"ongoing"``, or the description of
            its examples. `labels_` then lists the components under each of these.

        See Also
        --------
        find_bads_eog, find_bads_ecg, find_bads_muscle

        Notes
        -----
        The labels come from a spherical head, any EOG or ECG channel and a few fixed rules, not
        from a trained classifier. A doubtful blink is labelled ``"events"``. Look at a component
        with `plot_events` before you rely on its label.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> model.label_components(raw).count("blink")
        1
        """
        fit = self._require_fit()
        found = labels.label_components(fit, read_sources(fit, inst))
        for label in dict.fromkeys([*labels.LABELS, *found]):
            self.labels_[label] = [index for index, own in enumerate(found) if own == label]
        return found

    @mne.verbose
    def score_sources(
        self,
        inst: Any,
        target: Any = None,
        score_func: str | Callable[..., Any] = "pearsonr",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = None,
        h_freq: float | None = None,
        reject_by_annotation: bool = True,
        *,
        verbose: bool | str | int | None = None,
    ) -> FloatArray:
        """Score each source, alone or against a target.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        target : str or array-like, optional
            A channel of `inst`, or a signal with one value a sample.
        score_func : str or callable
            A name from :func:`mne.preprocessing.get_score_funcs`, or a function of the sources,
            shape (n_components, n_times), and of the target if there is one.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float, optional
            Filter the sources and the target to this band first, in Hz.
        reject_by_annotation : bool
            Leave out BAD spans.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        scores : ndarray of shape (n_components,)
            A source that is zero throughout has a correlation of 0.
        """
        fit = self._require_fit()
        scorer = Scorer(read_sources(fit, inst, start, stop), l_freq, h_freq, reject_by_annotation)
        return scorer.score(target, score_func)

    @mne.verbose
    def find_bads_eog(
        self,
        inst: Any,
        ch_name: str | Sequence[str] | None = None,
        threshold: float | str = "auto",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = 1,
        h_freq: float | None = 10,
        reject_by_annotation: bool = True,
        measure: str = "auto",
        *,
        verbose: bool | str | int | None = None,
    ) -> tuple[list[int], Any]:
        """Find the components that follow blinks and eye movements.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        ch_name : str or list of str, optional
            The channels to compare with, such as a frontal EEG channel. By default, all of
            type EOG.
        threshold : float or "auto"
            The least absolute correlation, or z-score. ``"auto"`` takes the components that
            `label_components` gives to the eyes, if they follow the channel; with
            ``measure="zscore"`` it is 3.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float or None
            The band in which to compare, in Hz.
        reject_by_annotation : bool
            Leave out BAD spans.
        measure : {"auto", "correlation", "zscore"}
            What `threshold` applies to. ``"auto"`` reads a threshold above 1 as a z-score.
            A z-score measures a component against the others, without itself.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        indices : list of int
            The components found, best first. They are also kept in ``labels_["eog"]``.
        scores : ndarray of shape (n_components,), or a list with one for each channel
            The correlations.

        See Also
        --------
        label_components : Find the blinks without a channel to compare with.
        plot_scores : Draw the scores.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> model.exclude, scores = model.find_bads_eog(raw, ch_name="Fp1")
        >>> model.exclude == [model.label_components(raw).index("blink")]
        True
        """
        fit = self._require_fit()
        scorer = Scorer(read_sources(fit, inst, start, stop), l_freq, h_freq, reject_by_annotation)
        return self._note("eog", finders.find_eyes(fit, scorer, ch_name, threshold, measure))

    @mne.verbose
    def find_bads_ecg(
        self,
        inst: Any,
        ch_name: str | None = None,
        threshold: float | str = "auto",
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = 8,
        h_freq: float | None = 16,
        method: str = "ctps",
        reject_by_annotation: bool = True,
        measure: str = "auto",
        *,
        verbose: bool | str | int | None = None,
    ) -> tuple[list[int], FloatArray]:
        """Find the components that follow the heartbeat.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        ch_name : str, optional
            The channel to compare with. By default the ECG channel or, if there is none, the
            mean of the magnetometers (or else of the gradiometers).
        threshold : float or "auto"
            The least absolute score (0.5 by default) or z-score (3 by default).
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float or None
            The band in which to compare, in Hz.
        method : {"ctps", "correlation"}
            ``"ctps"`` scores from 0 to 1 how closely a source repeats its phase and amplitude
            from beat to beat, whatever its lag. ``"correlation"`` compares it with the channel.
        reject_by_annotation : bool
            Leave out BAD spans.
        measure : {"auto", "correlation", "zscore"}
            As in `find_bads_eog`.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        indices : list of int
            The components found, best first. They are also kept in ``labels_["ecg"]``.
        scores : ndarray of shape (n_components,)
            The score of each component.
        """
        check_choice(method, "method", ("ctps", "correlation"))
        fit = self._require_fit()
        scorer = Scorer(read_sources(fit, inst, start, stop), l_freq, h_freq, reject_by_annotation)
        return self._note("ecg", finders.find_heart(scorer, ch_name, threshold, method, measure))

    @mne.verbose
    def find_bads_muscle(
        self,
        inst: Any,
        threshold: float = 0.5,
        start: float | None = None,
        stop: float | None = None,
        l_freq: float | None = None,
        h_freq: float | None = None,
        sphere: Any = None,
        *,
        verbose: bool | str | int | None = None,
    ) -> tuple[list[int], FloatArray]:
        """Find the components that are bursts of muscle activity.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        threshold : float
            The least score, above 0 and at most 1.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        l_freq, h_freq : float, optional
            Judge only this band of the sources, in Hz.
        sphere : ignored
            ICA takes it; here the score needs no head model.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        indices : list of int
            The components found, best first. They are also kept in ``labels_["muscle"]``.
        scores : ndarray of shape (n_components,)
            The share of a source's energy above 20 Hz, if its spectrum is broad or its map lies
            on a sensor or two, and if it is significant.
        """
        fit = self._require_fit()
        sources = read_sources(fit, inst, start, stop)
        return self._note("muscle", finders.find_muscle(fit, sources, threshold, (l_freq, h_freq)))

    # Figures. Matplotlib is loaded when the first is drawn.

    @mne.verbose
    def plot_components(
        self,
        picks: Any = None,
        ch_type: str | None = None,
        *,
        inst: Any = None,
        colorbar: bool = True,
        show_names: bool = False,
        size: float = 1,
        nrows: int | str = "auto",
        ncols: int | str = "auto",
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
        plot_std: bool = True,
        reject: Any = "auto",
        image_args: dict[str, Any] | None = None,
        psd_args: dict[str, Any] | None = None,
        verbose: bool | str | int | None = None,
        **topomap_args: Any,
    ) -> "Figure":
        """Plot each component's map at its peak, in physical units, one for each channel type.

        A click on a title adds the component to `exclude`, or takes it out again.

        Parameters
        ----------
        picks : int, sequence of int or None
            The components; None draws all.
        ch_type : str or None
            The channel type; None draws each. ``"planar1"`` and ``"planar2"`` are either
            gradiometer of each pair.
        inst : Raw, Epochs, Evoked or None
            If given, a click on a map opens :meth:`plot_properties`; if not, it toggles too.
        colorbar, show_names : bool
            Whether to add a scale to each map, and the channel names.
        size, nrows, ncols, title
            As in :meth:`mne.preprocessing.ICA.plot_components`.
        axes : array of Axes, shape (n_picks, n_types), or None
            Where to draw.
        show : bool
            Whether to show the figure.
        plot_std, reject, image_args, psd_args
            For :meth:`plot_properties`.
        verbose : bool, str, int or None
            MNE's logging level during the call.
        **topomap_args
            For :func:`mne.viz.plot_topomap`: ``sphere``, ``contours``, ``vlim`` and so on.
        """
        from ..reporting import browsing
        from ..viz.canvas import finish

        def open_properties(index: int) -> None:
            self.plot_properties(
                inst,
                index,
                plot_std=plot_std,
                reject=reject,
                image_args=image_args,
                psd_args=psd_args,
            )

        figure = browsing.plot_components(
            self._view(inst),
            picks,
            self._mark,
            None if inst is None else open_properties,
            ch_type=ch_type,
            colorbar=colorbar,
            show_names=show_names,
            size=size,
            nrows=nrows,
            ncols=ncols,
            title=title,
            axes=axes,
            **topomap_args,
        )
        return finish(figure, show)

    @mne.verbose
    def plot_sources(
        self,
        inst: Any,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        n_components: int = 20,
        *,
        browser: bool | None = None,
        reject_by_annotation: bool = True,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
        block: bool = False,
        verbose: bool | str | int | None = None,
        **browser_args: Any,
    ) -> "Figure":
        """Browse the time courses. A click on one adds it to `exclude`, or takes it out again.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. Its EOG and ECG channels are shown below the sources.
        picks : int, sequence of int or None
            The components; None shows all.
        start, stop : float or None
            The span to show first, in seconds.
        n_components : int
            How many rows are in view at once.
        browser : bool or None
            False draws a still figure in physical units, with exact zeros in grey. None is MNE's
            scrolling browser, unless `inst` is an Evoked, `axes` are given or
            `reject_by_annotation` is False.
        reject_by_annotation : bool
            Whether the still figure leaves ``BAD_`` spans as gaps.
        title : str or None
            A title for the figure.
        axes : sequence of Axes or None
            One for each component, to draw the still figure in.
        show, block : bool
            Whether to show the figure, and to wait until it is closed.
        verbose : bool, str, int or None
            MNE's logging level during the call.
        **browser_args
            For :meth:`mne.io.Raw.plot`: ``show_scrollbars``, ``time_format`` and so on.
        """
        from ..reporting import browsing, sensor
        from ..viz.canvas import finish

        view = self._view(inst)
        if browser is None:
            browser = axes is None and reject_by_annotation
        if not browser or isinstance(inst, mne.Evoked):
            options = {"start": start, "stop": stop, "title": title, "axes": axes}
            figure = sensor.plot_rows(view, picks, reject_by_annotation, with_maps=False, **options)
            return finish(figure, show)
        browser_args.pop("psd_args", None)  # ICA's browser opens properties; this one does not
        figure = browsing.browse_sources(
            view, picks, (start, stop), self._mark, n_rows=n_components, title=title, **browser_args
        )
        return finish(figure, show, block=block)

    @mne.verbose
    def plot_summary(
        self,
        inst: Any,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        ch_type: str | None = None,
        sphere: Any = None,
        reject_by_annotation: bool = True,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot each map beside its time course.

        Above each stand its label, its p-value, the variance it explained in the fit and the share
        of `inst` in which it is not zero. One that is not significant is drawn in grey.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. Epochs are laid end to end.
        picks : int, sequence of int or None
            The components; None draws all.
        start, stop : float or None
            The span to show, in seconds.
        ch_type : str or None
            The channel type; None draws a map for each.
        sphere : float, array, str or None
            As in :func:`mne.viz.plot_topomap`.
        reject_by_annotation : bool
            Whether ``BAD_`` spans are left as gaps.
        title : str or None
            A title for the figure.
        axes : array of Axes, shape (n_picks, n_types + 1), or None
            Where to draw: the maps, then the time course, of each component.
        show : bool
            Whether to show the figure.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        figure : Figure
            A row for each component.

        See Also
        --------
        plot_events : Close-ups of single events.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> model.plot_summary(raw, stop=10, show=False).savefig("summary.png")
        """
        from ..reporting.sensor import plot_rows
        from ..viz.canvas import finish

        options = {"start": start, "stop": stop, "title": title, "axes": axes}
        options |= {"ch_type": ch_type, "sphere": sphere}
        return finish(plot_rows(self._view(inst), picks, reject_by_annotation, **options), show)

    @mne.verbose
    def plot_events(
        self,
        inst: Any,
        picks: Any = None,
        *,
        n_events: int = 4,
        window: float | None = None,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot close-ups of events over the data, and their average before and after removal.

        Each component is shown at its strongest channel, with all that `apply` would subtract.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. It is not changed.
        picks : int, sequence of int or None
            The components; None draws the first five.
        n_events : int
            How many events to draw on their own, evenly from the largest to the smallest.
        window : float or None
            The seconds that each close-up spans; by default they follow the events.
        title : str or None
            A title for the figure.
        axes : array of Axes, shape (n_picks, n_events + 2), or None
            Where to draw: the map, the close-ups and the average of each component.
        show : bool
            Whether to show the figure.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        figure : Figure
            A row for each component.

        See Also
        --------
        plot_overlay : All channels before and after cleaning.

        Examples
        --------
        >>> from sfpca_neuro import SFPCA, datasets
        >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
        >>> model = SFPCA(4).fit(raw)
        >>> figure = model.plot_events(raw, picks=[0, 1], show=False)
        """
        from ..reporting.sensor import plot_events
        from ..viz.canvas import finish

        check_count(n_events, "n_events")
        if window is not None and not window > 0:
            raise ValueError(f"window must be a positive number of seconds, got {window!r}.")
        chosen = slice(5) if picks is None else picks
        return finish(plot_events(self._view(inst), chosen, n_events, window, title, axes), show)

    @mne.verbose
    def plot_properties(
        self,
        inst: Any,
        picks: Any = None,
        *,
        dB: bool = True,
        plot_std: bool = True,
        log_scale: bool = False,
        topomap_args: dict[str, Any] | None = None,
        psd_args: dict[str, Any] | None = None,
        figsize: tuple[float, float] | None = None,
        reject_by_annotation: bool = True,
        axes: Any = None,
        show: bool = True,
        image_args: dict[str, Any] | None = None,
        reject: Any = "auto",
        estimate: str = "power",
        verbose: bool | str | int | None = None,
    ) -> list["Figure"]:
        """Plot a component's map, epochs image, average and spectrum, in a figure each.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. Raw is cut into segments of two seconds.
        picks : int, sequence of int or None
            The components; None draws the first five.
        dB, plot_std, log_scale, topomap_args, psd_args, figsize, reject_by_annotation
            As in :meth:`mne.preprocessing.ICA.plot_properties`.
        axes : sequence of Axes or None
            For one component: an Axes for each channel type, then image, average and spectrum.
        show : bool
            Whether to show the figures.
        image_args : dict or None
            ``sigma``, ``vmin``, ``vmax``, ``cmap`` and ``colorbar`` of the epochs image.
        reject : "auto", dict or None
            Of a Raw: leave out windows above these amplitudes; ``"auto"`` takes those of the fit.
        estimate : {"power", "amplitude"}
            What the spectrum shows.
        verbose : bool, str, int or None
            MNE's logging level during the call.
        """
        from ..reporting import sensor
        from ..viz.canvas import finish

        check_choice(estimate, "estimate", ("power", "amplitude"))
        figures = sensor.plot_properties(
            sensor.without_rejected(self._view(inst), reject),
            picks,
            reject_by_annotation,
            axes,
            decibels=dB,
            plot_std=plot_std,
            log_scale=log_scale,
            amplitude=estimate == "amplitude",
            topomap_args=topomap_args or {},
            image_args=image_args or {},
            psd_args=psd_args or {},
            figsize=figsize,
        )
        finish(figures[-1], show)
        return figures

    @mne.verbose
    def plot_overlay(
        self,
        inst: Any,
        exclude: Any = None,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        on_baseline: str = "warn",
        refine: bool = True,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
        n_pca_components: None = None,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot the signals before and after cleaning. `inst` is not changed.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording. Epochs are cleaned one by one, then averaged.
        exclude : sequence of int or None
            The components to remove; None takes ``self.exclude``.
        picks : str, sequence or None
            The *channels* to draw; None draws all that were fitted.
        start, stop : float or None
            In seconds. For Raw the default is ten seconds around the largest change.
        on_baseline, refine, n_pca_components
            As in :meth:`apply`.
        title, axes, show
            As in :meth:`plot_summary`, with `axes` of shape (n_types, 2).
        verbose : bool, str, int or None
            MNE's logging level during the call.
        """
        from ..reporting.sensor import plot_overlay
        from ..viz.canvas import finish

        check_choice(on_baseline, "on_baseline", ("warn", "raise", "ignore", "reapply"))
        _check_no_pca(n_pca_components)
        view, span = self._view(inst, exclude), (start, stop)
        figure = plot_overlay(
            view, picks, span, title, axes, on_baseline=on_baseline, refine=refine
        )
        return finish(figure, show)

    @mne.verbose
    def plot_scores(
        self,
        scores: Any,
        exclude: Any = None,
        labels: Any = None,
        axhline: Any = None,
        *,
        title: str | None = "SFPCA component scores",
        figsize: tuple[float, float] | None = None,
        n_cols: int | None = None,
        axes: Any = None,
        show: bool = True,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot a bar for each component's score.

        Parameters
        ----------
        scores : array, shape (n_components,) or (n_sets, n_components)
            Such as :meth:`find_bads_eog` returns.
        exclude : sequence of int or None
            The components to mark; None takes ``self.exclude``.
        labels : str, sequence of str or None
            A name for each set of scores.
        axhline : float, sequence of float or None
            Where to draw thresholds.
        title, figsize, axes, show
            The figure's title and size, one Axes a set, and whether to show it.
        n_cols : int or None
            How many sets stand side by side.
        verbose : bool, str, int or None
            MNE's logging level during the call.
        """
        from ..viz.canvas import finish
        from ..viz.sensors.cleaning import plot_scores

        marked = self._indices(self.exclude if exclude is None else exclude, "exclude")
        options = {"labels": labels, "axhline": axhline, "title": title, "figsize": figsize}
        figure = plot_scores(
            scores, self.n_components_, marked, n_cols=n_cols, axes=axes, **options
        )
        return finish(figure, show)

    @mne.verbose
    def plot_search(
        self,
        picks: Any = None,
        *,
        axes: Any = None,
        show: bool = True,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot the candidates that tuning tried; see :func:`sfpca_neuro.viz.plot_search`."""
        from ..viz.search import plot_search

        result = self._require_fit().result
        return plot_search(result, picks, sides=("space", "time"), axes=axes, show=show)

    @mne.verbose
    def plot_neighbors(
        self,
        ch_type: str | None = None,
        *,
        show_names: bool = False,
        sphere: Any = None,
        axes: Any = None,
        show: bool = True,
        verbose: bool | str | int | None = None,
    ) -> "Figure":
        """Plot which sensors are smoothed together; see :func:`sfpca_neuro.viz.plot_operator`."""
        from ..viz.sensors.graph import plot_operator

        fit = self._require_fit()
        options: dict[str, Any] = {"ch_type": ch_type, "show_names": show_names, "sphere": sphere}
        return plot_operator(fit.laplacian, fit.info, axes=axes, show=show, **options)

    @mne.verbose
    def add_to_report(
        self,
        report: Any,
        inst: Any,
        *,
        title: str = "SFPCA",
        verbose: bool | str | int | None = None,
    ) -> None:
        """Add what was found, the cleaning, the components and the parameters to a report.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        inst : Raw, Epochs or Evoked
            The recording whose time courses are drawn.
        title : str
            The name of the section.
        verbose : bool, str, int or None
            MNE's logging level during the call.
        """
        from ..reporting.report import add_to_report

        add_to_report(report, self._view(inst), title)

    # Keeping the model.

    def copy(self) -> Self:
        """Return an independent copy of the model."""
        return deepcopy(self)

    @mne.verbose
    def save(
        self,
        path: StrPath | None = None,
        *,
        overwrite: bool = False,
        fname: StrPath | None = None,
        verbose: bool | str | int | None = None,
    ) -> Self:
        """Write the fitted model to one HDF5 file, for :func:`read_sfpca`.

        Parameters
        ----------
        path : path-like
            The file, by convention ending in ``-sfpca.h5``. If writing fails, an existing file
            is left whole.
        overwrite : bool
            Whether an existing file may be replaced.
        fname : path-like
            ICA's name for `path`.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        self : SFPCA
            The model.

        See Also
        --------
        read_sfpca : Open the file, with an example.

        Notes
        -----
        Every later release opens this file. A pickle opens only in the release that wrote it.
        """
        target = path if fname is None else fname
        if target is None or (path is not None and fname is not None):
            raise TypeError("save needs one file, as path or as fname.")
        state = {
            "fit": self._require_fit().to_state(),
            "settings": Settings.of(self).to_state(),
            "exclude": self._indices(self.exclude, "exclude"),
            "labels": self.labels_,
        }
        write_model(target, "SFPCA", state, overwrite=overwrite)
        return self

    @classmethod
    def _from_state(cls, state: dict[str, Any], version: int) -> Self:
        state = migrated(state, version)
        model = cls(**settings_from_state(state["settings"]))
        model._fit = SensorFit.from_state(state["fit"])
        model.exclude, model.labels_ = state["exclude"], state["labels"]
        return model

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

    def _repr_html_(self) -> str:
        if self._fit is None:
            return f"<p><code>{escape(repr(self))}</code></p>"
        return tables.as_html(self._fit, self._removed(None, None), self.parameter_table())

    def _require_fit(self) -> SensorFit:
        if self._fit is None:
            from .errors import NotFittedError  # scikit-learn takes a second to load

            raise NotFittedError("This SFPCA is not fitted yet. Call fit first.")
        return self._fit

    def _indices(self, components: Any, argument: str) -> list[int]:
        return component_indices(components, self.n_components_, argument)

    def _removed(self, include: Any, exclude: Any) -> list[int]:
        if include is not None and (kept := self._indices(include, "include")):
            return [index for index in range(self.n_components_) if index not in kept]
        marked = self._indices(self.exclude, "exclude")
        return sorted({*marked, *self._indices([] if exclude is None else exclude, "exclude")})

    def _mark(self, index: int, excluded: bool) -> None:
        others = [each for each in self._removed(None, None) if each != index]
        self.exclude = sorted(others + [index] * excluded)

    def _note(self, kind: str, finding: finders.Finding) -> tuple[list[int], Any]:
        kept = {key: old for key, old in self.labels_.items() if key.split("/")[0] != kind}
        self.labels_ = kept | finding.marks
        return finding.indices, finding.scores

    def _view(self, inst: Any, exclude: Any = None) -> "View":
        from ..reporting.sensor import View

        marked = self._indices(self.exclude if exclude is None else exclude, "exclude")
        return View(self._require_fit(), marked, self.labels_, inst)


def _check_no_pca(n_pca_components: object) -> None:
    if n_pca_components is not None:
        raise ValueError("n_pca_components must be None: SFPCA removes only the components named.")
