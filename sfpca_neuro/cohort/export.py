"""Writing a fit as files that other programs read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._files import write_csv
from .._names import component_name
from ..core.arrays import FloatArray
from ..models.sensor.reading import read_sources
from ..views import report as sensor_report
from ..viz.report import ROWS_A_FIGURE, add_table, add_text, new_report, save_figure, save_report
from ..viz.table import Table

MODEL_NAME = "model.h5"
_SHARED_NAMES = (MODEL_NAME, "report.html", "parameters.csv", "time_courses.csv")
_FIGURES = ("components.png", "events.png")
SENSOR_NAMES = (*_SHARED_NAMES, "maps.csv", *_FIGURES)
CLEANING_NAMES = (
    MODEL_NAME,
    "report.html",
    "parameters.csv",
    "removed.png",
    "cleaning.png",
    *_FIGURES,
)
_SI_UNITS = {"mag": "T", "grad": "T/m", "csd": "V/m²", "hbo": "M", "hbr": "M", "misc": "AU"}
VOLUME_NAMES = (*_SHARED_NAMES, "maps.nii.gz", "mask.nii.gz", "components.png")
_ROWS_AT_ONCE = 2**14


def export_sensor_fit(model: Any, inst: Any, folder: Path) -> None:
    """Write the maps and the time courses on `inst` of an SFPCA into an empty folder."""
    names = map(component_name, range(model.n_components_))
    channels = zip(
        model.ch_names, model.info.get_channel_types(), model.get_components().tolist(), strict=True
    )
    write_csv(
        folder / "maps.csv",
        ["channel", "type", *names],
        ([name, kind, *weights] for name, kind, weights in channels),
        overwrite=False,
    )
    sources = read_sources(model._require_fit(), inst)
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
    fit = model._require_fit()
    units = [_SI_UNITS.get(fit.ch_types[channel], "V") for channel in fit.peak_channels]
    _write_time_courses(folder, leading, sources.data.T, units)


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
    """Write a model of either kind, and the parameters it chose, into a folder."""
    model.save(folder / MODEL_NAME)
    units = {f"peak {axis}": f"peak {axis} (mm)" for axis in "xyz"}
    rows = ({units.get(key, key): row[key] for key in row} for row in model.parameter_table())
    Table(rows).to_csv(folder / "parameters.csv")


def write_report(
    model: Any,
    data: Any,
    folder: Path,
    *,
    title: str,
    about: dict[str, str],
    warned: list[str],
    done: sensor_report.Done,
) -> None:
    """Write the model's report, followed by how it was made and the warnings on the way."""
    report = new_report(title)
    if data is None:
        model.add_to_report(report)
        save_figure(
            model.plot_summary(slice(ROWS_A_FIGURE), show=False),
            folder / "components.png",
            overwrite=False,
        )
    else:
        sensor_report.add_to_report(report, model._view(data), "SFPCA", folder=folder, done=done)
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
