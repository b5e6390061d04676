"""The table, figures and report of a NiftiSFPCA."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..models.nifti import NiftiFit
from ..operators.temporal import half_gain_frequency
from ..viz.report import add_figure, add_table
from ..viz.table import Table
from ..viz.text import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..viz.slices import SliceView

_ROWS_A_FIGURE = 10


class NiftiViews:
    """The methods of NiftiSFPCA that show a fit."""

    def _require_fit(self) -> NiftiFit:
        raise NotImplementedError

    def parameter_table(self) -> Table:
        """List where each component lies, what it explains, and what was chosen for it.

        Returns
        -------
        table : list of dict
            One row a component. It prints as a table, and has a method ``to_csv``.
        """
        fit = self._require_fit()
        result, voxels = fit.result, np.argwhere(fit.grid.mask)
        rows = []
        for k, values in enumerate(result.u.T):
            x, y, z, _ = fit.grid.affine @ [*voxels[np.abs(values).argmax()], 1]
            rows.append(
                {
                    "component": f"SFPCA{k:03}",
                    "peak x": round(float(x), 1),
                    "peak y": round(float(y), 1),
                    "peak z": round(float(z), 1),
                    "voxels": int(np.count_nonzero(values)),
                    "variance explained": float(fit.explained_variance_ratio[k]),
                    "spatial smoothness": float(result.alpha_u[k]),
                    "spatial sparsity": float(result.sparsity_u[k]),
                    "temporal smoothness": float(result.alpha_v[k]),
                    "half gain (Hz)": half_gain_frequency(float(result.alpha_v[k]), 1 / fit.t_r),
                    "temporal sparsity": float(result.sparsity_v[k]),
                    "converged": bool(result.converged[k]),
                }
            )
        return Table(rows)

    def plot_summary(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """Draw slices through the peak of each map, beside its time course.

        Parameters
        ----------
        picks : int, sequence of int or None
            The components to draw; None draws all.
        axes : array of Axes, shape (n_picks, 2), or None
            Where to draw; None makes a new figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        Figure
        """
        from ..viz import canvas, volumes

        fit = self._require_fit()
        chosen = canvas.pick_components(picks, len(fit.sources))
        panel = volumes.Panel(fit.result.u[:, chosen], fit.sources[chosen], self._captions(chosen))
        figure = volumes.plot_panels(self._slice_view(), fit.run_lengths, fit.t_r, [panel], axes)
        return canvas.finish(figure, show)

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
        from ..viz import canvas, volumes

        maps = self._require_fit().result.u
        chosen = canvas.pick_components(picks, maps.shape[1])
        figure = volumes.plot_maps(
            self._slice_view(), maps[:, chosen], self._captions(chosen), axes
        )
        return canvas.finish(figure, show)

    def plot_search(self, picks: Any = None, *, axes: Any = None, show: bool = True) -> "Figure":
        """Plot the criterion at the candidates that tuning tried.

        The parameters are those of `plot_summary`.
        """
        from ..viz.search import plot_search

        result = self._require_fit().result
        return plot_search(result, picks, sides=("space", "time"), axes=axes, show=show)

    def add_to_report(self, report: Any, imgs: Any = None, *, title: str = "SFPCA") -> None:
        """Add the maps, the time courses and the parameters to a report.

        Parameters
        ----------
        report : mne.Report
            The report to add to.
        imgs : ignored
            The fitted time courses are drawn. It is accepted so that the call is as for SFPCA.
        title : str
            The name of the section.
        """
        import mne

        if not isinstance(report, mne.Report):
            raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")
        fit = self._require_fit()
        count = len(fit.sources)
        caption = (
            "Maps lie over the mean image, and are exactly zero wherever it shows. Time courses "
            "are at the peak voxel, in the units of the cleaned data; dotted lines separate runs."
        )
        for first in range(0, count, _ROWS_A_FIGURE):
            picks = range(first, min(first + _ROWS_A_FIGURE, count))
            part = f" {first} to {picks[-1]}" if count > _ROWS_A_FIGURE else ""
            figure = self.plot_summary(picks, show=False)
            add_figure(report, figure, f"Components{part}", caption=caption, section=title)
            if not self._slice_view().is_flat:
                figure = self.plot_components(picks, show=False)
                add_figure(report, figure, f"Axial slices{part}", section=title)
        add_table(report, self.parameter_table(), "Parameters", caption=_about(fit), section=title)

    def _slice_view(self) -> "SliceView":
        from ..viz.slices import SliceView

        fit = self._require_fit()
        return SliceView(fit.grid.mask, fit.grid.affine, fit.mean)

    def _captions(self, chosen: list[int]) -> list[str]:
        fit = self._require_fit()
        return [
            f"SFPCA{k:03} · {percent(fit.explained_variance_ratio[k])} of variance · "
            f"{percent(np.mean(fit.result.u[:, k] != 0))} of voxels"
            for k in chosen
        ]


def _about(fit: NiftiFit) -> str:
    cleaning = fit.cleaning
    steps = {
        "detrended" if cleaning.detrend else "centred": True,
        f"high-passed at {cleaning.high_pass} Hz": cleaning.high_pass,
        f"low-passed at {cleaning.low_pass} Hz": cleaning.low_pass,
        "cleaned of confounds": any(table is not None for table in fit.confounds),
        "standardised": cleaning.standardize,
    }
    return (
        f"Fitted on {fit.mean.size} voxels × {' + '.join(map(str, fit.run_lengths))} volumes "
        f"(TR {fit.t_r:g} s) in {fit.fit_time:.1f} s. Each run was "
        f"{', '.join(step for step, done in steps.items() if done)}."
    )
