"""The plotting methods of the SFPCA estimator."""

from html import escape
from typing import TYPE_CHECKING, Any

from ..viz.table import html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SensorPlots:
    """Figures of a fitted :class:`SFPCA`; Matplotlib is loaded when the first is drawn.

    In every method `picks` chooses components (an index or several; None for all), `axes` are
    Matplotlib Axes to draw in instead of a new figure, and `show` shows the figure.
    """

    def plot_components(
        self: Any,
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
        **topomap_args: Any,
    ) -> "Figure":
        """Plot each component's map at its peak, in physical units, one for each channel type.

        Parameters
        ----------
        picks : int, sequence of int or None
            The components; None draws all.
        ch_type : str or None
            The channel type; None draws each.
        inst : Raw, Epochs, Evoked or None
            If given, a click on a map opens :meth:`plot_properties`.
        colorbar, show_names : bool
            Whether to add a scale to each map, and the channel names.
        size, nrows, ncols, title
            As in :meth:`mne.preprocessing.ICA.plot_components`.
        axes : array of Axes, shape (n_picks, n_types), or None
            Where to draw.
        show : bool
            Whether to show the figure.
        **topomap_args
            For :func:`mne.viz.plot_topomap`: ``sphere``, ``contours``, ``vlim`` and so on.
        """
        from ..views import sensor as views
        from ..viz import canvas
        from ..viz.sensors import components

        fit = self._require_fit()
        chosen = canvas.pick_components(picks, self.n_components_)
        figure, drawn = components.plot_maps(
            views.layout_of(self),
            (fit.maps * fit.peak_amplitudes)[:, chosen],
            [views.name_of(self, index) for index in chosen],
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

        def open_properties(event: Any) -> None:
            if event.inaxes in drawn:
                position = drawn.index(event.inaxes) * len(chosen) // len(drawn)
                self.plot_properties(inst, chosen[position])

        if inst is not None:
            figure.canvas.mpl_connect("button_press_event", open_properties)
        return canvas.finish(figure, show)

    def plot_sources(
        self: Any,
        inst: Any,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        *,
        reject_by_annotation: bool = True,
        title: str | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot the time courses, with exact zeros in grey.

        The parameters are those of :meth:`plot_summary`, but `axes` holds one Axes a component.
        """
        options = {"start": start, "stop": stop, "title": title, "axes": axes, "with_maps": False}
        return self._plot_rows(inst, picks, reject_by_annotation, show, options)

    def plot_summary(
        self: Any,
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
    ) -> "Figure":
        """Plot each map beside its time course.

        Above each stand the variance it explained in the fit, the share of `inst` in which it
        is not zero, and the frequency that its smoothing halves.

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
        """
        options = {"start": start, "stop": stop, "title": title, "axes": axes}
        options |= {"ch_type": ch_type, "sphere": sphere}
        return self._plot_rows(inst, picks, reject_by_annotation, show, options)

    def plot_properties(
        self: Any,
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
        """
        from ..views import sensor as views
        from ..viz import canvas
        from ..viz.sensors import properties

        layout = views.layout_of(self)
        chosen = canvas.pick_components(slice(5) if picks is None else picks, self.n_components_)
        if axes is not None and len(chosen) > 1:
            raise ValueError("axes can take one component only; choose it with picks.")
        timeline, panel = views.read_panel(self, inst, chosen, reject_by_annotation)
        figures = [
            properties.plot_properties(
                layout,
                timeline,
                panel,
                position,
                half_gain=views.half_gain_of(self, index),
                decibels=dB,
                plot_std=plot_std,
                log_scale=log_scale,
                topomap_args=topomap_args or {},
                psd_args=psd_args or {},
                figsize=figsize,
                axes=axes,
            )
            for position, index in enumerate(chosen)
        ]
        canvas.finish(figures[-1], show)
        return figures

    def plot_overlay(
        self: Any,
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
        on_baseline, refine
            As in :meth:`apply`.
        title, axes, show
            As in :meth:`plot_summary`, with `axes` of shape (n_types, 2).
        """
        from ..views.sensor import plot_overlay
        from ..viz.canvas import finish

        self._require_fit()
        options = {"on_baseline": on_baseline, "refine": refine}
        figure = plot_overlay(self, inst, exclude, picks, (start, stop), title, axes, **options)
        return finish(figure, show)

    def plot_scores(
        self: Any,
        scores: Any,
        exclude: Any = None,
        labels: Any = None,
        axhline: Any = None,
        *,
        title: str | None = "SFPCA component scores",
        figsize: tuple[float, float] | None = None,
        axes: Any = None,
        show: bool = True,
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
        """
        from ..viz import canvas
        from ..viz.sensors import cleaning

        self._require_fit()
        marked = self.exclude if exclude is None else exclude
        options = {"labels": labels, "axhline": axhline, "title": title, "figsize": figsize}
        figure = cleaning.plot_scores(scores, self.n_components_, marked, axes=axes, **options)
        return canvas.finish(figure, show)

    def plot_search(
        self: Any, picks: Any = None, *, axes: Any = None, show: bool = True
    ) -> "Figure":
        """Plot the candidates that tuning tried; see :func:`sfpca_neuro.viz.plot_search`."""
        from ..viz.search import plot_search

        result = self._require_fit().result
        return plot_search(result, picks, sides=("space", "time"), axes=axes, show=show)

    def plot_neighbors(
        self: Any,
        ch_type: str | None = None,
        *,
        show_names: bool = False,
        sphere: Any = None,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Plot which sensors are smoothed together; see :func:`sfpca_neuro.viz.plot_operator`."""
        from ..viz.sensors.graph import plot_operator

        fit = self._require_fit()
        options: dict[str, Any] = {"ch_type": ch_type, "show_names": show_names, "sphere": sphere}
        return plot_operator(fit.laplacian, fit.info, axes=axes, show=show, **options)

    def add_to_report(self: Any, report: Any, inst: Any, *, title: str = "SFPCA") -> None:
        """Add the summary, the parameters and, if any are excluded, the cleaning to a report.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        inst : Raw, Epochs or Evoked
            The recording whose time courses are drawn.
        title : str
            The name of the section.
        """
        from ..views.sensor import add_to_report

        add_to_report(self, report, inst, title)

    def _plot_rows(
        self: Any, inst: Any, picks: Any, skip_bad: bool, show: bool, options: dict[str, Any]
    ) -> "Figure":
        from ..views import sensor as views
        from ..viz import canvas
        from ..viz.sensors import components

        layout = views.layout_of(self)
        chosen = canvas.pick_components(picks, self.n_components_)
        timeline, panel = views.read_panel(self, inst, chosen, skip_bad)
        return canvas.finish(components.plot_panels(layout, timeline, [panel], **options), show)

    def _describe_data(self: Any) -> str:
        size = f"{len(self.ch_names)} channels × {self.n_samples_} samples"
        return f"Fitted on {size} at {self.sfreq_:g} Hz in {self.fit_time_:.2g} s."

    def _repr_html_(self: Any) -> str:
        if self.ch_names is None:
            return f"<p><code>{escape(repr(self))}</code></p>"
        excluded = escape(", ".join(str(index) for index in self.exclude) or "none")
        return (
            f"<p><b>SFPCA</b>, {self.n_components_} components. {self._describe_data()} "
            f"Excluded: {excluded}.</p>{html_table(self.parameter_table())}"
        )
