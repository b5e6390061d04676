"""Examples, the list of events, evoked responses, and what `clean` says of its own work."""

import csv
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import EvokedSFPCA, clean_cohort, read_sfpca
from sfpca_neuro.cli.main import main
from sfpca_neuro.cohort.summary.table import by_urgency
from sfpca_neuro.datasets import simulate_eeg
from sfpca_neuro.io.examples import read_example_file

RATE = 100
SPINDLES = np.arange(3.0, 58, 5.7)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def sim():
    return simulate_eeg(duration=40, sfreq=128, montage="biosemi32")


def run(*words):
    return main([*words, "--no-report", "--out=out"])


def rows_of(file):
    with Path(file).open() as table:
        return list(csv.DictReader(table, delimiter="\t" if file.endswith("tsv") else ","))


def sleep(n_channels):
    """Spindles in noise, on channels without positions."""
    times = np.arange(60 * RATE) / RATE
    bursts = sum(np.exp(-(((times - at) / 0.25) ** 2)) for at in SPINDLES)
    data = np.random.default_rng(0).standard_normal((n_channels, times.size))
    data += 4 * bursts * np.sin(2 * np.pi * 13 * times)
    return mne.io.RawArray(1e-5 * data, mne.create_info(n_channels, RATE, "eeg"), first_samp=700)


@pytest.mark.parametrize(("command", "n_channels"), [("fit", 1), ("clean", 3)])
def test_examples_find_the_other_events_at_their_times(command, n_channels):
    raw, marks = sleep(n_channels), mne.Annotations(SPINDLES[:6] - 0.4, 0.8, "slow_spindle")
    if command == "fit":
        raw.set_annotations(marks)
        more = ["--examples=slow_spindle"]
    else:
        lines = [f"{onset}\t0.8\tslow_spindle" for onset in marks.onset]
        Path("marks.tsv").write_text("\n".join(["onset\tduration\ttrial_type", *lines]))
        more = ["--examples=marks.tsv", "--labels=slow_spindle"]
    raw.save("a_raw.fif")
    assert run(command, "a_raw.fif", "--n-components=1", *more) == 0
    rows = rows_of("out/a_raw/events.tsv")
    assert {row["trial_type"] for row in rows} == {"slow_spindle"}
    clearest = sorted(rows, key=lambda row: -float(row["strength"]))[: SPINDLES.size]
    assert_allclose(sorted(float(row["peak_time"]) for row in clearest), SPINDLES, atol=0.2)
    assert not [*Path("out").rglob("*.html"), *Path("out").rglob("*.png")]
    if command == "clean":
        at = np.round(RATE * SPINDLES).astype(int)[:, None] + np.arange(-15, 15)
        cleaned = mne.io.read_raw("out/a_raw/cleaned_raw.fif").get_data()
        assert cleaned[:, at].std() < 0.5 * raw.get_data()[:, at].std()


@pytest.mark.parametrize("date", [None, 1.6e9])
def test_a_file_of_examples_is_read_in_each_form(date):
    raw = sleep(1).set_meas_date(date).set_annotations(mne.Annotations([2.5, 7], [0, 0.5], "spike"))
    raw.annotations.save("mne.csv")
    Path("excel.csv").write_text(
        "Onset (s);Duration;Description\n2,5;;spike\n7;0,5;spike", "utf-16"
    )
    for name in ("mne.csv", "excel.csv"):
        found = read_example_file(Path(name), raw)
        assert_allclose([found.onset, found.duration], [[2.5, 7], [0, 0.5]], atol=1e-5)
        assert list(found.description) == ["spike"] * 2


@pytest.mark.parametrize(
    ("words", "table", "message"),
    [
        ("fit --examples=a.csv", "time,trial_type\n1,a", "'onset'"),
        ("fit --examples=a.csv", "onset,trial_type\n1,a\n#N/A,a", "line 3: the onset '#N/A'"),
        ("fit --examples=a.csv", "onset,trial_type\n1,a\n99,a", "outside the data"),
        ("fit --examples=b.csv", "", "not a file"),
        ("fit --examples=spike", "", "--examples names 'spike'"),
        ("fit --contrast=a,b", "", "--contrast applies only with --evoked"),
        ("fit --evoked --seek=none", "", "--seek does not apply with --evoked"),
        ("fit --evoked", "", "neither annotations nor triggers"),
    ],
)
def test_a_mistake_is_named(words, table, message, capsys):
    sleep(3).save("a_raw.fif")
    Path("a.csv").write_text(table)
    assert run(*words.split(), "a_raw.fif") == 1
    assert message in capsys.readouterr().err


def test_seek_reaches_the_model(sim):
    sim.raw.save("a_raw.fif")
    assert run("fit", "a_raw.fif", "--seek=none", "--n-components=1") == 0
    assert read_sfpca("out/a_raw/model.h5").seek == ()


