"""Spending the threads that BLAS may use on whole bands, whose products are too small to share."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_FEWEST_SHARED = 5_000_000  # values; with fewer, waking a thread costs more than it saves

#: Works as `map` does, but may begin before its results are asked for.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def shared_threads(n_values: int) -> Iterator[Mapper]:
    """A `map` on as many threads as BLAS has, if the data repay them. BLAS gets one meanwhile."""
    count = min((library["num_threads"] for library in _blas().info()), default=1)
    with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
        yield pool.map if count > 1 and n_values >= _FEWEST_SHARED else map
