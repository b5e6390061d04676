"""Writing a fit as files that other programs read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._files import write_csv
from .._names import component_name
from ..core.arrays import FloatArray
from ..reporting import report as sensor_report
from ..reporting.findings import Done
from ..reporting.sensor import View
from ..viz.report import ROWS_A_FIGURE, add_table, add_text, new_report, save_figure, save_report
from ..viz.table import Table

MODEL_NAME, EVENTS_NAME = "model.h5", "events.tsv"
_SHARED_NAMES = (MODEL_NAME, "report.html", "parameters.csv", "components.png")
_FIT_NAMES = (*_SHARED_NAMES, "time_courses.csv")
SENSOR_NAMES = (*_FIT_NAMES, "maps.csv", EVENTS_NAME, "events.png")
EVOKED_NAMES = (*_FIT_NAMES, "maps.csv", "amplitudes.csv", "response.png")
VOLUME_NAMES = (*_FIT_NAMES, "maps.nii.gz", "mask.nii.gz")
CLEANING_NAMES = (*_SHARED_NAMES, EVENTS_NAME, "events.png", "removed.png", "cleaning.png")
_SI_UNITS = {"mag": "T", "grad": "T/m", "csd": "V/m²", "hbo": "M", "hbr": "M", "misc": "AU"}
_ROWS_AT_ONCE = 2**14


def export_sensor_fit(view: View, folder: Path) -> None:
    """Write the maps and the time courses of an SFPCA into an empty folder."""
    _write_maps(view.fit, folder)
    inst, sources = view.sources.recording.inst, view.sources
    if isinstance(inst, mne.BaseEpochs):
        # Unloaded epochs may lose some of their number on being read, so these come second.
        label_of = {code: label for label, code in inst.event_id.items()}
        labels = np.array([label_of[code] for code in inst.events[:, 2]], dtype=object)
        leading = {
            "epoch": np.repeat(inst.selection, len(inst.times)),
            "condition": np.repeat(labels, len(inst.times)),
            "time (s)": np.tile(inst.times, len(labels)),
        }
    elif isinstance(inst, mne.io.BaseRaw):
        leading = {"time (s)": sources.times, "bad": (~sources.good).astype(np.int8)}
    else:
        leading = {"time (s)": sources.times}
    _write_time_courses(folder, leading, sources.data.T, _units(view.fit))


def export_evoked_fit(view: Any, epochs: Any, folder: Path) -> None:
    """Write the maps and waves of an EvokedSFPCA, and each trial's amplitudes."""
    fit, units = view.fit, _units(view.fit)
    _write_maps(fit, folder)
    _write_time_courses(folder, {"time (s)": fit.times}, fit.time_courses.T, units)
    header = [f"{name} ({unit})" for name, unit in zip(fit.component_names, units, strict=True)]
    rows = (
        [int(epochs.selection[k]), fit.labels[k], *(None if np.isnan(x) else x for x in values)]
        for k, values in enumerate((view.amplitudes * fit.gains).tolist())
    )
    write_csv(folder / "amplitudes.csv", ["epoch", "condition", *header], rows, overwrite=False)


def _write_maps(fit: Any, folder: Path) -> None:
    channels = zip(fit.info["ch_names"], fit.ch_types, fit.maps.tolist(), strict=True)
    rows = ([name, kind, *weights] for name, kind, weights in channels)
    write_csv(folder / "maps.csv", ["channel", "type", *fit.component_names], rows, overwrite=False)


def _units(fit: Any) -> list[str]:
    types = fit.ch_types
    return [_SI_UNITS.get(types[channel], "V") for channel in fit.peak_channels]


def export_volume_fit(model: Any, folder: Path) -> None:
    """Write the maps, mask and time courses of a NiftiSFPCA into an empty folder."""
    model.components_img_.to_filename(folder / "maps.nii.gz")
    model.mask_img_.to_filename(folder / "mask.nii.gz")
    runs = np.repeat(np.arange(len(model.run_lengths_)), model.run_lengths_)
    _write_time_courses(
        folder,
        {"run": runs, "time (s)": model.times_},
        model.time_courses_,
        ["AU"] * model.n_components_,
    )


def export_model(model: Any, folder: Path) -> None:
    """Write a model of any kind, and the parameters it chose, into a folder."""
    model.save(folder / MODEL_NAME)
    units = {f"peak {axis}": f"peak {axis} (mm)" for axis in "xyz"}
    rows = ({units.get(key, key): row[key] for key in row} for row in model.parameter_table())
    Table(rows).to_csv(folder / "parameters.csv")


def write_report(
    model: Any,
    view: Any,
    folder: Path,
    *,
    title: str,
    about: dict[str, str],
    warned: list[str],
    done: Done,
) -> None:
    """Write the model's report, followed by how it was made and the warnings on the way."""
    report = new_report(title)
    if view is None:
        model.add_to_report(report)
        save_figure(
            model.plot_summary(slice(ROWS_A_FIGURE), show=False),
            folder / "components.png",
            overwrite=False,
        )
    elif isinstance(view, View):
        sensor_report.add_to_report(report, view, "SFPCA", folder=folder, done=done)
    else:
        from ..reporting import evoked_report

        evoked_report.add_to_report(report, view, "Evoked SFPCA", folder=folder)
    rows = [{"setting": name, "value": value} for name, value in about.items()]
    add_table(report, rows, "Input and settings", caption="All else was left at its default.")
    if warned:
        add_text(report, "\n\n".join(dict.fromkeys(warned)), "Warnings")
    save_report(report, folder / "report.html", overwrite=False)


def _write_time_courses(
    folder: Path, leading: dict[str, Any], values: FloatArray, units: list[str]
) -> None:
    columns = [*leading.values(), *values.T]

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(values), _ROWS_AT_ONCE):
            part = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
            yield from zip(*part, strict=True)

    header = [*leading, *(f"{component_name(k)} ({unit})" for k, unit in enumerate(units))]
    write_csv(folder / "time_courses.csv", header, rows(), overwrite=False)
