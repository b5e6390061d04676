import csv
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import mne
import numpy as np
import pytest
from scipy import ndimage

from sfpca_neuro import SFPCA, datasets
from sfpca_neuro.cli.main import main
from sfpca_neuro.io.uci.trials import CHANNELS
from sfpca_neuro.studies.case_study import add_evoked_components, read_trials
from sfpca_neuro.viz.folder import ReportFolder

SUBJECT = "co2a0000364"


@pytest.fixture(autouse=True)
def served(tmp_path_factory, monkeypatch):
    """A folder on a loopback server, to which every download of these tests goes."""
    folder = tmp_path_factory.mktemp("served")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    ) as server:
        url = f"http://127.0.0.1:{server.server_port}/eeg.zip"
        fetch = partial(datasets.fetch_uci_eeg, folder / "cache", url=url)
        monkeypatch.setattr(datasets, "fetch_uci_eeg", fetch)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield folder
        server.shutdown()
        thread.join()


def write_trials(folder, labels):
    """Made-up trials in the database's format, each with a frontal pulse."""
    rng = np.random.default_rng(0)
    frontal = np.array([{"FP": 90, "AF": 60}.get(name[:2], 5) for name in CHANNELS])
    for number, label in enumerate(labels):
        pulse = np.roll(np.r_[np.hanning(50), np.zeros(206)], 60 * number + 20)
        values = np.outer(frontal, pulse) + rng.normal(0, 3, (len(CHANNELS), 256))
        lines = [f"# {SUBJECT}.rd", f"# {label}, trial {number}"]
        for name, row in zip(CHANNELS, values, strict=True):
            lines += [f"{number} {name} {sample} {value:.3f}" for sample, value in enumerate(row)]
        (folder / f"{SUBJECT}.rd.{number:03}").write_text("\n".join(lines))


@pytest.mark.filterwarnings("ignore:.*components")  # These trials hold fewer than five.
def test_the_report_counts_the_trials_and_sets_our_parameters_beside_the_papers(
    served, tmp_path, capsys
):
    write_trials(tmp_path, ["S2 nomatch", "S2 nomatch err", "S2 match", "S2 nomatch"])
    shutil.make_archive(served / "eeg", "zip", tmp_path)
    out = tmp_path / "out"
    assert main(["case-study", "--out", str(out)]) == 0
    printed, html = capsys.readouterr().out, (out / "report.html").read_text(encoding="utf-8")
    for text in (printed, html):
        assert "2 trials used (the paper uses 21)" in text
        assert "Skipped: 1 with a wrong answer" in text
    assert "It needs at least 6 trials" in html
    assert all(str(file) in printed for file in out.iterdir())
    assert html.count("<figure") == len(list(out.glob("*.png"))) == 5
    ours = SFPCA(5, whiten=False).fit(read_trials(tmp_path, SUBJECT, "S2 nomatch"))
    with (out / "parameters_and_paper.csv").open(encoding="utf-8") as file:
        rows = {row["parameter"]: row for row in csv.DictReader(file)}
    assert rows["temporal smoothness α"]["paper"] == "0.5 to 10"
    assert float(rows["temporal smoothness α"]["SFPCA000"]) == ours.temporal_smoothness_[0]


@pytest.mark.parametrize("volts", [1e-5, 0])
def test_the_response_to_the_picture_is_reported_if_there_is_one(tmp_path, volts):
    cap = mne.channels.make_standard_montage("biosemi16")
    info, times = mne.create_info(cap.ch_names, 64, "eeg").set_montage(cap), np.arange(64) / 64
    noise = np.random.default_rng(1).normal(0, 3e-6, (10, 16, 64))
    epochs = mne.EpochsArray(noise + volts * np.exp(-(((times - 0.25) / 0.04) ** 2)), info)
    folder = ReportFolder(tmp_path, [], "Study", overwrite=False)
    add_evoked_components(folder, epochs)
    html = folder.finish()[-1].read_text(encoding="utf-8")
    assert ("no significant response" in html) == (not volts)
    if volts:
        with (tmp_path / "evoked.csv").open(encoding="utf-8") as file:
            assert [float(row["latency (ms)"]) for row in csv.DictReader(file)] == [250]


@pytest.mark.parametrize(("data", "cause"), [([], "--data PATH"), (["--data", "absent"], "absent")])
def test_without_data_nothing_is_written(tmp_path, monkeypatch, capsys, data, cause):
    monkeypatch.chdir(tmp_path)
    assert main(["case-study", *data]) == 1
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_the_real_study_finds_pulses_on_a_zero_baseline(real_data):
    epochs = read_trials(real_data / "uci-case-study", SUBJECT, "S2 nomatch")
    model = SFPCA(5).fit(epochs)
    maps, sources = model.get_components(), np.hstack(model.get_sources(epochs).get_data())
    assert (len(epochs), maps.shape[1]) == (20, 5)
    blink = sources[
        np.argmax([np.corrcoef(s, epochs.get_data("FP1").ravel())[0, 1] for s in sources])
    ]
    assert ndimage.label(blink > 0.2 * blink.max())[1] in range(12, 18)
    assert np.mean(blink == 0) > 0.5
    assert np.sum(np.mean(sources == 0, axis=1) >= 0.5) >= 3
    on_cz = maps[model.ch_names.index("CZ")] ** 2 / np.sum(maps**2, axis=0)
    assert on_cz.max() < 0.3
