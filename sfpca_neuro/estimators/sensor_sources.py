"""The methods of SFPCA that read sources from a recording, or take them out of it."""

import warnings
from collections.abc import Sequence
from typing import Any

import mne
import numpy as np

from ..adapters.sensors.containers import as_container, subtract
from ..adapters.sensors.preprocessing import project_maps
from ..adapters.sensors.recording import check_container, runs
from ..core.arrays import FloatArray
from ..core.checks import check_choice
from ..models.sensor.reading import read_sources
from .sensor_base import SensorBase
from .sensor_variance import variance_by_type


class SensorSources(SensorBase):
    """Maps, sources and cleaning of a fitted :class:`SFPCA`."""

    def get_components(self) -> FloatArray:
        """Get the spatial maps.

        Returns
        -------
        maps : ndarray of shape (n_channels, n_components)
            Rows follow `ch_names`. Each map is ±1 at its peak channel, and a map times its
            source is in the physical unit of every channel.
        """
        return self._require_fit().maps

    def get_sources(
        self,
        inst: Any,
        add_channels: Sequence[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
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

        Returns
        -------
        sources : Raw, Epochs or Evoked
            One ``misc`` channel a component, in the unit of its map's peak channel, and exactly
            zero where the component is silent. Those in `exclude` are marked as bad.
        """
        sources, names = self._read_sources(inst, start, stop), self._require_fit().component_names
        extra = [] if add_channels is None else np.ravel(add_channels).tolist()
        if not names and not extra:
            raise ValueError("The fit found no components, so there are no sources.")
        out = as_container(sources.data, names, sources.recording, sources.window, extra)
        out.info["bads"] = [names[index] for index in self._indices(self.exclude, "exclude")]
        return out

    def get_explained_variance_ratio(
        self, inst: Any, *, components: Any = None, ch_type: str | Sequence[str] | None = None
    ) -> dict[str, float]:
        """Get the share of a recording's variance that components explain together.

        This is 1 − ‖X − maps · sources‖² / ‖X‖² outside BAD spans, with each channel of X centred
        on its median, so it is right for components that are not orthogonal.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording.
        components : int or array-like of int, optional
            All by default.
        ch_type : str or list of str, optional
            All fitted types by default.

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
        ratios = variance_by_type(fit, self._read_sources(inst), chosen)
        return {kind: ratios[kind] for kind in wanted}

    @mne.verbose
    def apply(
        self,
        inst: Any,
        include: Any = None,
        exclude: Any = None,
        *,
        start: float | None = None,
        stop: float | None = None,
        on_baseline: str = "warn",
        refine: bool = True,
        verbose: bool | str | int | None = None,
    ) -> Any:
        """Remove components from a recording, in place.

        Samples where the removed sources are zero keep every bit.

        Parameters
        ----------
        inst : Raw, Epochs or Evoked
            The recording, which is loaded if it is not yet. It may be an unfiltered version of
            the fitted one.
        include : array-like of int, optional
            Keep these components and remove all others.
        exclude : array-like of int, optional
            Remove these, and those in the attribute `exclude`.
        start, stop : int or float, optional
            Of a Raw: the first sample and the one after the last, or times in seconds if float.
        on_baseline : {"warn", "raise", "ignore", "reapply"}
            What to do if `inst` is baseline-corrected, since removal can shift the baseline.
        refine : bool
            Read each removed component through a filter that suppresses all other activity.
            If False, exactly `get_components` × `get_sources` is subtracted.
        verbose : bool, str, int or None
            MNE's logging level during the call.

        Returns
        -------
        inst : Raw, Epochs or Evoked
            The same object.
        """
        fit = self._require_fit()
        check_container(inst)
        check_choice(on_baseline, "on_baseline", ("warn", "raise", "ignore", "reapply"))
        removed, recording = self._removed(include, exclude), fit.open(inst)
        window = recording.window(start, stop)
        mne.utils.logger.info(f"Removing {len(removed)} of {fit.n_components} SFPCA components")
        if not removed:
            return inst
        baseline = getattr(inst, "baseline", None)
        if baseline is not None:
            _on_baseline(on_baseline)
        if not inst.preload:
            recording = fit.open(inst.load_data())
        unmixing = fit.refined.select(removed) if refine else fit.plain
        rows = list(range(len(removed))) if refine else removed
        sources = read_sources(fit, unmixing, recording, window).data[rows]
        ordered = mne.pick_info(fit.info, fit.order, verbose="error")
        maps = project_maps(fit.physical(unmixing)[:, rows], ordered, inst.info)
        subtract(recording, window, maps, sources)
        if baseline is not None and on_baseline == "reapply":
            inst.apply_baseline(baseline)
        return inst

    def get_annotations(
        self,
        raw: Any,
        components: Any = None,
        *,
        description: str | None = None,
        min_gap: float = 0.1,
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
        min_gap : float
            Stretches of one component less than this many seconds apart become one.

        Returns
        -------
        annotations : mne.Annotations
            For ``raw.set_annotations``.
        """
        if not isinstance(raw, mne.io.BaseRaw):
            raise TypeError(f"Annotations need a Raw, got {type(raw).__name__}.")
        if not min_gap >= 0:
            raise ValueError(f"min_gap must not be negative, got {min_gap!r}.")
        chosen, sources = self._indices(components, "components"), self._read_sources(raw)
        names, spans, texts = self._require_fit().component_names, [], []
        for index in chosen:
            for first, last in sources.recording.stretches(sources.window):
                active = sources.data[index, first:last] != 0
                for begin, end in runs(~active):
                    inner = begin > 0 and end < active.size
                    active[begin:end] = inner and end - begin < min_gap * sources.sfreq
                found = [(first + begin, end - begin) for begin, end in runs(active)]
                spans += found
                texts += [description or names[index]] * len(found)
        onsets, durations = np.reshape(spans, (-1, 2)).T / sources.sfreq
        date = raw.info["meas_date"]
        return mne.Annotations(onsets + (raw.first_time if date else 0), durations, texts, date)

    def _removed(self, include: Any, exclude: Any) -> list[int]:
        if include is not None and (kept := self._indices(include, "include")):
            return [index for index in range(self.n_components_) if index not in kept]
        marked = self._indices(self.exclude, "exclude")
        return sorted({*marked, *self._indices([] if exclude is None else exclude, "exclude")})


def _on_baseline(action: str) -> None:
    message = (
        "The data are baseline-corrected, and removing components can shift the baseline. "
        'Pass on_baseline="reapply" to correct it again, or "ignore".'
    )
    if action == "raise":
        raise ValueError(message)
    if action == "warn":
        warnings.warn(message, RuntimeWarning, stacklevel=4)
