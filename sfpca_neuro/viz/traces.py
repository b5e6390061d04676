"""Time courses in which exact zeros, joins and gaps can be seen."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from mne.io import BaseRaw
from numpy.typing import ArrayLike

from ..core.arrays import BoolArray, FloatArray, IntArray
from .canvas import FAINT, INK, is_offscreen

_BINS = 3000
_PIXELS = 1200  # across a time course in a report
_MOST_BOUNDARIES = 100


@dataclass(frozen=True)
class Timeline:
    """When each column of a matrix was recorded.

    Attributes
    ----------
    times : ndarray, shape (n_samples,)
        Seconds, increasing. Epochs are laid end to end.
    starts : ndarray of int
        The column at which each contiguous segment starts.
    sfreq : float
        Samples per second.
    epoch_times : ndarray or None
        The times within one epoch, if the segments are epochs.
    """

    times: FloatArray
    starts: IntArray
    sfreq: float
    epoch_times: FloatArray | None = None

    @classmethod
    def of(cls, inst: Any, times: FloatArray, lengths: ArrayLike, sfreq: float) -> "Timeline":
        """Describe samples of an MNE object, which come in segments of the given lengths."""
        sizes = np.asarray(lengths, dtype=np.intp)
        starts = np.cumsum(sizes) - sizes
        if isinstance(inst, BaseRaw):
            return cls(times, starts, sfreq)
        within = inst.times[0] + np.arange(sizes[0]) / sfreq
        return cls(within if len(sizes) == 1 else times, starts, sfreq, within)

    def keep(self, good: BoolArray) -> "Timeline":
        """Return the timeline of the `good` samples, with a new segment after each gap."""
        first = np.r_[True, ~good[:-1]]
        first[self.starts] = True
        return replace(self, times=self.times[good], starts=np.flatnonzero(first[good]))

    @property
    def label(self) -> str:
        """The label of the time axis."""
        if self.epoch_times is None or len(self.starts) == 1:
            return "Time (s)"
        return f"Time (s), {len(self.starts)} epochs end to end"

    def limits(self, start: float | None, stop: float | None) -> tuple[float, float]:
        """Return the span to show, in seconds."""
        for name, value in (("start", start), ("stop", stop)):
            if value is not None and not isinstance(value, Real):
                raise TypeError(f"{name} must be a time in seconds, not {value!r}.")
        first, last = float(self.times[0]), float(self.times[-1]) + 1 / self.sfreq
        low = first if start is None else max(start, first)
        high = last if stop is None else min(stop, last)
        if not low < high:
            raise ValueError(
                f"start={start} and stop={stop} leave nothing of {first:g} to {last:g} s to draw."
            )
        return low, high


def draw_trace(
    ax: Axes, times: FloatArray, values: FloatArray, *, starts: ArrayLike = (), color: str = INK
) -> None:
    """Draw one time course: exact zeros as a broad grey line, all else as a thin coloured one.

    Parameters
    ----------
    ax : Axes
        Where to draw.
    times, values : ndarray, shape (n_samples,)
        The samples; NaN leaves a gap.
    starts : sequence of int
        The samples at which a segment starts. No line joins two segments.
    color : str
        The colour of the non-zero parts.
    """
    joins = np.asarray(starts, dtype=np.intp)
    joins = joins[joins > 0]
    # A long recording's courses stay in single precision, and are copied only to part them.
    drawn_times = np.asarray(times, dtype=float)
    drawn = np.asarray(values, dtype=np.result_type(values.dtype, np.float32))
    if joins.size:
        drawn_times = np.insert(drawn_times, joins, times[joins])
        drawn = np.insert(drawn, joins, np.nan)
    zero = drawn == 0
    active = ~zero & ~np.isnan(drawn)
    # A pulse is drawn down to the zeros on either side of it.
    attached = active.copy()
    attached[1:] |= active[:-1]
    attached[:-1] |= active[1:]
    baseline = {"color": FAINT, "linewidth": 2.2, "solid_capstyle": "butt", "gid": "zero"}
    _draw_thinned(ax, drawn_times, np.where(zero, drawn, np.nan), baseline)
    # Above the axis line, which would hide an event in the first samples.
    pulses = {"color": color, "linewidth": 0.9, "snap": False, "gid": "active", "zorder": 3}
    _draw_thinned(ax, drawn_times, np.where(attached, drawn, np.nan), pulses)
    if 0 < joins.size <= _MOST_BOUNDARIES:
        ax.vlines(
            times[joins],
            0,
            1,
            transform=ax.get_xaxis_transform(),
            colors=FAINT,
            linewidths=0.6,
            linestyles=":",
            zorder=0,
            gid="boundaries",
        )


def _draw_thinned(ax: Axes, times: FloatArray, values: FloatArray, style: dict[str, Any]) -> None:
    bins = _PIXELS if is_offscreen() else _BINS
    (line,) = ax.plot(*envelope(times, values, times[0], times[-1], bins), **style)
    if len(times) > 2 * _BINS and not is_offscreen():
        # Zooming in brings the samples back.
        ax.callbacks.connect(
            "xlim_changed", lambda ax: line.set_data(*envelope(times, values, *ax.get_xlim()))
        )


def envelope(
    times: FloatArray, values: FloatArray, start: float, stop: float, bins: int = _BINS
) -> tuple[FloatArray, FloatArray]:
    """Return the samples from `start` to `stop` or, if they are many, each bin's extremes."""
    first, last = np.searchsorted(times, sorted((start, stop)))
    window = slice(max(first - 1, 0), last + 1)
    times, values = times[window], values[window]
    if len(times) <= 2 * bins:
        return times, values
    edges = np.linspace(times[0], times[-1], bins + 1)
    firsts = np.searchsorted(times, edges[:-1])
    extremes = np.column_stack([np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)])
    extremes[np.diff(firsts, append=len(times)) == 0] = np.nan
    return np.repeat((edges[:-1] + edges[1:]) / 2, 2), extremes.ravel()
