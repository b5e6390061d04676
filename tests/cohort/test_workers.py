import logging
import os
import socket
import time
from pathlib import Path

import pytest
from joblib.externals.loky import get_reusable_executor

from sfpca_neuro.cohort.running import workers
from sfpca_neuro.cohort.running.jobs import FAILED, FITTED, Job, Outcome
from sfpca_neuro.cohort.running.workers import run_jobs

JOBS = [Job((Path(name),), Path(name)) for name in "abc"]


def assert_a_deadly_job_fails_alone(n_jobs, scheduler):
    def work(job):
        if job.folder.name == "b":
            os._exit(1)
        return Outcome(job, FITTED)

    outcomes = run_jobs(work, JOBS, n_jobs, scheduler)
    found = sorted((outcome.job.folder.name, outcome.status) for outcome in outcomes)
    assert found == [("a", FITTED), ("b", FAILED), ("c", FITTED)]


def test_a_job_that_kills_its_process_fails_alone():
    assert_a_deadly_job_fails_alone(2, None)
    get_reusable_executor().shutdown()


def test_a_cluster_that_gives_up_on_a_job_or_closes_does_not_hang():
    distributed = pytest.importorskip("distributed")
    import dask

    def work(job):
        time.sleep(0 if job.folder.name == "a" else 1)
        return Outcome(job, FITTED)

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert_a_deadly_job_fails_alone(1, client)
        outcomes = run_jobs(work, JOBS, 1, client)
        next(outcomes)
        client.close()
        with pytest.raises(ConnectionError, match="went away"):
            list(outcomes)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=address):
            list(run_jobs(print, JOBS, 1, address))
