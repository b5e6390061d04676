"""Sidecars, tables and recordings that are incomplete or follow another convention."""

from types import SimpleNamespace

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import SFPCA, read_sfpca
from sfpca_neuro.adapters.nifti.cleaning import read_confounds
from sfpca_neuro.adapters.sensors import recording
from sfpca_neuro.cli.main import main
from sfpca_neuro.io.recordings import read_recording

CAP = mne.channels.make_standard_montage("biosemi16")


def blinking(seconds=12):
    """A frontal pulse at 2 s and a larger one at 9 s, in noise, at 100 Hz."""
    times = np.arange(100 * seconds) / 100
    course = sum(size * np.exp(-(((times - at) / 0.08) ** 2)) for at, size in [(2, 1), (9, 2)])
    sites = np.array(list(CAP.get_positions()["ch_pos"].values()))
    weights = np.exp(-np.linalg.norm(sites - sites[0], axis=1) / 0.06)
    noise = np.random.default_rng(0).normal(0, 3e-6, (16, times.size))
    info = mne.create_info(CAP.ch_names, 100, "eeg")
    return mne.io.RawArray(1e-4 * np.outer(weights, course) + noise, info)


def fit_file(path, out, *options):
    arguments = ["fit", path, "--out", out, "--n-components", 1, *options]
    assert main([str(argument) for argument in arguments]) == 0
    (saved,) = out.rglob("model.h5")
    return saved


def write_channel_table(folder):
    folder.mkdir(parents=True, exist_ok=True)
    special = {"T8": "EEG\tV\tbad", "Fp2": "EOG\tV\tgood"}
    lines = ["name\ttype\tunits\tstatus"]
    lines += [name + "\t" + special.get(name, "EEG\tV\tgood") for name in CAP.ch_names]
    (folder / "sub-a_task-rest_channels.tsv").write_text("\n".join(lines))
    path = folder / "sub-a_task-rest_eeg.fif"
    blinking().set_montage(CAP).save(path)
    return path


def test_bad_and_eye_channels_of_a_bids_table_are_not_fitted(tmp_path):
    path = write_channel_table(tmp_path / "study" / "sub-a" / "eeg")
    model = read_sfpca(fit_file(path, tmp_path / "out"))
    assert model.ch_names == [name for name in CAP.ch_names if name not in ("T8", "Fp2")]


def test_a_channel_table_outside_a_bids_tree_is_said_to_be_unread(tmp_path):
    with pytest.warns(Warning, match=r"not read.*sub-a_task-rest_channels\.tsv"):
        raw = read_recording(write_channel_table(tmp_path))
    assert raw.info["bads"] == []


def test_bads_are_found_among_channel_names_padded_with_dots(tmp_path):
    path = tmp_path / "padded_raw.fif"
    blinking().rename_channels(lambda name: name.ljust(4, ".")).save(path)
    saved = fit_file(path, tmp_path / "out", "--montage", "biosemi16", "--bads", "C3,Pz")
    fitted = {name.rstrip(".") for name in read_sfpca(saved).ch_names}
    assert fitted == set(CAP.ch_names) - {"C3", "Pz"}


def test_electrodes_with_x_towards_the_nose_are_turned_by_their_fiducials(tmp_path):
    places = CAP.get_positions()
    points = places["ch_pos"] | {key: places[key.lower()] for key in ("Nasion", "LPA", "RPA")}
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    lines = ["\t".join([name, *map(str, turn @ point)]) for name, point in points.items()]
    table = tmp_path / "cap.tsv"
    table.write_text("\n".join(["name\tx\ty\tz", *lines]))
    blinking().save(tmp_path / "a_raw.fif")
    model = read_sfpca(fit_file(tmp_path / "a_raw.fif", tmp_path / "out", "--montage", table))
    found, expected = (
        [channel["loc"][:3] for channel in info["chs"]]
        for info in (model.info, blinking().set_montage(CAP).info)
    )
    assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("join", ["boundary", "New Segment/"])
def test_the_high_pass_makes_no_transient_of_a_step_at_a_join(tmp_path, join):
    raw = blinking().set_montage(CAP).set_annotations(mne.Annotations(6, 0, join))
    raw[:, 600:] = raw.get_data(start=600) + np.linspace(-4e-3, 4e-3, 16)[:, None]
    raw.save(tmp_path / "joined_raw.fif")
    folder = fit_file(tmp_path / "joined_raw.fif", tmp_path / "out", "--high-pass", 1).parent
    rows = np.loadtxt(folder / "time_courses.csv", delimiter=",", skiprows=1)
    times, sizes = rows[:, 0], np.abs(rows[:, -1])
    assert times[sizes.argmax()] == pytest.approx(9, abs=0.05)
    assert sizes[np.abs(times - 6) < 0.5].max() < 0.05 * sizes.max()


