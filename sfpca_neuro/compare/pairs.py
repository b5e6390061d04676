"""An SFPCA fit beside an ICA of the same data, pair by pair."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .._names import component_name
from ..core.arrays import FloatArray, IntArray, blocks
from ..viz.report import add_figure, add_table
from ..viz.table import Table, html_table, text_table
from .matching import Matching, assign, correlate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND = (
    "r: correlation within a pair. Zeros: share of entries that are exactly zero. "
    "Roughness: xᵀΩx / xᵀx of the time course, with Ω the squared second differences. "
    "Variance: share of the data's variance that the component explains on its own."
)


@dataclass(frozen=True)
class Components:
    """The components of one method: the data are modelled as ``maps @ sources``.

    Attributes
    ----------
    maps : ndarray, shape (n_channels, n_components)
        Spatial patterns.
    sources : ndarray, shape (n_components, n_samples)
        Time courses.
    variance : ndarray, shape (n_components,)
        The share of the data's variance that each explains on its own.
    indices : ndarray of int, shape (n_components,)
        The number that each has in its own model.
    fit_time : float or None
        Seconds that the fit took, if known.
    """

    maps: FloatArray
    sources: FloatArray
    variance: FloatArray
    indices: IntArray
    fit_time: float | None = None

    @classmethod
    def of(
        cls, data: Any, maps: FloatArray, sources: FloatArray, fit_time: float | None = None
    ) -> "Components":
        """Measure components against the (n_channels, n_samples) data that they model."""
        centred = sources - sources.mean(axis=1, keepdims=True)
        total, shared = 0.0, np.zeros(len(sources))
        for rows in blocks(len(data), max(1, 2**22 // data.shape[1])):
            block = np.array(data[rows], dtype=np.float64)
            block -= block.mean(axis=1, keepdims=True)
            total += float(np.vdot(block, block))
            shared += np.sum(maps[rows] * (block @ centred.T), axis=0)
        own = np.sum(maps**2, axis=0) * np.sum(centred**2, axis=1)
        variance = (2 * shared - own) / (total or 1.0)
        return cls(maps, sources, variance, np.arange(len(sources)), fit_time)

    def take(self, positions: IntArray, signs: FloatArray | None = None) -> "Components":
        """Return some of the components, each with map and time course multiplied by its sign."""
        flip = np.ones(len(positions)) if signs is None else signs
        return replace(
            self,
            maps=self.maps[:, positions] * flip,
            sources=self.sources[positions] * flip[:, np.newaxis],
            variance=self.variance[positions],
            indices=self.indices[positions],
        )


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What :func:`sfpca_neuro.compare_with_ica` returns. Printing it gives the table.

    Attributes
    ----------
    sfpca, ica : Components
        The matched components, pair by pair, with the signs of ICA's aligned.
    map_correlation, time_correlation : ndarray, shape (n_pairs,)
        The correlations within each pair.
    table : Table
        One dict a pair. It prints, shows in a notebook, and has ``to_csv``.
    n_ica_components : int
        How many ICA components there were to match from.
    note : str
        Anything to know about the ICA fit, such as that it did not converge.
    method : str
        The name of the method in ICA's place.
    """

    sfpca: Components
    ica: Components
    map_correlation: FloatArray
    time_correlation: FloatArray
    table: Table
    n_ica_components: int
    note: str
    _draw: Callable[..., "Figure"] = field(repr=False)
    method: str = field(default="ICA", kw_only=True)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """The number of the SFPCA component and of the ICA component in each pair."""
        return list(zip(self.sfpca.indices.tolist(), self.ica.indices.tolist(), strict=True))

    def plot(self, *, axes: Any = None, show: bool = True, **options: Any) -> "Figure":
        """Draw each pair in a row: SFPCA's map and time course, then ICA's.

        Parameters
        ----------
        axes : array of Axes or None
            Where to draw: a row for each pair, with an Axes for each map and time course.
        show : bool
            Whether to show the figure.
        **options
            For EEG and MEG: ``start``, ``stop``, ``ch_type``, ``sphere`` and ``title``, as in
            :meth:`sfpca_neuro.SFPCA.plot_summary`.

        Returns
        -------
        Figure
        """
        return self._draw(self, axes=axes, show=show, **options)

    def add_to_report(self, report: Any, *, title: str = "SFPCA and ICA") -> None:
        """Add the figure and the table to an :class:`mne.Report`, in a section called `title`."""
        add_figure(report, self.plot(show=False), "Matched components", section=title)
        add_table(report, self._by_method(), "The pairs", caption=self._caption(), section=title)

    def _by_method(self) -> Table:
        """The table with two rows a pair, which is narrow enough to read."""
        rows = Table()
        for pair in self.table:
            for method in ("SFPCA", self.method):
                shared = {
                    key: "" if method == "SFPCA" else pair[key] for key in ("map r", "time r")
                }
                own = {
                    key.removeprefix(f"{method} "): value
                    for key, value in pair.items()
                    if key.startswith(f"{method} ")
                }
                rows.append({"component": component_name(pair[method], method)} | shared | own)
        return rows

    def _caption(self) -> str:
        return f"{self._heading()} {_LEGEND}"

    def _heading(self) -> str:
        matched = f"Matched from {self.n_ica_components} {self.method} components."
        return f"{matched} {self.note}".strip()

    def __repr__(self) -> str:
        return f"{self._heading()}\n{text_table(self._by_method())}"

    def _repr_html_(self) -> str:
        return f"{html_table(self._by_method())}<p><small>{escape(self._caption())}</small></p>"


