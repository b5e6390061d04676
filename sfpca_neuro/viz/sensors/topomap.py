"""One spatial pattern on the sensors: MNE's topomap wherever a scalp map makes sense."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle
from mne.io.constants import FIFF

from ...core.arrays import FloatArray
from ...operators.sensors import is_located
from ..canvas import DIVERGING, FAINT, MUTED
from ..text import format_cell, plain
from .sites import Sites, find_sites, principal_plane
from .units import unit_of

_GRADIOMETERS = ("grad", "planar1", "planar2")
_ON_THE_HEAD = ("eeg", "csd", "mag", *_GRADIOMETERS)
_HEAD_RADIUS = 0.095
_BAR, _SHADES = (1.04, 0.14, 0.05, 0.6), 64  # of a colour bar; its place is in shares of the map
_FEW = 5  # sensors, as of a headband: a scalp map would be nearly all guesswork


class SensorLayout:
    """Draws vectors that hold one value for each channel of `info`.

    `scales` (n_channels,) is the typical size of each channel, by which types are compared.

    Attributes
    ----------
    ch_types : list of str
        The channel types, each of which has a map of its own.
    channels : dict
        The indices of the channels of each type.
    """

    def __init__(self, info: Any, scales: FloatArray | None = None) -> None:
        self.info = info
        self._scales = np.ones(len(info["chs"])) if scales is None else scales
        types = np.array(info.get_channel_types())
        self.ch_types: list[str] = list(dict.fromkeys(types.tolist()))
        self.channels = {kind: np.flatnonzero(types == kind) for kind in self.ch_types}
        self.sites = {kind: find_sites(info, self.channels[kind], kind) for kind in self.ch_types}
        # Either gradiometer of each pair can be drawn alone, and then keeps its sign.
        for kind in ("planar1", "planar2") if "grad" in self.ch_types else ():
            if (rows := mne.pick_types(info, meg=kind, ref_meg=False, exclude=[])).size:
                self.channels[kind], self.sites[kind] = rows, find_sites(info, rows, "mag")
        self._heads = {
            kind: _site_info(info, self.sites[kind], kind)
            for kind in self.sites
            if kind in _ON_THE_HEAD and self._spans_an_area(kind)
        }

    def pick_types(self, ch_type: str | None) -> list[str]:
        """Return the types to draw: `ch_type` alone, or all for None."""
        if ch_type is not None and ch_type not in self.ch_types and ch_type not in self.sites:
            raise ValueError(f"ch_type must be one of {self.ch_types}, not {ch_type!r}.")
        return self.ch_types if ch_type is None else [ch_type]

    def at_strongest(
        self, spatial: FloatArray, source: FloatArray, ch_types: list[str]
    ) -> tuple[FloatArray, str]:
        """Return a time course as large as at its map's strongest channel, and the unit."""
        size = np.abs(spatial)
        kind = max(ch_types, key=lambda kind: (size / self._scales)[self.channels[kind]].max())
        unit = unit_of(kind)
        return source * float(size[self.channels[kind]].max() * unit.factor), unit.symbol

    def draw(
        self,
        ax: Axes,
        values: FloatArray,
        ch_type: str,
        *,
        colorbar: bool = False,
        show_names: bool = False,
        cbar_fmt: str | None = None,
        **topomap_args: Any,
    ) -> None:
        """Draw the channels of one type from `values` (n_channels,), given in SI units.

        White is always zero. Channels without a position are left off a map; where there can
        be no map, every channel gets a bar. `topomap_args` go to :func:`mne.viz.plot_topomap`.
        """
        unit, sites = unit_of(ch_type), self.sites[ch_type]
        size = np.abs(values) / self._scales
        # Rounding errors would otherwise be scaled up into a pattern.
        values = np.where(size > 1e-10 * size.max(), values, 0.0) * unit.factor
        channels = self.channels[ch_type]
        on_a_grid = ch_type == "ecog" and self._spans_an_area(ch_type)
        if ch_type not in self._heads and not on_a_grid:
            names = [self.info["ch_names"][index] for index in channels]
            _draw_bars(ax, values[channels], names, unit.symbol if colorbar else None, show_names)
            return
        shown = sites.merge(values)
        limit = float(np.abs(shown).max()) or 1.0
        low, high = topomap_args.pop("vlim", (None, None))
        vlim = (-limit if low is None else low, limit if high is None else high)
        names = [plain(self.info["ch_names"][group[0]]) for group in sites.members]
        options: dict[str, Any] = {"cmap": DIVERGING, "names": names if show_names else None}
        options |= topomap_args
        if options.get("extrapolate") == "auto":
            del options["extrapolate"]
        if options.get("cnorm") is not None:
            vlim = options["cnorm"].vmin, options["cnorm"].vmax
        if on_a_grid:
            image = _draw_contacts(ax, shown, sites, vlim, options["cmap"], options["names"])
        else:
            image = self._draw_head(ax, shown, ch_type, vlim, options)
        if colorbar and shown.any():
            _add_colorbar(ax, image, unit.symbol, cbar_fmt, from_zero=sites.note == "RMS")
        ax.set_xlabel(self._footnote(values, ch_type), fontsize=7, color=MUTED, labelpad=1)
        # Matplotlib would otherwise lay out empty axes, several times over.
        ax.xaxis.set_visible(bool(ax.get_xlabel()))
        ax.yaxis.set_visible(False)

    def draw_sites(self, ax: Axes, ch_type: str, sphere: Any = None) -> FloatArray:
        """Draw the bare sensors of one type, and return where each site fell, (n_sites, 2)."""
        if ch_type in self._heads:
            sphere = _default_sphere(ch_type) if sphere is None else sphere
            with mne.use_log_level("error"):
                mne.viz.plot_sensors(
                    self._heads[ch_type], axes=ax, sphere=sphere, pointsize=8, show=False
                )
            return np.asarray(ax.collections[-1].get_offsets())
        plane, _ = principal_plane(self.sites[ch_type].positions)
        ax.scatter(plane[:, 0], plane[:, 1], s=8, color="black", zorder=3)
        ax.set(xticks=[], yticks=[], frame_on=False)
        ax.set_aspect("equal", adjustable="datalim")
        return plane

    def _footnote(self, values: FloatArray, ch_type: str) -> str:
        """Say what a map shows, where that is not plain, and if it leaves out its own peak."""
        channels, note = self.channels[ch_type], self.sites[ch_type].note
        lines = []
        if note or len(self.ch_types) > 1:
            lines.append(unit_of(ch_type).label + (f" ({note})" if note else ""))
        peak = channels[np.abs(values[channels]).argmax()]
        if values[peak] and not is_located(self.info["chs"][peak]["loc"][np.newaxis, :3])[0]:
            lines.append(f"peak on {plain(self.info['ch_names'][peak])}\n(not on the map)")
        return "\n".join(lines)

    def _spans_an_area(self, ch_type: str) -> bool:
        points = self.sites[ch_type].positions
        # A map of a few located channels among many would hide most of the pattern.
        if len(points) < max(4, len(self.channels[ch_type]) / 6):
            return False
        if ch_type in _ON_THE_HEAD:
            if len(points) <= _FEW:
                return False
            points = points * [1, 1, 0]  # Seen from above, an arc over the head is a line.
        return principal_plane(points)[1] > 0.08

    def _draw_head(
        self,
        ax: Axes,
        shown: FloatArray,
        ch_type: str,
        vlim: tuple[float, float],
        options: dict[str, Any],
    ) -> ScalarMappable:
        head = self._heads[ch_type]
        whole = ch_type in ("eeg", "csd") and _covers_the_scalp(self.sites[ch_type].positions)
        # None at zero, where it would trace the rounding errors of a sparse map.
        levels = np.linspace(*vlim, 6)[1:-1] if np.ptp(shown) else 0
        defaults = {"extrapolate": "head" if whole else "local", "contours": levels}
        if options.get("sphere") is None:
            options["sphere"] = _default_sphere(ch_type)
        with mne.use_log_level("error"):
            image, contours = mne.viz.plot_topomap(
                shown, head, axes=ax, vlim=vlim, show=False, **(defaults | options)
            )
        if contours is not None:
            contours.set(alpha=0.35, linewidth=0.4)
        for dots in ax.findobj(PathCollection):
            dots.set(sizes=[min(1.5, 80 / len(shown))], linewidth=0, facecolor="black")
        for line in ax.lines:
            line.set_linewidth(0.8)
        return image