def test_a_contrast_is_fitted_from_annotations_triggers_and_epochs(capsys):
    rng, info = (
        np.random.default_rng(0),
        mne.create_info(["Fz", "Cz", "Pz", "C3", "C4"], RATE, "eeg"),
    )
    data, starts = rng.standard_normal((5, 62 * RATE)), np.arange(1, 61) * RATE
    wave = np.outer([1, 2, 3, 1, 1], np.hanning(21))
    for start in starts[::2]:
        data[:, start + 20 : start + 41] += wave
    raw = mne.io.RawArray(1e-6 * data, info.set_montage("easycap-M1"), first_samp=50)
    events = np.column_stack([starts + 50, 0 * starts, [1, 2] * 30])
    mne.Epochs(raw, events, {"1": 1, "2": 2}, -0.1, 0.7).save("c-epo.fif")
    raw.copy().set_annotations(mne.Annotations(starts / RATE, 0, ["1", "2"] * 30)).save("a_raw.fif")
    stim = mne.io.RawArray(0 * data[:1], mne.create_info(["STI 014"], RATE, "stim"), 50)
    raw.add_channels([stim], force_update_info=True).add_events(events, "STI 014")
    raw.save("b_raw.fif")

    options = ["--evoked", "--tmin=-0.1", "--tmax=0.6"]
    assert run("fit", "a_raw.fif", "b_raw.fif", "c-epo.fif", *options, "--contrast=1,2") == 0
    for name in ("a_raw", "b_raw", "c-epo"):
        model = read_sfpca(f"out/{name}/model.h5")
        assert isinstance(model, EvokedSFPCA)
        assert_allclose([model.latencies_[0], model.times_[-1]], [0.3, 0.6], atol=0.025)
        sizes = [float(row["SFPCA000 (V)"]) for row in rows_of(f"out/{name}/amplitudes.csv")]
        assert np.mean(sizes[::2]) - np.mean(sizes[1::2]) == pytest.approx(3e-6, rel=0.25)
    assert len(rows_of("out/matches.csv")) >= 3
    assert run("fit", "a_raw.fif", *options, "--contrast=1,3") == 1
    assert "no event '3'" in capsys.readouterr().err
    assert main(["fit", "c-epo.fif", "--evoked", "--condition=1"]) == 0
    assert "Latencies and parameters" in Path("sfpca-fit/c-epo/report.html").read_text("utf-8")


def test_blinks_that_stay_are_counted_and_their_recording_comes_first(sim, capsys):
    sim.raw.save("a_raw.fif")
    (row,) = clean_cohort("a_raw.fif", "out", report=False, n_components=2)
    listed = [each for each in rows_of("out/a_raw/events.tsv") if each["trial_type"] == "blink"]
    assert (row["blinks"], row["blinks left"]) == (len(listed), 0)

    sim.raw.save("b_raw.fif")
    assert run("clean", "b_raw.fif", "--model=out/a_raw/model.h5", "--labels=muscle") == 0
    blink = np.abs(sim.time_courses[0])
    count = np.count_nonzero(np.diff(blink > 0.4 * blink.max())) // 2
    assert f"{count} are left" in capsys.readouterr().out
    assert [each["blinks left"] for each in rows_of("out/summary.csv")] == [str(count), "0"]
    rows = [{"error": "", "needs a look": "a; b", "blinks left": n} for n in (None, 3, 0, 9)]
    assert [each["blinks left"] for each in by_urgency(rows)] == [9, 3, None, 0]


@pytest.mark.parametrize("kind", ["eeg", "mag"])
def test_the_heartbeat_is_removed_from_meg_and_reported_in_eeg(kind, capsys):
    rng = np.random.default_rng(0)
    beats = np.cumsum(rng.integers(75, 90, 45))
    ecg = np.convolve(np.bincount(beats, minlength=40 * RATE), [-0.2, 0.4, 1, 0.4, -0.3], "same")
    field = np.linspace(1, 3, 6)
    data = np.vstack([rng.standard_normal((6, ecg.size)) + np.outer(field, ecg), ecg])
    info = mne.create_info(7, RATE, [kind] * 6 + ["ecg"])
    mne.io.RawArray(data * {"eeg": 1e-5, "mag": 1e-13}[kind], info).save("a_raw.fif")
    options = ["--n-components=1", "--spatial-smoothness=0", f"--picks={kind}"]
    assert run("clean", "a_raw.fif", *options) == 0
    said = capsys.readouterr()
    before, after = (
        mne.io.read_raw(file).get_data(kind)[:, beats].mean()
        for file in ("a_raw.fif", "out/a_raw/cleaned_raw.fif")
    )
    if kind == "mag":
        assert abs(after / before) < 0.3
        assert "warning" not in said.err
    else:
        assert after == before
        assert "--labels blink,eye-movement,heartbeat" in said.out