def match_jointly(
    reference: Components, other: Components, scales: FloatArray | None = None
) -> tuple[Matching, FloatArray, FloatArray]:
    """Match by the mean of map and time correlation; return the pairs and the two correlations.

    Maps are first divided by `scales` (n_channels,), so that every channel type counts.
    """
    size = 1.0 if scales is None else scales[:, np.newaxis]
    map_r = correlate(reference.maps / size, other.maps / size)
    time_r = correlate(reference.sources.T, other.sources.T)
    # A component's map and time course flip together, so the two are added with their signs.
    match = assign((map_r + time_r) / 2)
    pairs = match.reference, match.other
    return match, map_r[pairs] * match.signs, time_r[pairs] * match.signs


def pair_up(
    sfpca: Components,
    ica: Components,
    *,
    omega_time: Any,
    draw: Callable[..., "Figure"],
    scales: FloatArray | None = None,
    note: str = "",
    method: str = "ICA",
) -> Comparison:
    """Match the components of the two methods, and tabulate the pairs.

    `omega_time` (n_samples, n_samples) measures roughness, and ``draw(comparison, *, axes,
    show)`` makes the figure. `scales` is as in :func:`match_jointly`.
    """
    match, map_r, time_r = match_jointly(sfpca, ica, scales)
    ours, theirs = sfpca.take(match.reference), ica.take(match.other, match.signs)
    columns: dict[str, Any] = {
        "SFPCA": ours.indices,
        method: theirs.indices,
        "map r": map_r,
        "time r": time_r,
    }
    measures = {"SFPCA": _measures(ours, omega_time), method: _measures(theirs, omega_time)}
    for name in measures["SFPCA"]:
        columns |= {f"{owner} {name}": values[name] for owner, values in measures.items()}
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    table = Table(dict(zip(columns, row, strict=True)) for row in rows)
    return Comparison(
        ours, theirs, map_r, time_r, table, len(ica.indices), note, draw, method=method
    )


def _measures(components: Components, omega_time: Any) -> dict[str, Any]:
    sources = components.sources
    energy = np.sum(sources**2, axis=1)
    curvature = np.sum(sources.T * (omega_time @ sources.T), axis=0)
    return {
        "time zeros": np.mean(sources == 0, axis=1),
        "map zeros": np.mean(components.maps == 0, axis=0),
        "roughness": curvature / np.where(energy > 0, energy, np.nan),
        "variance": components.variance,
        "fit time (s)": [components.fit_time] * len(sources),
    }
