"""The list of a recording's events, and its forms for MNE, pandas and BIDS."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import mne
import numpy as np

from .._files import StrPath, write_csv
from ..core.arrays import IntArray
from ..pipelines.sensor.events import measure_events
from ..pipelines.sensor.reading import Sources
from ..pipelines.sensor.state import SensorFit
from ..viz.table import Table, html_table, text_table

COLUMNS = ("component", "label", "time", "onset", "duration", "amplitude", "strength")


class EventTable(Table):
    """The events that :meth:`SFPCA.get_events` found: a list with a dict for each, in time order.

    It prints as a table, and a slice of it is an `EventTable` too. The keys are:

    ``"component"``, ``"label"``
        The number of the event's component, and its label.
    ``"time"``, ``"onset"``, ``"duration"``
        Its peak, its beginning and its length in seconds, as in ``inst.times``. It lasts while
        its source's envelope is above a quarter of the peak.
    ``"amplitude"``
        How far the recording is from its local median at that peak, at the component's strongest
        channel, in that channel's unit (volts for EEG).
    ``"strength"``
        How clearly it was detected: 1 is the component's threshold.
    ``"epoch"``
        Of Epochs, the index of its epoch.
    """

    def __init__(self, rows: Iterable[dict[str, Any]] = (), inst: Any = None) -> None:
        super().__init__(rows)
        self._is_raw = isinstance(inst, mne.io.BaseRaw)
        self._columns = [*COLUMNS, *["epoch"] * isinstance(inst, mne.BaseEpochs)]
        if self._is_raw:
            self._sfreq, self._date = float(inst.info["sfreq"]), inst.info["meas_date"]
            self._first_samp = int(inst.first_samp)

    def __repr__(self) -> str:
        return text_table(self._shown())

    def _repr_html_(self) -> str:
        return html_table(self._shown())

    def __getitem__(self, key: Any) -> Any:
        rows = super().__getitem__(key)
        return self._with_rows(rows) if isinstance(key, slice) else rows

    def copy(self) -> "EventTable":
        """Get a table with the same rows, to sort or to shorten."""
        return self._with_rows(self)

    def where(self, keep: Callable[[dict[str, Any]], Any]) -> "EventTable":
        """Get the rows for which a function is true.

        Parameters
        ----------
        keep : callable
            Such as ``lambda row: row["duration"] > 0.5``.

        Returns
        -------
        table : EventTable
            Those rows.
        """
        return self._with_rows(filter(keep, self))

    @property
    def event_id(self) -> dict[str, int]:
        """The codes of `to_events`, by label and component, as :class:`mne.Epochs` takes them."""
        pairs = sorted({(row["component"], row["label"]) for row in self})
        return {f"{label}/{component}": component + 1 for component, label in pairs}

    def to_events(self) -> IntArray:
        """Get the peaks as events for :class:`mne.Epochs`.

        Returns
        -------
        events : ndarray of shape (n_events, 3)
            The samples count from the start of the acquisition, as MNE's do, so ``first_samp`` is
            included. The code is the number of the component plus one; see `event_id`.
        """
        self._require_raw("An events array")
        rows = [(self._sample(row) + self._first_samp, 0, row["component"] + 1) for row in self]
        return np.array(rows, int).reshape(-1, 3)

    def to_annotations(self) -> mne.Annotations:
        """Get the events as annotations, each with its label as the description.

        Returns
        -------
        annotations : mne.Annotations
            For ``raw.set_annotations``, on the recording that was listed.
        """
        self._require_raw("Annotations")
        shift = self._first_samp / self._sfreq if self._date else 0
        onsets, durations, labels = (
            [row[key] for row in self] for key in ("onset", "duration", "label")
        )
        return mne.Annotations(np.add(onsets, shift), durations, labels, self._date)

    def to_data_frame(self) -> Any:
        """Get the table as a :class:`pandas.DataFrame`, with its columns even if it is empty.

        Returns
        -------
        frame : pandas.DataFrame
            A row for each event.
        """
        import pandas as pd

        return pd.DataFrame(list(self), columns=self.columns)

    def to_tsv(self, path: StrPath, *, overwrite: bool = False) -> None:
        """Write the table in the style of a BIDS ``events.tsv``.

        The label stands in ``trial_type``, and the time of the peak in ``peak_time``.

        Parameters
        ----------
        path : path-like
            The file to write.
        overwrite : bool
            Whether an existing file may be replaced.
        """
        first = {
            "onset": "onset",
            "duration": "duration",
            "label": "trial_type",
            "time": "peak_time",
        }
        names = first | {key: key for key in self.columns if key not in first}
        cells = ([row.get(key, "n/a") for key in names] for row in self)
        write_csv(path, list(names.values()), cells, overwrite=overwrite, delimiter="\t")

    @property
    def columns(self) -> list[str]:
        """The keys of the rows."""
        return list(dict.fromkeys([*self._columns, *super().columns]))

    def _shown(self) -> list[dict[str, Any]]:
        """Times to the millisecond: three digits would not tell a late event from the next."""
        times = ("time", "onset", "duration")
        return [row | {key: f"{row[key]:.3f}" for key in times if key in row} for row in self]

    def _with_rows(self, rows: Iterable[dict[str, Any]]) -> "EventTable":
        table = EventTable(rows)
        vars(table).update(vars(self))
        return table

    def _sample(self, row: dict[str, Any]) -> int:
        return round(row["time"] * self._sfreq)

    def _require_raw(self, what: str) -> None:
        if not self._is_raw:
            raise TypeError(f"{what} can be made only of the events of a Raw.")


def event_table(
    fit: SensorFit, sources: Sources, labels: Sequence[str], components: Sequence[int]
) -> EventTable:
    recording, rows = sources.recording, []
    origin = 0.0 if recording.is_raw else float(recording.inst.times[0])
    for k in dict.fromkeys(components):
        for peak, first, end, amplitude, strength in zip(
            *(part.tolist() for part in measure_events(fit, sources, k)), strict=True
        ):
            epoch, sample = divmod(sources.window[0] + peak, recording.epoch_length)
            time, onset = (origin + at / sources.sfreq for at in (sample, sample + first - peak))
            values = k, labels[k], time, onset, (end - first) / sources.sfreq, amplitude, strength
            rows.append(
                dict(zip(COLUMNS, values, strict=True))
                | ({"epoch": epoch} if recording.is_epochs else {})
            )
    rows.sort(key=lambda row: (row.get("epoch", 0), row["time"], row["component"]))
    return EventTable(rows, recording.inst)
