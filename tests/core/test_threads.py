import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from sfpca_neuro.core.threads import shared_threads


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize(
    ("limit", "n_values", "shared"), [(2, 10**8, True), (2, 10**4, False), (1, 10**8, False)]
)
def test_no_more_threads_are_used_than_blas_was_allowed(limit, n_values, shared):
    with threadpool_limits(limit, "blas"):
        before = blas_threads()
        with shared_threads(n_values) as each:
            assert blas_threads() <= {1}
            workers = set(each(lambda _: threading.current_thread(), range(20)))
        assert blas_threads() == before
    assert len(workers) <= limit
    assert (threading.current_thread() not in workers) == (shared and before == {2})
