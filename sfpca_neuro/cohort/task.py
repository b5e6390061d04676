"""What a worker does with one recording: skip it, or fit it and write its folder."""

import threading
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS, so that the thread limit reaches it.
from threadpoolctl import threadpool_limits

from .._progress import showing_progress
from .._version import __version__
from ..io import writers
from ..io.bids.derivative import Derivative
from ..io.checksums import checksum
from ..io.recordings import files_of, is_volume_file
from ..reporting.findings import Done, advice
from ..reporting.sensor import View
from ..viz.canvas import offscreen
from . import derivatives, export
from .cleaning import clean, cleaning_figures, model_for
from .evoked import fit_evoked
from .fitting import fit_sensors, fit_volumes, labelled
from .prepare import open_sensors, prepare_sensors
from .running.folder import OutputFolder
from .running.jobs import CLEANED, FAILED, FITTED, SKIPPED, Job, Outcome, Runs, relative
from .settings import Cleaning, Settings

_CLEANED = "cleaned"
_USER_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError)
# Warning filters and MNE's log level belong to the process, but Dask runs threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    """What is done to every recording. `derivatives` are what some of them become in BIDS."""

    settings: Settings
    cleaning: Cleaning | None
    derivatives: dict[Runs, Derivative]
    overwrite: bool
    progress: bool

    @property
    def fingerprint(self) -> str:
        return self.settings.fingerprint(self.cleaning)

    def files(self) -> list[Path]:
        """Those that the options name."""
        model = self.cleaning and self.cleaning.model
        return self.settings.files() + ([model] if model else [])


def process(job: Job, task: Task) -> Outcome:
    """Bring the folder of `job` up to date. A failure is returned, never raised."""
    with _isolated() as warned, showing_progress(task.progress):
        try:
            folder, status = OutputFolder(job.folder), SKIPPED
            if task.overwrite or not _is_up_to_date(folder, job, task):
                status = FITTED if task.cleaning is None else CLEANED
                _run(folder, job, task, warned)
            figures, remarks = folder.record["figures"], tuple(folder.record["warnings"])
            edited = folder.edited() if status == SKIPPED else []
            return Outcome(job, status, figures, remarks, edited=tuple(edited))
        except Exception as error:
            kind = "" if isinstance(error, _USER_ERRORS) and str(error) else type(error).__name__
            message = " ".join(": ".join(filter(None, [kind, str(error)])).split())
            return Outcome(job, FAILED, {}, tuple(warned), message, traceback.format_exc())


@contextmanager
def _isolated() -> Iterator[list[str]]:
    """Give the fit the same surroundings wherever it runs, and yield the list of its warnings."""
    warned: list[str] = []

    def note(message: Warning | str, *where: object, **how: object) -> None:
        if (text := " ".join(str(message).split())) not in warned:
            warned.append(text)

    # Sums over threads round differently, and tuning can turn that into another choice.
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings(), offscreen():
        warnings.simplefilter("always")
        for for_programmers in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_programmers)
        warnings.showwarning = note
        with mne.use_log_level("warning"):
            yield warned


def _is_up_to_date(folder: OutputFolder, job: Job, task: Task) -> bool:
    record = folder.record
    if not folder.is_complete() or record.get("fingerprint") != task.fingerprint:
        return False
    if not {"figures", "warnings", "inputs"} <= record.keys():
        return False
    # An edited table is the user's affair, but nobody should go on with a damaged model or
    # recording.
    vital = [
        name for name in folder.edited() if name == export.MODEL_NAME or name.startswith(_CLEANED)
    ]
    read = [job.runs[0].parent / name for name in record["inputs"]]
    return (
        not vital
        and derivatives.is_current(folder, job, task.derivatives.get(job.runs))
        and record["inputs"] == _checksums(job, task, read)
    )


def _checksums(job: Job, task: Task, also: Iterable[Path]) -> dict[str, str | None]:
    """Return the checksum of every file that the fit reads, by its path from the first run."""
    files = {file for path in (*job.runs, *task.files()) for file in files_of(path)}
    out = job.folder.parent
    # Our own results may lie inside a recording that is a folder.
    if any(run in out.parents for run in job.runs):
        files = {file for file in files if not file.is_relative_to(out)}
    return {relative(file, job.runs[0].parent): checksum(file) for file in sorted({*files, *also})}


