"""Fitting many recordings, each into a folder of its own."""

import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from .._files import StrPath
from ..viz.table import Table
from .folder import OutputFolder
from .jobs import FAILED, FITTED, Outcome, plan_jobs
from .settings import Settings
from .summary import SUMMARY_NAMES, write_summary
from .task import process
from .workers import run_jobs


def fit_cohort(
    files: StrPath | Iterable[StrPath | Iterable[StrPath]],
    out: StrPath,
    *,
    n_jobs: int = 1,
    scheduler: Any = None,
    overwrite: bool = False,
    **options: Any,
) -> Table:
    """Fit each recording, write its results, and match the components across recordings.

    This is ``sfpca-neuro fit`` as a function. A recording that fails is named in a warning and
    in the table, and the others go on. One that was fitted into `out` before, from the same
    bytes with the same options, is skipped.

    Parameters
    ----------
    files : path-like or iterable
        The recordings: files that :func:`mne.io.read_raw` reads, epochs and evoked files, NIfTI
        images, or folders and archives of the UCI EEG Database. An entry that is itself a list
        holds the runs of one recording.
    out : path-like
        The folder for the results, made if need be. Each recording gets a folder in it with the
        model, a report, and the maps and time courses.
    n_jobs : int
        How many recordings to fit at once on this machine; -1 for one on each core.
    scheduler : str, distributed.Client or None
        The address of a Dask scheduler, or a client of one, to fit there instead. Its workers
        need this package, and must see `files` and `out` under the same paths.
    overwrite : bool
        Fit everything again, and replace even files that were edited or are not ours.
    **options
        The command's options, with underscores. For all recordings: `n_components`,
        `spatial_smoothness`, `spatial_sparsity`, `temporal_smoothness`, `temporal_sparsity`,
        `max_iter`, and `high_pass` and `low_pass` in Hz.
        For EEG and MEG: `spatial_penalty`, `temporal_penalty`, `noise`, `noise_cov`, `montage`,
        `picks`, `decim`, `reject` and `flat` as in :class:`SFPCA`; `start` and `stop` in seconds;
        `bads`, channels to leave out; `reference`, ``"average"`` or channels; `condition`, the
        epochs or the average to fit; `subject`, in the UCI database; `allow_maxshield`.
        For NIfTI: `mask`, `t_r` and `confounds`, as in :class:`NiftiSFPCA`.

    Returns
    -------
    list of dict
        The rows of ``summary.csv``, one for each recording in the order given, which print as
        a table. ``"recording"`` is the name of its folder and ``"status"`` is ``"fitted"``,
        ``"up to date"`` or ``"failed"``, with the reason under ``"error"``.
    """
    outcomes: list[Outcome] = []
    table = run_cohort(files, Path(out), options, n_jobs, scheduler, overwrite, outcomes.append)
    for outcome in outcomes:
        if outcome.status in (FITTED, FAILED):
            failure = [f"Not fitted. {outcome.error}"] if outcome.error else []
            for message in (*outcome.warnings, *failure):
                warnings.warn(f"{outcome.job.runs[0]}: {message}", RuntimeWarning, stacklevel=2)
    return table


def run_cohort(
    files: Any,
    out: Path,
    options: dict[str, Any],
    n_jobs: int,
    scheduler: Any,
    overwrite: bool,
    on_outcome: Callable[[Outcome], None],
) -> Table:
    """Do the work of `fit_cohort`, calling `on_outcome` as each recording ends."""
    settings = Settings.checked(options)
    folder = OutputFolder(out.expanduser().resolve())
    folder.check_free(SUMMARY_NAMES, overwrite=overwrite)
    jobs = plan_jobs(files, folder.path)
    if settings.confounds is not None and len(jobs) > 1:
        raise ValueError("confounds= belong to one recording; fit the recordings one at a time.")
    progress = len(jobs) == 1 and scheduler is None
    work = partial(process, settings=settings, overwrite=overwrite, progress=progress)
    outcomes = {}
    with closing(run_jobs(work, jobs, n_jobs, scheduler)) as ending:
        for outcome in ending:
            outcomes[outcome.job] = outcome
            on_outcome(outcome)
    return write_summary([outcomes[job] for job in jobs], folder, overwrite=overwrite)
