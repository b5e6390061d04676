"""Running jobs through joblib so that a dying process takes only its own job with it."""

from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from typing import Any

from joblib import Parallel, delayed, effective_n_jobs, parallel_config

from .cohort_jobs import FAILED, Job, Outcome

_CONNECT_SECONDS = 10
_DIED = (
    "The process that was fitting it died, most often for lack of memory. "
    "Use decim=, start= and stop=, or a mask."
)

Work = Callable[[Job], Outcome]
Runner = Callable[[Work, list[Job]], Iterator[Outcome]]


@contextmanager
def workers(n_jobs: int, scheduler: Any) -> Iterator[Runner]:
    """Yield a function that runs jobs and yields their outcomes as they finish."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a whole number other than 0, got {n_jobs!r}.")
    if scheduler is None:
        size = effective_n_jobs(n_jobs)

        def run_locally(work: Work, jobs: list[Job]) -> Iterator[Outcome]:
            return _survive(work, jobs, min(size, len(jobs)), BrokenProcessPool)

        yield run_locally
        return
    if n_jobs != 1:
        raise ValueError("With scheduler= the cluster sets the number of jobs; do not give both.")
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ImportError(
            'scheduler= needs Dask: pip install "dask[distributed]", or the dask extra.'
        ) from error
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = stack.enter_context(Client(scheduler, timeout=_CONNECT_SECONDS))
            except (OSError, ValueError) as error:
                raise ConnectionError(
                    f"No Dask scheduler answers at {scheduler}; its address looks like "
                    "tcp://host:8786."
                ) from error
        try:
            client.wait_for_workers(1, timeout=600)
        except TimeoutError:
            raise TimeoutError("The Dask cluster got no worker in ten minutes.") from None
        stack.enter_context(parallel_config(backend="dask", client=client))
        yield lambda work, jobs: _survive(work, jobs, -1, KilledWorker)


def _survive(
    work: Work, jobs: list[Job], n_jobs: int, death: type[BaseException]
) -> Iterator[Outcome]:
    """After a death, which joblib blames on no job, try the oldest unfinished one alone."""
    pending = dict.fromkeys(jobs)
    alone = False
    while pending:
        batch = list(pending)[:1] if alone else list(pending)
        parallel = Parallel(n_jobs, batch_size=1, return_as="generator_unordered")
        try:
            for outcome in parallel(delayed(work)(job) for job in batch):
                del pending[outcome.job]
                yield outcome
            alone = False
        except death:
            alone = len(batch) > 1
            if not alone:
                del pending[batch[0]]
                yield Outcome(batch[0], FAILED, error=_DIED)
