"""Running jobs on local processes or a Dask cluster, so that a death takes only its own job."""

import operator
import pickle
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from typing import Any

from joblib import Parallel, ParallelBackendBase, delayed, effective_n_jobs

from ..._extras import require
from ...core.checks import check_count
from .jobs import FAILED, Job, Outcome

_CONNECT_SECONDS = 10
_FIRST_WORKER_MINUTES = 10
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
    with nullcontext() if scheduler is None else _cluster_backend(scheduler) as backend:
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


class _ClusterBackend(ParallelBackendBase):
    """Runs each task on the cluster; one that the scheduler gave up on has no result.

    joblib's own backend waits for ever on a task whose workers keep dying, which is what a
    recording too large for them causes.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._running: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int) -> int:
        return 2  # The scheduler shares out the work; 1 would keep it in this process.

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        import cloudpickle

        # A scheduler unpickles what it is sent. As bytes, the task needs our package only on
        # workers.
        task = self._client.submit(pickle.loads, cloudpickle.dumps(func), pure=False)
        future = self._client.submit(operator.call, task, pure=False)
        self._running.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return []
        except ImportError as error:
            raise ImportError(f"The Dask workers need sfpca-neuro installed: {error}.") from error
        except CancelledError:
            raise ConnectionError(
                "The Dask cluster went away. Run again to fit the remaining recordings."
            ) from None
        finally:
            # A result that is still held would be computed again if its worker died.
            self._running.discard(future)
            future.release()

    def abort_everything(self, ensure_ready: bool = True) -> None:
        for future in list(self._running):
            future.release()


@contextmanager
def _cluster_backend(scheduler: Any) -> Iterator[ParallelBackendBase]:
    """Yield a backend for a scheduler's address, or for a client, which is left open."""
    distributed = require("distributed", "scheduler=", "dask")
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, distributed.Client):
            try:
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise ConnectionError(
                    f"No Dask scheduler answers at {scheduler}; its address looks like "
                    "tcp://host:8786."
                ) from error
            stack.callback(client.close)
        try:
            client.wait_for_workers(1, timeout=60 * _FIRST_WORKER_MINUTES)
        except TimeoutError:
            raise TimeoutError(
                f"The Dask cluster got no worker in {_FIRST_WORKER_MINUTES} minutes."
            ) from None
        yield _ClusterBackend(client)