@pytest.mark.parametrize("orientation", ["VECTORIZED", "MULTIPLEXED"])
def test_brainvision_data_shorter_than_the_header_says_are_refused(tmp_path, orientation):
    values = np.arange(100, dtype="<i2").reshape(2, 50)
    lines = [
        "Brain Vision Data Exchange Header File Version 1.0",
        "[Common Infos]",
        "DataFile=short.eeg",
        "DataFormat=BINARY",
        f"DataOrientation={orientation}",
        "NumberOfChannels=2",
        "DataPoints=50",
        "SamplingInterval=10000",
        "[Binary Infos]",
        "BinaryFormat=INT_16",
        "[Channel Infos]",
        "Ch1=C3,,1",
        "Ch2=C4,,1",
    ]
    header, data = tmp_path / "short.vhdr", tmp_path / "short.eeg"
    header.write_text("\n".join(lines))
    data.write_bytes(values.tobytes("C" if orientation == "VECTORIZED" else "F"))
    assert_allclose(read_recording(header).get_data(), values * 1e-6)
    data.write_bytes(data.read_bytes()[:160])
    with pytest.raises(OSError, match=r"promises 50 samples, and short\.eeg holds 40"):
        read_recording(header)


def test_an_edf_of_mixed_rates_gives_the_same_sources_loaded_or_not(tmp_path, monkeypatch):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(1e6 * row, 100, label=name, physical_dimension="uV")
        for name, row in zip(CAP.ch_names, blinking(40).get_data(), strict=True)
    ]
    signals.append(edfio.EdfSignal(np.sin(np.arange(8000)), 200, label="Pulse"))
    edfio.Edf(signals).write(tmp_path / "mixed.edf")
    loaded = mne.io.read_raw_edf(tmp_path / "mixed.edf", preload=True)
    model = SFPCA(1).fit(loaded.copy().crop(0, 12), picks=CAP.ch_names, montage=CAP)
    monkeypatch.setattr(recording, "_CHUNK_VALUES", 30_000)  # several reads, ending within records
    expected = model.get_sources(loaded).get_data()
    found = model.get_sources(mne.io.read_raw_edf(tmp_path / "mixed.edf")).get_data()
    assert expected.max() == pytest.approx(2e-4, rel=0.25)
    assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize(
    "text",
    [
        "# shift turn\n1 30\n3 10\n1 10\n3 30\n",
        "1\t30\t\n3\t10\t\n1\t10\t\n3\t30\t\n",
        "0,1 3,0\n0,3 1,0\n0,1 1,0\n0,3 3,0\n",
    ],
    ids=["comment", "trailing tab", "spaces and decimal commas"],
)
def test_comments_and_trailing_separators_are_no_part_of_the_confounds(tmp_path, text):
    path = tmp_path / "motion.txt"
    path.write_text(text)
    (standardized,) = read_confounds(path, [SimpleNamespace(name="run", n_volumes=4)])
    assert_allclose(standardized, [[-1, 1], [1, -1], [-1, -1], [1, 1]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\t", ";", "no column 'name'"),
        ("status", "Status", "no column 'status'"),
        ("name\t", "Our cap\nname\t", "no column 'name'"),
        ("V\tbad", "bad", r"line \d+, does not fill its 4 columns"),
    ],
)
def test_a_channel_table_that_would_be_passed_over_is_refused(tmp_path, old, new, cause):
    path = write_channel_table(tmp_path / "sub-a" / "eeg")
    (table,) = path.parent.glob("*.tsv")
    table.write_text(table.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"channels.tsv.*{cause}"):
        read_recording(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_channel_table_saved_on_windows_is_read(tmp_path, encoding):
    path = write_channel_table(tmp_path / "sub-a" / "eeg")
    (table,) = path.parent.glob("*.tsv")
    table.write_text(table.read_text().replace("\tV", "\tµV") + "\n\n", encoding, newline="\r\n")
    assert read_recording(path).info["bads"] == ["T8"]


@pytest.mark.filterwarnings("ignore:Annotations for")
def test_an_eyelink_file_is_read_or_called_what_it_is(tmp_path):
    pytest.importorskip("pandas")
    setup = "GAZE\tRIGHT\tRATE\t 500.00\tTRACKING\tCR\tFILTER\t2"
    lines = ["** DATE: Wed Mar  8 09:25:20 2023", "START\t1000 \tRIGHT\tSAMPLES\tEVENTS"]
    lines += ["PUPIL\tAREA", f"EVENTS\t{setup}", f"SAMPLES\t{setup}"]
    lines += [f"{1000 + 2 * k}\t {k}.0\t 400.0\t 1000.0\t..." for k in range(50)]
    (tmp_path / "a.asc").write_text("\n".join([*lines, "END\t1100 \tSAMPLES\tEVENTS\n"]))
    assert_allclose(read_recording(tmp_path / "a.asc").get_data("xpos_right")[0], range(50))
    (tmp_path / "a.edf").write_bytes(b"SR_RESEARCH_1000FILE\n" + bytes(500))
    with pytest.raises(ValueError, match="EyeLink eye tracker's file, not European Data Format"):
        read_recording(tmp_path / "a.edf")


def test_pauses_in_a_neuralynx_recording_are_not_called_damage(tmp_path, monkeypatch):
    def as_neo_0_14_6(path):
        raise ValueError("Detected 1 timestamp gaps in a.ncs. Provide the gap_tolerance_ms")

    monkeypatch.setattr(mne.io, "read_raw_neuralynx", as_neo_0_14_6)
    with pytest.raises(ImportError, match=r"has pauses.*Install 'neo<0\.14\.6'"):
        read_recording(tmp_path, reader="neuralynx")
    (tmp_path / "a.ncs").touch()
    with pytest.raises(ValueError, match=r"one channel of a Neuralynx recording\. Give its folder"):
        read_recording(tmp_path / "a.ncs")
