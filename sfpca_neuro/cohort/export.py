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
from ..viz.report import add_table, add_text, new_report, save_report

MODEL_NAME = "model.h5"
_SHARED_NAMES = (MODEL_NAME, "report.html", "parameters.csv", "time_courses.csv")
SENSOR_NAMES = (*_SHARED_NAMES, "maps.csv")
VOLUME_NAMES = (*_SHARED_NAMES, "maps.nii.gz", "mask.nii.gz")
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
            "time": np.tile(inst.times, len(labels)),
        }
    elif isinstance(inst, mne.io.BaseRaw):
        leading = {"time": sources.times, "bad": (~sources.good).astype(np.int8)}
    else:
        leading = {"time": sources.times}
    _write_time_courses(folder, leading, sources.data.T)


def export_volume_fit(model: Any, folder: Path) -> None:
    """Write the maps, mask and time courses of a NiftiSFPCA into an empty folder."""
    model.components_img_.to_filename(folder / "maps.nii.gz")
    model.mask_img_.to_filename(folder / "mask.nii.gz")
    runs = np.repeat(np.arange(len(model.run_lengths_)), model.run_lengths_)
    _write_time_courses(folder, {"run": runs, "time": model.times_}, model.time_courses_)


def export_model(model: Any, folder: Path) -> None:
    """Write a model of either kind, and the parameters it chose, into a folder."""
    model.save(folder / MODEL_NAME)
    model.parameter_table().to_csv(folder / "parameters.csv")


def write_report(
    model: Any, data: Any, folder: Path, *, title: str, about: dict[str, str], warned: list[str]
) -> None:
    """Write the model's report, followed by how it was made and the warnings on the way."""
    report = new_report(title)
    model.add_to_report(report, data)
    rows = [{"setting": name, "value": value} for name, value in about.items()]
    add_table(report, rows, "Input and settings", caption="All else was left at its default.")
    if warned:
        add_text(report, "\n\n".join(dict.fromkeys(warned)), "Warnings")
    save_report(report, folder / "report.html", overwrite=False)


def _write_time_courses(folder: Path, leading: dict[str, Any], values: FloatArray) -> None:
    columns = [*leading.values(), *values.T]

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(values), _ROWS_AT_ONCE):
            part = (column[start : start + _ROWS_AT_ONCE].tolist() for column in columns)
            yield from zip(*part, strict=True)

    header = [*leading, *map(component_name, range(values.shape[1]))]
    write_csv(folder / "time_courses.csv", header, rows(), overwrite=False)
