"""A real Dask scheduler that lacks this package, with a worker in the user's own process."""

import subprocess
import sys
from importlib import import_module

import matplotlib
import pytest

from sfpca_neuro import fit_cohort
from sfpca_neuro.cohort.running.jobs import Job
from sfpca_neuro.cohort.running.workers import run_jobs
from sfpca_neuro.datasets import simulate_eeg

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
SCHEDULER = f"""
import asyncio, sys
sys.modules["sfpca_neuro"] = None
from distributed import Scheduler

async def serve():
    async with Scheduler(port=0, **{LOOPBACK}) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(serve())
"""


@pytest.fixture(scope="module")
def client():
    async def start_worker():
        return await distributed.Worker(address, nthreads=1, memory_limit=0, **LOOPBACK)

    command = [sys.executable, "-c", SCHEDULER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as scheduler:
        try:
            address = scheduler.stdout.readline().strip()
            with distributed.Client(address, set_as_default=False) as connected:
                worker = connected.sync(start_worker)
                yield connected
                connected.sync(worker.close)
        finally:
            scheduler.kill()


def test_the_fit_works_outlives_a_bad_file_and_leaves_the_backend_alone(client, tmp_path):
    bad, good = tmp_path / "a.cnt", tmp_path / "b_raw.fif"
    bad.write_bytes(b"Version 3.0")
    simulate_eeg(duration=10, sfreq=128, montage="biosemi16").raw.save(good)
    before = matplotlib.get_backend()
    matplotlib.use("svg")
    try:
        with pytest.warns(RuntimeWarning, match="a.cnt, which is truncated"):
            rows = fit_cohort([bad, good], tmp_path / "out", scheduler=client, n_components=1)
        assert matplotlib.get_backend() == "svg"
    finally:
        matplotlib.use(before)
    assert [row["status"] for row in rows] == ["failed", "fitted"]
    assert (tmp_path / "out" / "b_raw" / "components.png").is_file()


def test_workers_that_cannot_import_the_task_are_told_to_install_it(client, tmp_path):
    class Unimportable:
        def __call__(self, job):
            raise AssertionError("never unpickled")

        def __reduce__(self):
            return import_module, ("no_such_package",)

    with pytest.raises(ImportError, match="workers need sfpca-neuro installed"):
        list(run_jobs(Unimportable(), [Job((tmp_path,), tmp_path)], 1, client))
