import csv
import json

import mne
import nibabel as nib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, NiftiSFPCA, read_sfpca
from sfpca_neuro.adapters.sensors.band import band_pass
from sfpca_neuro.cli.main import main
from sfpca_neuro.datasets import simulate_eeg, simulate_fmri

SETTINGS = {
    "n_components": 2,
    "spatial_smoothness": 0.1,
    "spatial_sparsity": 0.0,
    "temporal_smoothness": 1.0,
    "temporal_sparsity": 0.05,
}
QUICK = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()]

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    """Drawing is most of the time."""
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)


@pytest.fixture
def raw():
    return simulate_eeg(duration=10, sfreq=128, montage="biosemi16").raw


def columns(path):
    with open(path, encoding="utf-8") as file:  # noqa: PTH123
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def components(table, unit=""):
    return np.array([table[f"SFPCA00{k}{unit}"] for k in range(2)], dtype=float)


def test_the_files_hold_what_the_same_steps_give_in_python(raw, capsys, no_report):
    raw.set_montage(None).set_annotations(mne.Annotations([4], [0.5], ["BAD_move"]))
    raw.save("a_raw.fif", fmt="double")
    options = "--montage biosemi16 --bads T7,T8 --high-pass 1 --h-freq 30 --reference average"
    options += " --start 1 --stop 9 --decim 2 --reject eeg=1"
    assert main(["fit", "a_raw.fif", *QUICK, *options.split()]) == 0
    assert "maps.csv" in capsys.readouterr().out

    raw = mne.io.read_raw("a_raw.fif", preload=True)
    raw.info["bads"] = ["T7", "T8"]
    # The pieces around a BAD span are centred and filtered alone; the span is too short for MNE.
    pieces = np.split(raw.set_eeg_reference().get_data(), [512, 576], axis=1)
    before, bad, after = (piece - piece.mean(axis=1, keepdims=True) for piece in pieces)
    before, after = (mne.filter.filter_data(piece, 128, 1, 30) for piece in (before, after))
    raw.filter(1, 30)  # states the band in the info
    raw[:] = np.hstack([before, band_pass(bad, [64], 128, 1, 30), after])
    model = SFPCA(**SETTINGS).fit(raw, montage="biosemi16", start=1.0, stop=9.0, decim=2)
    maps, courses = (columns(f"sfpca-fit/a_raw/{name}.csv") for name in ("maps", "time_courses"))
    assert list(maps["channel"]) == model.ch_names
    assert_allclose(components(maps).T, model.get_components(), atol=1e-6)
    sources = model.get_sources(raw).get_data()
    assert_allclose(components(courses, " (V)"), sources, atol=1e-10)
    assert_array_equal(components(courses, " (V)") == 0, sources == 0)
    assert_array_equal(np.array(courses["time (s)"], float), raw.times)
    assert np.flatnonzero(np.array(courses["bad"], int)).tolist() == list(range(512, 576))
    assert_array_equal(read_sfpca("sfpca-fit/a_raw/model.h5").get_components(), components(maps).T)


def test_epochs_keep_their_numbers_conditions_and_times(raw, no_report):
    events = np.column_stack([np.arange(1, 9) * 128, np.zeros(8, int), [1, 2] * 4])
    epochs = mne.Epochs(raw, events, {"a": 1, "b": 2}, -0.25, 0.5, baseline=None, preload=True)
    epochs.save("a-epo.fif")
    assert main(["fit", "a-epo.fif", "--condition", "b", *QUICK]) == 0
    courses = columns("sfpca-fit/a-epo/time_courses.csv")
    assert courses["epoch"][:: len(epochs.times)] == ("1", "3", "5", "7")
    assert set(courses["condition"]) == {"b"}
    assert_array_equal(np.array(courses["time (s)"], float), np.tile(epochs.times, 4))
    sources = read_sfpca("sfpca-fit/a-epo/model.h5").get_sources(epochs["b"]).get_data()
    assert_allclose(components(courses, " (V)"), np.hstack(sources), atol=1e-10)


def test_epochs_are_cropped_and_rejected(raw, no_report):
    epochs = mne.make_fixed_length_epochs(raw, 1, preload=True)
    epochs.get_data(copy=False)[3, 0, 40] = 1
    epochs.save("a-epo.fif")
    assert main(["fit", "a-epo.fif", "--reject=eeg=0.01", "--start=0.25", "--stop=9", *QUICK]) == 0
    courses = columns("sfpca-fit/a-epo/time_courses.csv")
    assert set(courses["epoch"]) == set("012456789")
    assert (courses["time (s)"][0], len(courses["time (s)"])) == ("0.25", 9 * 96)


def test_runs_are_fitted_as_one_recording(raw, no_report):
    raw.save("run1_raw.fif")
    raw.info["bads"] = ["Cz"]
    raw.save("run2_raw.fif")
    assert main(["fit", "run*.fif", "--runs", *QUICK]) == 0
    model = read_sfpca("sfpca-fit/run1_raw_2-runs/model.h5")
    assert (len(model.ch_names), model.n_samples_) == (15, 2 * raw.n_times)


def test_zero_padding_is_left_out(raw, capsys, no_report):
    padded = np.pad(raw.get_data() + 0.01, [(0, 0), (0, 13)])
    mne.io.RawArray(padded, raw.info, first_samp=500).save("a_raw.fif")
    assert main(["fit", "a_raw.fif", *QUICK]) == 0
    assert "last 13 samples" in capsys.readouterr().err
    assert read_sfpca("sfpca-fit/a_raw/model.h5").n_samples_ == raw.n_times


