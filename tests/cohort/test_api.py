import csv
import os
import shutil
import threading
import time

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sfpca_neuro import fit_cohort, read_sfpca
from sfpca_neuro.datasets import simulate_eeg

QUICK = {
    "n_components": 2,
    "spatial_smoothness": 0.1,
    "spatial_sparsity": 0,
    "temporal_smoothness": 1,
}


def simulate(seed):
    return simulate_eeg(duration=8, sfreq=64, montage="biosemi16", random_state=seed)


def read_rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def statuses(table):
    return [row["status"] for row in table]


def assert_same_results(out, serial):
    tables = sorted(path.relative_to(serial) for path in serial.glob("*/*.csv"))
    assert len(tables) == 9
    for table in [*tables, "matches.csv"]:
        assert (out / table).read_bytes() == (serial / table).read_bytes()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A bad file and three subjects of one file name, the last with its channels respelt."""
    root = tmp_path_factory.mktemp("cohort")
    paths = [root / name / "eeg_raw.fif" for name in ("s0", "bad", "s1", "s2")]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        raw = simulate(seed).raw
        if seed == 3:
            raw.reorder_channels(raw.ch_names[:0:-1]).rename_channels(str.upper)
        raw.save(path)
    paths[1].write_bytes(paths[1].read_bytes()[:9000])
    return paths


@pytest.fixture(scope="module")
def serial(files):
    out = files[0].parents[1] / "serial"
    with pytest.warns(RuntimeWarning, match="bad.eeg_raw.fif: Not fitted"):
        table = fit_cohort(files, out, **QUICK)
    assert statuses(table) == ["fitted", "failed", "fitted", "fitted"]
    return out


def test_the_summary_lists_every_recording(files, serial):
    rows = read_rows(serial / "summary.csv")
    assert [row["file"] for row in rows] == [str(file) for file in files]
    assert [row["channels"] for row in rows] == ["16", "", "16", "15"]
    assert "truncated" in rows[1]["error"]
    assert sorted(path.name for path in serial.iterdir() if path.is_dir()) == [
        f"s{index}_eeg_raw" for index in range(3)
    ]
    assert "Matched components" in (serial / "report.html").read_text(encoding="utf-8")
    assert (serial / "components.png").read_bytes().startswith(b"\x89PNG")


def test_the_blinks_of_all_subjects_are_matched(serial):
    truth = simulate(0)
    blink = dict(zip(map(str.upper, truth.raw.ch_names), truth.maps[:, 0], strict=True))
    blinks = []
    for row in read_rows(serial / "matches.csv"):
        model = read_sfpca(serial / row["recording"] / "model.h5")
        found = (
            int(row["sign"])
            * model.get_components()[:, int(row["component"].removeprefix("SFPCA"))]
        )
        if np.corrcoef(found, [blink[name.upper()] for name in model.ch_names])[0, 1] > 0.9:
            blinks.append(row)
    assert len(blinks) == 3
    assert len({row["group"] for row in blinks}) == 1
    assert min(float(row["map correlation"]) for row in blinks) > 0.9


def test_local_workers_give_the_serial_results(files, serial, tmp_path):
    from joblib.externals.loky import get_reusable_executor

    with pytest.warns(RuntimeWarning, match="Not fitted"):
        table = fit_cohort(files, tmp_path, n_jobs=2, report=False, **QUICK)
    get_reusable_executor().shutdown()
    assert statuses(table) == ["fitted", "failed", "fitted", "fitted"]
    assert_same_results(tmp_path, serial)


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(files, serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    import psutil

    killed, ended = [], threading.Event()

    def kill_a_busy_worker(client, pids):
        while not ended.is_set() and not killed:
            time.sleep(0.02)
            if any(tmp_path.glob("*/.sfpca-unfinished-*")):
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                psutil.Process(pids[busy[0]]).kill()
                killed.append(busy[0])

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        killer = threading.Thread(target=kill_a_busy_worker, args=(client, client.run(os.getpid)))
        killer.start()
        try:
            with pytest.warns(RuntimeWarning, match="Not fitted"):
                table = fit_cohort(files, tmp_path, scheduler=cluster.scheduler_address, **QUICK)
        finally:
            ended.set()
            killer.join()
        assert killed[0] not in client.nthreads()
    assert [status == "failed" for status in statuses(table)] == [False, True, False, False]
    assert_same_results(tmp_path, serial)
    assert not list(tmp_path.glob("*/.sfpca-unfinished-*"))


def write_brainvision(folder, raw):
    channels = "".join(f"Ch{n}={name},,1,µV\n" for n, name in enumerate(raw.ch_names, start=1))
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=b.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=16\nSamplingInterval=15625\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    )
    (1e6 * raw.get_data().T).astype("<f4").tofile(folder / "b.eeg")
    return folder / "a.vhdr"


def test_a_rerun_fits_again_only_what_changed(tmp_path, monkeypatch):
    # Drawing is most of the time, and is tested elsewhere.
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)
    header, out = write_brainvision(tmp_path, simulate(0).raw), tmp_path / "out"
    cap = tmp_path / "cap.csv"
    positions = simulate(0).raw.get_montage().get_positions()["ch_pos"]
    cap.write_text(
        "name,x,y,z\n" + "".join(f"{n},{x},{y},{z}\n" for n, (x, y, z) in positions.items())
    )
    options = {**QUICK, "montage": cap}

    def status(**more):
        return fit_cohort(header, out, **{**options, **more})[0]["status"]

    assert status() == "fitted"
    written = (out / "a/model.h5").stat().st_mtime_ns
    header.touch()
    assert status() == "up to date"
    assert (out / "a/model.h5").stat().st_mtime_ns == written

    data, before = tmp_path / "b.eeg", (tmp_path / "b.eeg").stat()
    (-np.fromfile(data, "<f4")).tofile(data)
    os.utime(data, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert [status(), status()] == ["fitted", "up to date"]
    for path, line in ((tmp_path / "a.vmrk", "Mk1=Stimulus,S1,9,1,0\n"), (cap, "Iz,0,-0.09,0\n")):
        path.write_text(path.read_text() + line)
        assert status() == "fitted"
    (out / "a/maps.csv").unlink()
    assert status() == "fitted"
    assert status(n_components=1) == "fitted"

    (out / "a/maps.csv").write_text("my notes")
    assert status(n_components=1) == "up to date"
    with pytest.warns(RuntimeWarning, match="maps.csv was written or edited by something else"):
        assert status() == "failed"
    assert (out / "a/maps.csv").read_text() == "my notes"
    assert status(overwrite=True) == "fitted"
    assert len(read_rows(out / "a/maps.csv")) == 16


def test_a_foreign_summary_stops_the_run_before_any_work(files, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(FileExistsError, match=r"summary\.csv"):
        fit_cohort(files, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


def test_caps_that_differ_are_not_matched(files, serial, tmp_path):
    raw = mne.io.read_raw(files[0])
    raw.rename_channels(dict(zip(raw.ch_names, np.roll(raw.ch_names, 8).tolist(), strict=True)))
    raw.save(tmp_path / "other_raw.fif")
    out = shutil.copytree(serial, tmp_path / "out")
    table = fit_cohort([files[0], tmp_path / "other_raw.fif"], out, **QUICK)
    assert statuses(table) == ["up to date", "fitted"]
    assert "its voxel grid: other_raw." in (out / "report.html").read_text(encoding="utf-8")
    assert statuses(read_rows(out / "summary.csv")) == [*statuses(table), *["earlier run"] * 2]
    matched = {row["recording"] for row in read_rows(out / "matches.csv")}
    assert matched == {f"s{index}_eeg_raw" for index in range(3)}
    assert_array_equal(
        *(read_sfpca(p / "s1_eeg_raw/model.h5").get_components() for p in (out, serial))
    )

    for name in ("s1_eeg_raw", "s2_eeg_raw"):
        shutil.rmtree(out / name)
    fit_cohort([files[0], tmp_path / "other_raw.fif"], out, **QUICK)
    assert "Not matched" in (out / "report.html").read_text(encoding="utf-8")
    assert not (out / "components.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_component": 2}, "'n_component' is not an option"),
        ({"high_pass": 40, "low_pass": 1}, "below low_pass"),
        ({"montage": "biosemi61"}, "biosemi61"),
        ({"mask": "absent.nii"}, "absent.nii, which is not a file"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"files": []}, "empty"),
        ({"files": [3]}, "must hold paths"),
    ],
)
def test_a_mistake_that_concerns_all_is_raised_at_once(files, tmp_path, options, message):
    with pytest.raises((ValueError, TypeError, OSError), match=message):
        fit_cohort(**{"files": files, "out": tmp_path / "out", **options})
    assert not (tmp_path / "out").exists()
