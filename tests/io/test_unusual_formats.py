import os
import subprocess
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import matplotlib
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from sfpca_neuro import fit_cohort
from sfpca_neuro._files import atomic_path
from sfpca_neuro.cohort.cluster import cluster_backend
from sfpca_neuro.io.recordings import read_recording

DATA = np.random.default_rng(0).normal(0, 1e-5, (4, 1000))
NAMES = ["Fz", "Cz", "Pz", "Oz"]


def small_raw():
    return mne.io.RawArray(DATA.copy(), mne.create_info(NAMES, 100, "eeg"))


def written(path, content=bytes(64)):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("name", "content", "package"),
    [("a.cnt", b"RIFF", "antio"), ("a.nedf", b"", "defusedxml"), ("a.mat", b"", "pymatreader")],
)
def test_a_missing_package_is_named_and_the_file_not_blamed(
    tmp_path, monkeypatch, name, content, package
):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"package {package}.*readers extra") as caught:
        read_recording(written(tmp_path / name, content + bytes(20_000)))
    assert "corrupt" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "start", "expected"),
    [
        ("a.cnt", b"Version 3.0", "cnt"),
        ("a.CNT", b"RIFF", "ant"),
        ("a.cnt", b"RF64", "ant"),
        ("a.raw", b"", "egi"),
        ("c,rfDC", b"", "bti"),
    ],
)
def test_only_the_right_reader_is_tried_and_it_gets_the_options(
    tmp_path, monkeypatch, name, start, expected
):
    calls = []

    def stand_in(reader):
        def read(path, **options):
            calls.append((reader, options["preload"]))
            return small_raw()

        return read

    for reader in ("cnt", "ant", "egi", "bti"):
        monkeypatch.setattr(mne.io, f"read_raw_{reader}", stand_in(reader), raising=False)
    read_recording(written(tmp_path / name, start), reader_options={"preload": True})
    assert calls == [(expected, True)]


def test_an_unreadable_neuroscan_file_suggests_the_sample_size(tmp_path):
    with pytest.raises(ValueError, match="--reader-option data_format=int16"):
        read_recording(written(tmp_path / "a.cnt", b"Version 3.0"))


def test_a_misspelt_option_is_not_blamed_on_the_file(tmp_path):
    with pytest.raises(ValueError, match=r"do not suit the reader.*data_fromat"):
        read_recording(written(tmp_path / "a.cnt"), reader_options={"data_fromat": "int16"})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_fieldtrip_structure_of_another_name_is_read_once_named(tmp_path):
    pytest.importorskip("pymatreader")
    path = tmp_path / "a.mat"
    labels, times = np.array(NAMES, object), np.arange(1000) / 100
    savemat(path, {"rest": {"label": labels, "trial": DATA, "time": times, "fsample": 100.0}})
    with pytest.raises(ValueError, match="data_name=NAME"):
        read_recording(path)
    raw = read_recording(path, reader_options={"data_name": "rest"})
    assert raw.ch_names == NAMES
    assert_allclose(raw.get_data(), DATA)


def test_samples_that_end_early_are_called_truncated(tmp_path, monkeypatch):
    """MNE's KIT reader opens a cut file, and fails to reshape only when samples are read."""
    raw = small_raw()
    monkeypatch.setattr(raw, "get_data", lambda **_: np.empty(3).reshape(-1, 4))
    monkeypatch.setattr(mne.io, "read_raw_kit", lambda path: raw)
    with pytest.raises(OSError, match=r"which is truncated.*1000 samples") as caught:
        read_recording(written(tmp_path / "a.con"), reader="kit")
    assert "reshape" not in str(caught.value)


DYING_SAVE = """
import os, sys
from sfpca_neuro._files import atomic_path
with atomic_path(sys.argv[1], overwrite=True) as temporary:
    temporary.write_text("half")
    os._exit(9)
"""


def test_the_next_save_removes_what_a_killed_one_left(tmp_path):
    target = written(tmp_path / "model[1].h5", b"old")
    assert subprocess.run([sys.executable, "-c", DYING_SAVE, target]).returncode == 9
    assert sorted(file.read_text() for file in tmp_path.iterdir()) == ["half", "old"]
    with atomic_path(target, overwrite=True) as temporary:
        temporary.write_text("new")
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "new"


@pytest.mark.skipif(os.name != "posix", reason="Windows protects only files that are open")
def test_a_save_in_progress_keeps_its_temporary_file(tmp_path):
    target = tmp_path / "model.h5"
    with atomic_path(target, overwrite=True) as slow:
        slow.write_text("slow")
        with atomic_path(target, overwrite=True) as quick:
            quick.write_text("quick")
    assert target.read_text() == "slow"


class Finished(Future):
    def release(self):
        pass


class InlineClient:
    """Stands in for a Dask client whose workers share the caller's process."""

    def wait_for_workers(self, count, timeout):
        pass

    def submit(self, function, argument, pure):
        future = Finished()
        future.set_result(function(argument.result() if isinstance(argument, Future) else argument))
        return future


@pytest.fixture
def client(monkeypatch):
    pytest.importorskip("cloudpickle")
    module = SimpleNamespace(Client=InlineClient, KilledWorker=ChildProcessError)
    monkeypatch.setitem(sys.modules, "distributed", module)
    return InlineClient()


def test_a_cohort_in_the_callers_process_outlives_a_bad_file_and_keeps_the_backend(
    tmp_path, client
):
    bad, good = written(tmp_path / "a.cnt", b"Version 3.0"), tmp_path / "b_raw.fif"
    small_raw().set_montage("biosemi16").save(good)
    before = matplotlib.get_backend()
    matplotlib.use("svg")
    try:
        with pytest.warns(Warning) as caught:
            fit_cohort([bad, good], tmp_path / "out", scheduler=client, n_components=1)
        assert matplotlib.get_backend() == "svg"
    finally:
        matplotlib.use(before)
    assert any("data_format" in str(warning.message) for warning in caught)
    assert len(list((tmp_path / "out").rglob("*.h5"))) == 1


def test_workers_without_the_package_are_told_to_install_it(client):
    future = Finished()
    future.set_exception(ModuleNotFoundError("No module named 'sfpca_neuro'"))
    with (
        cluster_backend(client) as backend,
        pytest.raises(ImportError, match="workers need sfpca-neuro installed"),
    ):
        backend.retrieve_result_callback(future)
