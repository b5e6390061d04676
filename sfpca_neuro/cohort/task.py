"""What a worker does with one recording: skip it, or fit it and write its folder."""

import multiprocessing
import threading
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import mne
import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS, so that the thread limit reaches it.
from threadpoolctl import threadpool_limits

from .._version import __version__
from ..io.recordings import files_of, is_volume_file
from . import export
from .fitting import fit_sensors, fit_volumes, open_sensors
from .folder import OutputFolder, checksum
from .jobs import FAILED, FITTED, SKIPPED, Job, Outcome
from .settings import Settings

_USER_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError)
# Warning filters, MNE's log level and pyplot belong to the process, but Dask runs threads.
_ONE_AT_A_TIME = threading.Lock()


def process(job: Job, *, settings: Settings, overwrite: bool, progress: bool) -> Outcome:
    """Bring the folder of `job` up to date. A failure is returned, never raised."""
    with _isolated() as warned:
        try:
            folder = OutputFolder(job.folder)
            status = SKIPPED
            if overwrite or not _is_up_to_date(folder, job, settings):
                status = FITTED
                _fit_and_write(folder, job, settings, warned, overwrite, progress)
            return Outcome(job, status, folder.record["figures"], tuple(folder.record["warnings"]))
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

    in_worker = multiprocessing.parent_process() is not None
    # Sums over threads round differently, and tuning can turn that into another choice.
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings():
        if in_worker or threading.current_thread() is not threading.main_thread():
            matplotlib.use("agg")
        warnings.simplefilter("always")
        for for_programmers in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", for_programmers)
        warnings.showwarning = note
        with mne.use_log_level("warning"):
            yield warned


def _is_up_to_date(folder: OutputFolder, job: Job, settings: Settings) -> bool:
    record = folder.record
    return (
        folder.is_complete()
        and record.get("fingerprint") == settings.fingerprint()
        and folder.is_ours(export.MODEL_NAME)
        and record["inputs"] == _checksums(job, settings, map(Path, record["inputs"]))
    )


def _checksums(job: Job, settings: Settings, also: Iterable[Path]) -> dict[str, str | None]:
    """Return the checksum of every file that the fit reads."""
    files = {file for path in (*job.runs, *settings.files()) for file in files_of(path)}
    out = job.folder.parent
    # Our own results may lie inside a recording that is a folder.
    if any(run in out.parents for run in job.runs):
        files = {file for file in files if not file.is_relative_to(out)}
    return {str(file): checksum(file) for file in sorted({*files, *also})}


def _fit_and_write(
    folder: OutputFolder,
    job: Job,
    settings: Settings,
    warned: list[str],
    overwrite: bool,
    progress: bool,
) -> None:
    volumes = is_volume_file(job.runs[0])
    settings.check_kind(volumes=volumes)
    folder.check_free(export.VOLUME_NAMES if volumes else export.SENSOR_NAMES, overwrite=overwrite)
    inst = None if volumes else open_sensors(job.runs, settings)
    # Taken before the fit, so that a file that changes meanwhile is fitted again next time.
    read = [Path(name) for name in getattr(inst, "filenames", ()) if name is not None]
    inputs = _checksums(job, settings, read)
    started = time.perf_counter()
    if volumes:
        model = fit_volumes(job.runs, settings, progress=progress)
        size = {"voxels": model.components_.shape[1], "volumes": len(model.times_)}
    else:
        model = fit_sensors(inst, settings, progress=progress)
        size = {"channels": len(model.ch_names), "samples": int(model.n_samples_)}
    if model.n_components_ == 0:
        raise ValueError("No component was found, so there is nothing to write.")
    notes: dict[str, Any] = {
        "sources": job.sources,
        "settings": settings.in_words(),
        "fingerprint": settings.fingerprint(),
        "inputs": inputs,
        "warnings": warned,
        "figures": {
            **size,
            "components": int(model.n_components_),
            "variance explained": float(model.explained_variance_ratio_.sum()),
            "fit time (s)": round(time.perf_counter() - started, 2),
        },
    }
    title = ", ".join(run.name for run in job.runs)
    about = {"input": title, **notes["settings"], "sfpca-neuro": __version__}
    with folder.publishing(notes, overwrite=overwrite) as staging:
        export.export_model(model, staging)
        if volumes:
            export.export_volume_fit(model, staging)
        else:
            export.export_sensor_fit(model, inst, staging)
        export.write_report(model, inst, staging, title=title, about=about, warned=warned)
