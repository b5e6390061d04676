"""Running jobs through joblib so that a dying process takes only its own job with it."""

from collections.abc import Callable, Generator
from concurrent.futures.process import BrokenProcessPool
from contextlib import nullcontext, suppress
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs

from ..core.checks import check_count
from .cluster import cluster_backend
from .jobs import FAILED, Job, Outcome

_DIED = (
    "The process that was fitting it died, most often for lack of memory. "
    "Use decim=, start= and stop=, or a mask."
)


def run_jobs(
    work: Callable[[Job], Outcome], jobs: list[Job], n_jobs: int, scheduler: Any
) -> Generator[Outcome, None, None]:
    """Yield the outcome of each job as it ends.

    A death cannot be blamed on one job, so after it the oldest unfinished one is tried alone.
    """
    if n_jobs != -1:
        check_count(n_jobs, "n_jobs", " or -1")
    if scheduler is not None and n_jobs != 1:
        raise ValueError("With scheduler= the cluster sets the number of jobs; do not give both.")
    n_workers = min(effective_n_jobs(n_jobs), len(jobs))
    pending, alone = dict.fromkeys(jobs), False
    with nullcontext() if scheduler is None else cluster_backend(scheduler) as backend:
        while pending:
            batch = list(pending)[:1] if alone else list(pending)
            parallel = Parallel(
                n_workers,
                backend=backend,
                batch_size=1,
                pre_dispatch="all",
                return_as="generator_unordered",
            )
            with suppress(BrokenProcessPool):
                for outcome in parallel(delayed(work)(job) for job in batch):
                    del pending[outcome.job]
                    yield outcome
            alone = len(batch) > 1
            if not alone and batch[0] in pending:
                del pending[batch[0]]
                yield Outcome(batch[0], FAILED, error=_DIED)