def _run(folder: OutputFolder, job: Job, task: Task, warned: list[str]) -> None:
    settings, cleaning = task.settings, task.cleaning
    volumes = is_volume_file(job.runs[0]) and settings.reader is None
    if volumes and cleaning is not None:
        raise ValueError("Only EEG and MEG can be cleaned; for NIfTI images, use fit.")
    settings.check_kind(volumes=volumes)
    if not task.overwrite:
        _check_same_command(folder, cleaning)
    inst = None if volumes else open_sensors(job.runs, settings)
    folder.check_free(_names(inst, task), overwrite=task.overwrite)
    if cleaning is not None:
        writers.check_format(inst, cleaning.format)
    derivative = task.derivatives.get(job.runs)
    if derivative and not derivatives.suits(derivative, inst, settings):
        derivative = None
    if derivative:
        derivative.check(inst, derivatives.ledger_of(folder), overwrite=task.overwrite)
    # Taken before the fit, so that a file that changes meanwhile is fitted again next time.
    read = [Path(name) for name in getattr(inst, "filenames", ()) if name is not None]
    notes: dict[str, Any] = {
        "sources": job.sources,
        "relative sources": job.relative_sources,
        "settings": settings.in_words() | (cleaning.in_words() if cleaning else {}),
        "fingerprint": task.fingerprint,
        "inputs": _checksums(job, task, read),
        "listed": derivatives.listed(job),
        "for BIDS": job.runs in task.derivatives,
        "derivatives": {},
        "warnings": warned,
    }
    started = time.perf_counter()
    model, view, fitted = _fit(job, task, inst)
    notes["figures"] = figures = _figures(model, view, time.perf_counter() - started)

    title = ", ".join(run.name for run in job.runs)
    about = {"input": title, **notes["settings"], "sfpca-neuro": __version__}
    done = Done(by_command=True)
    with folder.publishing(notes, overwrite=task.overwrite) as staging:
        export.export_model(model, staging)
        if view is None:
            export.export_volume_fit(model, staging)
        elif settings.evoked:
            export.export_evoked_fit(view, fitted, staging)
        elif cleaning is None:
            export.export_sensor_fit(view, staging)
        else:
            fitted, done = clean(view, cleaning)
            figures |= cleaning_figures(view, done) | {"advice": advice(view, done)}
            writers.write_recording(fitted, staging / _names(inst, task)[0], cleaning.format)
        if isinstance(view, View):
            view.events.to_tsv(staging / export.EVENTS_NAME)
        if derivative:
            notes["derivatives"] = derivatives.write(
                derivative, model, fitted, folder, overwrite=task.overwrite
            )
        if settings.wants_report:
            export.write_report(
                model, view, staging, title=title, about=about, warned=warned, done=done
            )


def _fit(job: Job, task: Task, inst: Any) -> tuple[Any, Any, Any]:
    """The model, its view of the data, and those data. Images have neither."""
    settings = task.settings
    if task.cleaning is not None:
        return *model_for(inst, settings, task.cleaning, progress=task.progress), inst
    if settings.evoked:
        model, epochs = fit_evoked(prepare_sensors(inst, settings), settings)
        return model, model._view(epochs), epochs
    if inst is None:
        model = fit_volumes(job.runs, settings, progress=task.progress)
    else:
        inst = prepare_sensors(inst, settings)
        model = fit_sensors(inst, settings, progress=task.progress)
    if model.n_components_ == 0:
        raise ValueError("No component was found, so there is nothing to write.")
    return model, None if inst is None else labelled(model, inst), inst


def _check_same_command(folder: OutputFolder, cleaning: Cleaning | None) -> None:
    """New results replace all earlier ones, and those of the other command are not out of date."""
    held = [name for name in folder.record.get("outputs", {}) if (folder.path / name).exists()]
    others = _CLEANED if cleaning is None else "time_courses"
    if lost := [name for name in held if name.startswith(others)]:
        raise FileExistsError(
            f"{folder.path} holds the results of {'cleaning' if cleaning is None else 'a fit'}, "
            f"and {lost[0]} would be lost. Give another out=, or pass overwrite=True (--overwrite)."
        )


def _names(inst: Any, task: Task) -> list[str]:
    """The files of a recording's folder; a cleaned recording comes first."""
    if inst is None:
        return list(export.VOLUME_NAMES)
    if (cleaning := task.cleaning) is None:
        return list(export.EVOKED_NAMES if task.settings.evoked else export.SENSOR_NAMES)
    epochs = isinstance(inst, mne.BaseEpochs)
    return [*writers.file_names(_CLEANED, cleaning.format, epochs=epochs), *export.CLEANING_NAMES]


def _figures(model: Any, view: Any, seconds: float) -> dict[str, Any]:
    """The recording's columns of the summary."""
    if view is None:
        size = {"voxels": model.components_.shape[1], "volumes": len(model.times_)}
    elif not isinstance(view, View):
        size = {"channels": len(model.ch_names), "trials": int(view.fit.used.sum())}
    else:
        size = {"channels": len(model.ch_names), "samples": int(model.n_samples_)}
        size["blinks"] = view.count_events(view.labelled("blink"))
        size["bad channel components"] = len(model.labels_.get("bad channel", []))
    return size | {
        "components": int(model.n_components_),
        "variance explained": float(model.explained_variance_ratio_.sum()),
        "fit time (s)": round(getattr(model, "fit_time_", seconds), 2),
    }
