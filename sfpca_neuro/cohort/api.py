"""Fitting or cleaning many recordings, each into a folder of its own."""

import os
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from .._files import StrPath
from .._warn import warn
from ..io.bids import dataset, layout
from ..io.bids.derivative import check_distinct
from ..viz.table import Table
from . import derivatives
from .running.folder import OutputFolder
from .running.jobs import SKIPPED, Outcome, as_list, distinct_recordings, plan_jobs
from .running.workers import run_jobs
from .settings import BIDS_FILTERS, Cleaning, Settings
from .summary.report import SUMMARY_NAMES, write_summary
from .task import Task, process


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
        images, the root of a BIDS data set, or folders and archives of the UCI EEG Database. An
        entry that is itself a list holds the runs of one recording.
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
        `spatial_penalty`, `temporal_penalty`, `max_iter`, and `high_pass` and `low_pass` in Hz.
        For EEG and MEG: `noise`, `whiten`, `noise_cov`, `montage`,
        `picks`, `decim`, `reject` and `flat` as in :class:`SFPCA`; `start` and `stop` in seconds;
        `bads`, channels to leave out; `reference`, ``"average"`` or channels; `condition`, the
        epochs or the average to fit; `subject`, in the UCI database; `allow_maxshield`;
        `reader` and `reader_options`, the name of one of MNE's readers and its arguments.
        `seek` and `examples` as in :class:`SFPCA`; the examples may also be a table's file.
        With ``evoked=True``, :class:`EvokedSFPCA` is fitted, with `contrast`, to the trials from
        `tmin` to `tmax`. ``report=False`` writes neither reports nor figures.
        For a BIDS root: `subject`, `session` and `task`, each a label or a list of them.
        For NIfTI: `mask`, `t_r` and `confounds`, as in :class:`NiftiSFPCA`.

    Returns
    -------
    list of dict
        The rows of ``summary.csv``, one for each recording in the order given, which print as
        a table. ``"recording"`` is the name of its folder and ``"status"`` is ``"fitted"``,
        ``"up to date"`` or ``"failed"``, with the reason under ``"error"``.

    See Also
    --------
    clean_cohort : Also remove artefacts, and write the cleaned recordings.

    Examples
    --------
    >>> from sfpca_neuro import datasets, fit_cohort
    >>> raw = datasets.simulate_eeg(duration=10.0, sfreq=128.0, montage="biosemi16").raw
    >>> _ = raw.save("subject_raw.fif")
    >>> fit_cohort("subject_raw.fif", "results", n_components=2)[0]["status"]
    'fitted'
    """
    return _run_and_warn(Run(files, Path(out), options, None, n_jobs, scheduler, overwrite))


def clean_cohort(
    files: StrPath | Iterable[StrPath | Iterable[StrPath]],
    out: StrPath,
    *,
    labels: str | Iterable[str] | None = None,
    components: int | Iterable[int] | None = None,
    mark_only: bool = False,
    model: StrPath | None = None,
    format: str = "fif",
    n_jobs: int = 1,
    scheduler: Any = None,
    overwrite: bool = False,
    **options: Any,
) -> Table:
    """Remove the eye artefacts from each recording, and write it with a report to check.

    This is ``sfpca-neuro clean`` as a function. It fits a copy that is high-passed at 1 Hz, labels
    the components, and cleans the recording as it was read, unfiltered. The stretches that changed
    are annotated, and all other samples keep every bit. The input is never changed.

    Parameters
    ----------
    files, out, n_jobs, scheduler, overwrite
        As in :func:`fit_cohort`; one file will do. Recordings of a BIDS data set are also written
        into `out` as a derivatives data set.
    labels : str or list of str, optional
        Remove the components with these labels of :meth:`SFPCA.label_components`. By default
        ``"blink"`` and ``"eye movement"``, and of MEG also ``"heartbeat"``, unless `components`
        are given. The description of some `examples` is a label too.
    components : int or list of int, optional
        Remove the components with these numbers.
    mark_only : bool
        Only annotate the stretches, and change no sample.
    model : path-like, optional
        Use this saved model instead of fitting. By default its own `exclude` is removed, if set.
    format : {"fif", "edf", "brainvision", "eeglab"}
        Of the cleaned recording. A warning names what a format cannot hold.
    **options
        As in :func:`fit_cohort`. The filters and the choice of samples concern only the copy that
        is fitted; `reference` and `bads` also hold for the cleaned recording.

    Returns
    -------
    list of dict
        As from :func:`fit_cohort`, with the status ``"cleaned"``, the number of blinks, how
        many are left, and the share of the samples that were cleaned.

    See Also
    --------
    SFPCA.apply : Clean a recording in memory.

    Examples
    --------
    >>> from sfpca_neuro import clean_cohort, datasets
    >>> raw = datasets.simulate_eeg(sfreq=128.0, montage="biosemi32").raw
    >>> _ = raw.save("subject_raw.fif")
    >>> row = clean_cohort("subject_raw.fif", "results")[0]
    >>> row["status"], row["blinks"] > 0
    ('cleaned', True)
    """
    cleaning = Cleaning.checked(labels, components, mark_only, model, format)
    return _run_and_warn(Run(files, Path(out), options, cleaning, n_jobs, scheduler, overwrite))


class Run(NamedTuple):
    """The arguments of either function."""

    files: Any
    out: Path
    options: dict[str, Any]
    cleaning: Cleaning | None
    n_jobs: int
    scheduler: Any
    overwrite: bool


def run_cohort(run: Run, on_outcome: Callable[[Outcome, int], None]) -> Table:
    """Do the work. As each recording ends, `on_outcome` is told of it and of how many there are."""
    files, settings, in_bids = _with_data_sets(run.files, Settings.checked(run.options))
    folder = OutputFolder(run.out.expanduser().resolve())
    folder.check_free(SUMMARY_NAMES, overwrite=run.overwrite)
    recordings = distinct_recordings(files)
    if settings.confounds is not None and len(recordings) > 1:
        raise ValueError("confounds= belong to one recording; fit the recordings one at a time.")
    if isinstance(settings.examples, Path) and len(recordings) > 1:
        raise ValueError(
            "The times in a file of examples= belong to one recording. Give the recordings one at "
            "a time, or name annotations that each of them has."
        )
    if run.cleaning is not None:
        _check_cleaning(run.cleaning, settings)
    if derived := derivatives.plan_derivatives(recordings, in_bids, settings, run.cleaning):
        dataset.check_destination(folder.path, (runs[0] for runs in derived))
        check_distinct(derived.values())
    in_data_set = bool(derived) or dataset.is_derivative(folder.path)
    jobs = plan_jobs(recordings, folder.path, in_data_set=in_data_set)
    progress = len(jobs) == 1 and run.scheduler is None
    work = partial(process, task=Task(settings, run.cleaning, derived, run.overwrite, progress))
    outcomes = {}
    with closing(run_jobs(work, jobs, run.n_jobs, run.scheduler)) as ending:
        for outcome in ending:
            outcomes[outcome.job] = outcome
            on_outcome(outcome, len(jobs))
    in_order = [outcomes[job] for job in jobs]
    derivatives.describe(in_order, folder.path, overwrite=run.overwrite)
    return write_summary(in_order, folder, overwrite=run.overwrite, drawn=settings.wants_report)


def _check_cleaning(cleaning: Cleaning, settings: Settings) -> None:
    if settings.evoked:
        raise ValueError("evoked= is for fitting. Clean first, then fit the cleaned recording.")
    if cleaning.model is not None and (unused := settings.given("examples", "seek")):
        raise ValueError(f"{next(iter(unused))}= shapes a new fit, so it does not go with model=.")
    if cleaning.model is None and settings.examples is None:
        cleaning.labels_among()


def _with_data_sets(files: Any, settings: Settings) -> tuple[list[Any], Settings, frozenset[Path]]:
    """Put the recordings of each BIDS root in its place; the filters are then used up."""
    entries, found = [], set()
    for entry in as_list(files):
        path = Path(entry).expanduser().resolve() if isinstance(entry, str | os.PathLike) else None
        if path is not None and layout.is_root(path):
            inside = layout.find_recordings(path, settings.given(*BIDS_FILTERS))
            entries += inside
            found.update(inside)
        else:
            entries.append(entry)
    if found:
        settings = replace(settings, subject=None, session=None, task=None)
    elif unused := settings.given("session", "task"):
        raise ValueError(
            f"{next(iter(unused))}= chooses within the root of a BIDS data set, and none is given."
        )
    return entries, settings, frozenset(found)


def _run_and_warn(run: Run) -> Table:
    outcomes: list[Outcome] = []
    table = run_cohort(run, lambda outcome, count: outcomes.append(outcome))
    verb = "fitted" if run.cleaning is None else "cleaned"
    for outcome in outcomes:
        failure = [f"Not {verb}. {outcome.error}"] if outcome.error else []
        for message in (*outcome.warnings, *failure) if outcome.status != SKIPPED else ():
            warn(f"{outcome.job.runs[0]}: {message}")
    return table