def _default_sphere(ch_type: str) -> float | None:
    # MNE would fit the head shape, which is not in the frame of the MEG sensors.
    return _HEAD_RADIUS if ch_type in ("mag", *_GRADIOMETERS) else None


def _covers_the_scalp(positions: FloatArray) -> bool:
    """Whether the electrodes surround the vertex, so that colour may reach the outline."""
    off_axis = np.hypot(positions[:, 0], positions[:, 1])
    outer = positions[off_axis > 0.5 * np.linalg.norm(positions, axis=1)]
    if len(outer) < 4:
        return False
    azimuth = np.sort(np.arctan2(outer[:, 1], outer[:, 0]))
    return bool(np.diff(azimuth, append=azimuth[0] + 2 * np.pi).max() < np.radians(100))


def _site_info(info: Any, sites: Sites, ch_type: str) -> Any:
    """Return an Info with one channel a site, which MNE draws without merging or refusing."""
    head = mne.pick_info(info, [group[0] for group in sites.members], verbose="error")
    head["bads"] = []
    radius = np.median(np.linalg.norm(sites.positions, axis=1))
    for channel in head["chs"]:
        if not 0.04 < radius < 0.3:  # Positions that were not stored in metres.
            channel["loc"][:3] *= _HEAD_RADIUS / radius
        if ch_type in _GRADIOMETERS:
            channel.update(unit=FIFF.FIFF_UNIT_T, coil_type=FIFF.FIFFV_COIL_POINT_MAGNETOMETER)
    return head


