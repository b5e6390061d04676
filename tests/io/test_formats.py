"""The formats of amplifiers, on files that the tests write themselves."""

import inspect
import re
import sys
import tomllib
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from sfpca_neuro import SFPCA, read_sfpca
from sfpca_neuro.adapters.sensors.recording import Recording
from sfpca_neuro.cli.main import main
from sfpca_neuro.io.readers import _PACKAGES
from sfpca_neuro.io.recordings import files_of, read_recording

pytestmark = pytest.mark.filterwarnings("ignore:The EEG of .* taken to be in µV")

KINDS = "neuroscan ant egi mff nedf curry eeglab_hdf5 fieldtrip nsx edf ctf kit bti"
QUICK = ["--n-components=1", "--spatial-smoothness=0", "--unwhitened"]
TRIALS = [(0, 250), (250, 500), (500, 750), (750, 1000)]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command, without its report: drawing is most of the time."""
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)
    monkeypatch.chdir(tmp_path)
    return lambda verb, *arguments: main([verb, *map(str, arguments), *QUICK, "--out=out"])


def opened(inst):
    return Recording(inst, inst.ch_names[:8])


def stretches(inst):
    return (recording := opened(inst)).stretches((0, recording.n_times))


@pytest.mark.parametrize("kind", KINDS.split())
def test_the_samples_are_read_in_si_units_from_any_place(write, counts, kind):
    raw = read_recording(write(kind))
    unit = 1e-15 if kind in ("ctf", "kit", "bti") else 1e-6
    assert raw.info["sfreq"] == pytest.approx(250)
    for first, last in ((0, 1000), (3, 203)):
        assert_allclose(opened(raw).read(first, last) / unit, counts[:, first:last], atol=0.03)


@pytest.mark.parametrize(
    ("kind", "package"),
    [
        ("ant", "antio"),
        ("mff", "mffpy"),
        ("curry", "curryreader"),
        ("nedf", "defusedxml"),
        ("eeglab_hdf5", "pymatreader"),
        ("fieldtrip", "pymatreader"),
    ],
)
def test_a_missing_package_is_named_and_the_file_not_blamed(write, monkeypatch, kind, package):
    path = write(kind)
    for module in [package, *(name for name in sys.modules if name.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"package {package}.*readers extra") as caught:
        read_recording(path)
    assert "corrupt" not in str(caught.value)


@pytest.mark.filterwarnings("ignore:Insufficent bytes", "ignore:Number of records")
@pytest.mark.parametrize("kind", KINDS.split())
def test_a_cut_file_is_called_truncated(write, kind):
    path = write(kind)
    data = path / {"ctf": "a.meg4", "mff": "signal1.bin"}.get(kind, "")
    data.write_bytes(data.read_bytes()[:-3601])
    verb = "may be" if kind in ("curry", "eeglab_hdf5", "fieldtrip", "bti") else "is"
    with pytest.raises(OSError, match=f"{path.name}, which {verb} truncated") as caught:
        read_recording(path)
    assert "reshape" not in str(caught.value)


def test_a_neuroscan_file_of_unstated_length_is_read_with_the_suggested_option(
    write, run, counts, capsys
):
    if "recompute_n_samples" not in inspect.signature(mne.io.read_raw_cnt).parameters:
        pytest.skip("this MNE guesses the size of the samples")
    path = write("neuroscan", dtype="<i4", stated=0)
    assert run("fit", path) == 1
    assert "--reader-option data_format=int32" in capsys.readouterr().err
    assert run("fit", path, "--reader-option", "data_format=int32") == 0
    assert "scrambled" not in capsys.readouterr().err
    assert read_sfpca("out/a/model.h5").n_samples_ == counts.shape[1]


@pytest.mark.parametrize(
    ("dtype", "wrong", "right"), [("<i4", "int16", "int32"), ("<i2", "int32", "int16")]
)
def test_the_wrong_size_of_neuroscan_samples_is_warned_of(write, dtype, wrong, right):
    with pytest.warns(RuntimeWarning, match=f"scrambled.*data_format={right}"):
        read_recording(
            write("neuroscan", dtype=dtype, stated=0), reader_options={"data_format": wrong}
        )


@pytest.mark.parametrize("option", [{"data_fromat": "int16"}, {"data_format": "short"}])
def test_a_misspelt_option_is_not_blamed_on_the_file(write, option):
    with pytest.raises(ValueError, match="do not suit the reader"):
        read_recording(write("neuroscan"), reader_options=option)


def test_a_file_that_crashes_its_reader_does_not_end_the_cohort(write, run, capsys):
    assert run("fit", write("ant", described=False), write("egi")) == 1
    assert "ANT's reader crashes" in capsys.readouterr().err
    (saved,) = write("egi").parent.glob("out/*/model.h5")
    assert read_sfpca(saved).ch_names[:2] == ["E1", "E2"]


def test_a_segmented_egi_file_is_not_called_corrupt(write):
    with pytest.raises(ValueError, match=r"Only continuous.*Export it"):
        read_recording(write("egi", version=5))


def test_a_renamed_4d_file_is_fitted_with_its_reader_named(write, run):
    path = write("bti")
    assert [file.name for file in files_of(path)] == ["c,rfDC", "config"]
    renamed = path.rename(path.with_name("rest"))
    assert run("fit", renamed, "--reader=bti", "--reader-option=rename_channels=False") == 0
    assert read_sfpca("out/rest/model.h5").parameter_table()[0]["peak channel"] in ("A1", "A2")


def test_a_fieldtrip_structure_of_another_name_is_fitted_once_named(write, run, capsys):
    path = write("fieldtrip", name="rest")
    assert run("fit", path) == 1
    assert "--reader-option data_name=NAME" in capsys.readouterr().err
    assert run("fit", path, "--reader-option=data_name=rest", "--montage=biosemi32") == 0
    assert "taken to be in µV" in capsys.readouterr().err
    volts = np.loadtxt("out/a/time_courses.csv", delimiter=",", skiprows=1)[:, -1]
    assert volts.max() == pytest.approx(200e-6, rel=0.1)


def test_a_fieldtrip_average_in_volts_keeps_its_values(tmp_path, counts):
    labels, times = np.array(["Fz", "Cz", "pulse"], object), np.arange(1000) / 250
    savemat(
        tmp_path / "a.mat", {"data": {"label": labels, "avg": 1e-6 * counts[:3], "time": times}}
    )
    evoked = read_recording(tmp_path / "a.mat")
    assert evoked.get_channel_types() == ["eeg", "eeg", "misc"]
    assert_allclose(evoked.data, 1e-6 * counts[:3])


@pytest.mark.parametrize("kind", ["curry", "fieldtrip"])
def test_trials_are_read_as_epochs(write, counts, kind):
    epochs = read_recording(write(kind, n_trials=4))
    assert_allclose(epochs.get_data(), np.split(1e-6 * counts, 4, axis=1))


@pytest.mark.parametrize(
    ("kind", "options", "expected"),
    [
        ("ctf", {}, TRIALS),
        ("ctf", {"clock": 1 + np.arange(1000)}, [(0, 1000)]),
        ("ctf", {"clock": 1 + np.arange(1000) % 250}, TRIALS),
        ("ctf", {"clock": np.r_[1:751, 2001:2251]}, [(0, 750), (750, 1000)]),
        ("bti", {}, [(0, 1000)]),
        ("bti", {"n_trials": 4}, TRIALS),
        ("edf", {"onsets": [0.5, 1.5, 2.5, 3.5]}, [(0, 1000)]),
        ("edf", {"onsets": [0, 1, 7.25, 8.25]}, [(0, 500), (500, 1000)]),
        ("nsx", {"pause": 100}, [(0, 500), (500, 600), (600, 1100)]),
    ],
)
def test_the_joins_of_a_file_are_found_and_follow_a_crop(write, kind, options, expected):
    raw = read_recording(write(kind, **options))
    assert stretches(raw) == expected
    assert stretches(raw.crop(0.4)) == [(max(a - 100, 0), b - 100) for a, b in expected]


@pytest.mark.parametrize("options", [[], ["--high-pass=2"]])
@pytest.mark.parametrize(
    ("kind", "layout"), [("ctf", {}), ("nsx", {"pause": 100}), ("edf", {"onsets": [0, 1, 7, 8]})]
)
def test_a_recording_with_joins_is_cleaned_and_keeps_them(
    write, run, counts, kind, layout, options
):
    path = write(kind, **layout)
    assert run("clean", path, "--components=0", *options) == 0
    (folder,) = path.parent.glob("out/a*")
    before, after = read_recording(path), mne.io.read_raw(folder / "cleaned_raw.fif")
    assert stretches(after) == stretches(before)
    assert read_sfpca(folder / "model.h5").n_samples_ == counts.shape[1]
    removed = before.get_data()[0] - after.get_data()[0]
    assert removed[150] / before.get_data()[0, 150] == pytest.approx(200 / 700, rel=0.2)
    assert_array_equal(removed[495:605], 0)


def test_ctf_reference_coils_are_left_out_and_another_grade_is_refused(write):
    raw = read_recording(write("ctf", n_trials=1)).load_data()
    model = SFPCA(1, whiten=False).fit(raw, picks="all")
    assert model.ch_names == raw.ch_names[:8] != raw.ch_names
    with pytest.raises(ValueError, match=r"grade 0.*grade 1"):
        model.apply(raw.apply_gradient_compensation(1), exclude=[0])


def test_the_readers_extra_holds_every_package_that_a_message_sends_to_it():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    extra = project["project"]["optional-dependencies"]["readers"]
    assert {re.split("[<>]", requirement)[0] for requirement in extra} == set(_PACKAGES)