def test_stray_channels_are_left_out_only_if_they_swamp_the_eeg(raw, capsys, no_report):
    raw.set_montage(None).rename_channels({"T7": "SaO2"}).save("quiet_raw.fif")
    raw.apply_function(lambda values: 1000 * values, "SaO2").save("loud_raw.fif")
    for name, more, kept in (("quiet", [], 1), ("loud", [], 0), ("loud", ["--picks=data"], 1)):
        assert main(["fit", f"{name}_raw.fif", "--montage=biosemi16", *QUICK, *more]) == 0
        assert read_sfpca(f"sfpca-fit/{name}_raw/model.h5").ch_names.count("SaO2") == kept
        assert ("SaO2. To fit them too, pass --picks data" in capsys.readouterr().err) != kept


def test_names_stay_text_and_a_bad_file_fails_alone(raw, tmp_path, capsys):
    raw.rename_channels({"Fp1": "=1+1", "Fp2": "<script>alert(1)", "Fz": "$x_$"})
    names = ["=<img src=x>$_$_raw.fif", "b_raw.fif"]
    for name in names:
        raw.save(name)
    assert main(["fit", names[0], "<img src=y>.fif", names[1], *QUICK]) == 1
    captured = capsys.readouterr()
    assert captured.err.count("\n") == 1
    assert "<img src=y>.fif does not exist" in captured.err
    assert "1 of 3 recordings failed" in captured.out
    reports = list(tmp_path.glob("sfpca-fit/**/report.html"))
    assert len(reports) == 3
    for report in reports:
        html = report.read_text(encoding="utf-8")
        assert "data:image/png" in html
        assert not any(tag in html for tag in ("<img src=x", "<img src=y", "<script>alert"))
    assert "'=1+1" in columns("sfpca-fit/b_raw/maps.csv")["channel"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Give --montage with"),
        ("--montage=biosemi61", "--montage biosemi61 is neither"),
        ("--low-pass=64", "--low-pass must be below 64 Hz"),
        ("--start=50", "between --start and --stop"),
        ("--picks=Cz,Q1", "--picks names Q1"),
        ("--bads=Q1", "--bads names Q1"),
        ("--t-r=2", "--t-r applies only to NIfTI"),
        ("--noise-cov=a_raw.fif", "holds no covariance"),
        ("--temporal-penalty=ridge", "--temporal-penalty"),
        ("--out=a_raw.fif", "is a file"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_nothing(raw, tmp_path, capsys, options, message):
    raw.set_montage(None).save("a_raw.fif")
    assert main(["fit", "a_raw.fif", *options.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["a_raw.fif"]


def test_nifti_in_nifti_out(tmp_path, capsys):
    sim = simulate_fmri(2, n_voxels=500, n_volumes=40, n_runs=2, amplitude=5, radius=35)
    for index, img in enumerate(sim.imgs):
        img.header.set_zooms((*img.header.get_zooms()[:3], 0))
        img.to_filename(f"run{index}.nii.gz")
    sim.mask_img.to_filename("mask.nii")
    command = ["fit", "run0.nii.gz", "run1.nii.gz", "--mask=mask.nii", *QUICK]
    assert main([*command, "--runs"]) == 1
    assert "--t-r" in capsys.readouterr().err

    assert main([*command, "--t-r=2", "--runs"]) == 0
    model = NiftiSFPCA(mask="mask.nii", t_r=2, **SETTINGS).fit(["run0.nii.gz", "run1.nii.gz"])
    maps = nib.load("sfpca-fit/run0_2-runs/maps.nii.gz")
    assert_allclose(maps.affine, sim.mask_img.affine)
    assert_allclose(maps.get_fdata(), model.components_img_.get_fdata(), atol=1e-6)
    courses = columns("sfpca-fit/run0_2-runs/time_courses.csv")
    assert_allclose(components(courses, " (AU)").T, model.time_courses_, atol=1e-6)
    assert (courses["run"][40], courses["time (s)"][41]) == ("1", "2.0")
    record = json.loads((tmp_path / "sfpca-fit/run0_2-runs/record.json").read_text())
    assert set(record["inputs"]) == {"mask.nii", "run0.nii.gz", "run1.nii.gz"}

    assert main([*command[:4], "--t-r=2", "--n-components=2", "--no-report"]) == 0
    assert min(map(float, columns("sfpca-fit/matches.csv")["map correlation"][:2])) > 0.5


def test_a_clinical_file_gives_maps_of_the_scalp(real_data, no_report):
    file = real_data / "recordings" / "clinical_names.edf"
    assert main(["fit", str(file), "--montage=standard_1020", *QUICK]) == 0
    peaks = columns("sfpca-fit/clinical_names/parameters.csv")["peak channel"]
    assert all(name.startswith("EEG ") for name in peaks)


def test_zeros_before_the_signal_do_not_ring_through_the_filter(raw, capsys, no_report):
    padded = np.pad(raw.get_data() + 0.01, [(0, 0), (200, 0)])
    mne.io.RawArray(padded, raw.info).save("a_raw.fif")
    assert main(["fit", "a_raw.fif", "--high-pass=1", *QUICK]) == 0
    assert "first 200 samples" in capsys.readouterr().err
    assert read_sfpca("sfpca-fit/a_raw/model.h5").n_samples_ == raw.n_times
    assert np.abs(components(columns("sfpca-fit/a_raw/time_courses.csv"), " (V)")).max() < 5e-4