def _draw_contacts(
    ax: Axes,
    shown: FloatArray,
    sites: Sites,
    vlim: tuple[float, float],
    cmap: Any,
    names: list[str] | None,
) -> ScalarMappable:
    plane, _ = principal_plane(sites.positions)
    dots = ax.scatter(
        plane[:, 0],
        plane[:, 1],
        c=shown,
        s=min(60, 2000 / len(shown)),
        cmap=cmap,
        norm=Normalize(*vlim),
        edgecolors=MUTED,
        linewidths=0.3,
    )
    for place, name in zip(plane, names or [], strict=False):
        ax.annotate(name, place, fontsize=6, ha="center", va="center")
    ax.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
    ax.margins(0.1)
    return dots


def _draw_bars(
    ax: Axes, values: FloatArray, names: list[str], unit: str | None, show_names: bool
) -> None:
    limit = float(np.abs(values).max()) or 1.0
    places = np.arange(len(values))
    ax.bar(places, values, width=0.85, color=np.where(values > 0, "#b2182b", "#2166ac"))
    ax.axhline(0, color=FAINT, linewidth=0.6)
    show_names = show_names or len(values) <= _FEW
    named = places if show_names else [int(np.abs(values).argmax())]
    labels = [plain(names[index]) for index in named]
    ax.set_xticks(named, labels, fontsize=7, rotation=90 if show_names else 0)
    ax.set_ylim(-1.05 * limit, 1.05 * limit)
    ax.spines[["top", "left", "bottom"]].set_visible(False)
    ax.yaxis.tick_right()
    ax.tick_params(length=1.5, pad=1)
    ticks = [-limit, 0, limit] if unit else []
    ax.set_yticks(ticks, [_tick(value) if value else f"0 {unit}" for value in ticks], fontsize=7)


def _add_colorbar(
    ax: Axes, image: ScalarMappable, unit: str, style: str | None, *, from_zero: bool
) -> None:
    """Drawn in `ax` itself: Matplotlib's, with axes of its own, takes as long as the map."""
    low, high = image.get_clim()
    low = max(low, 0) if from_zero else low
    left, bottom, width, height = _BAR
    beside: dict[str, Any] = {"transform": ax.transAxes, "clip_on": False}
    edges = np.linspace(bottom, bottom + height, _SHADES + 1)
    corners = np.stack(np.meshgrid([left, left + width], edges), axis=-1)
    shades = image.to_rgba(np.linspace(low, high, _SHADES))
    ax.add_artist(QuadMesh(corners, facecolors=shades, antialiased=False, lw=0, **beside))
    ax.add_artist(Rectangle((left, bottom), width, height, fill=False, lw=0.4, **beside))
    ax.text(left, bottom + height + 0.07, unit, fontsize=7, va="bottom", **beside)
    for value in [low, 0, high] if low < 0 < high else [low, high]:
        level = float(np.interp(value, [low, high], edges[[0, -1]]))
        label = style % value if style else _tick(value)
        ax.text(left + width + 0.02, level, label, fontsize=7, va="center", **beside)


def _tick(value: float) -> str:
    rounded = value if 100 <= abs(value) < 1e5 else float(f"{value:.2g}")
    return format_cell(rounded).replace("-", "−")
