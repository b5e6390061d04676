"""A joblib backend for an existing Dask cluster.

joblib's own waits for ever once the scheduler gives up on a task whose workers keep dying, which
is what a recording too large for them causes.
"""

import operator
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from joblib import ParallelBackendBase

_CONNECT_SECONDS = 10
_FIRST_WORKER_MINUTES = 10


class _ClusterBackend(ParallelBackendBase):
    """Runs each task on the cluster; one that the scheduler gave up on has no result."""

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
def cluster_backend(scheduler: Any) -> Iterator[ParallelBackendBase]:
    """Yield a backend for a scheduler's address, or for a client, which is left open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            'scheduler= needs Dask: pip install "dask[distributed]", or the dask extra.'
        ) from error
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            try:
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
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
