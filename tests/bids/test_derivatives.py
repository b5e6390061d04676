"""A derivative holds what its source holds, less the artefacts, and is valid."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import fit_cohort
from sfpca_neuro.io.recordings import read_recording

STEM = "sub-01/eeg/sub-01_task-a"


def is_ours(row):
    return any(cell.startswith("sfpca_") for cell in row.values())


def test_the_sidecars_of_a_varied_study_stay_and_the_validator_passes_them(study):
    events = [
        ["onset", "duration", "trial_type", "value", "stim_file", "note"],
        ["1.00", "0", "target", "64", "faces/a.png", "grün"],
        ["n/a", "n/a", "target", "64", "n/a", "missed"],
        ["2.5", "0", "n/a", "128", "n/a", "n/a"],
    ]
    study.write("task-a_events.tsv", events)
    study.write("task-a_events.json", {"trial_type": {"Levels": {"target": "A face"}}})
    study.write("stimuli/faces/a.png", "a face")
    study.write("task-a_eeg.json", {"Manufacturer": "BioSemi", "EEGReference": "overruled"})
    people = [["participant_id", "age"], ["sub-01", "30"], ["sub-02", "40"], ["sub-03", "50"]]
    study.write("participants.tsv", [*people, ["sub-absent", "60"]])
    scan = ["eeg/sub-01_task-a_eeg.vhdr", "1920-01-02T03:04:05", "tired"]
    study.write("sub-01/sub-01_scans.tsv", [["filename", "acq_time", "mood"], scan])
    study.add(markers=["Bad Interval,,321,32,0"])
    study.add("sub-01/eeg/sub-01_task-go+nogo_desc-filt")
    study.add("sub-01/eeg/sub-01_task-go+nogo_desc-reref")
    tables = [study.locate(f"sub-01/eeg/sub-01_space-{x}", x) for x in ("CapTrak", "MNI305")]

    depth = study.raw.copy().set_channel_types(dict.fromkeys(study.raw.ch_names, "seeg"))
    study.add("sub-02/ses-x/ieeg/sub-02_ses-x_task-b", depth)
    study.write("sub-02/sub-02_sessions.tsv", [["session_id", "ward"], ["ses-x", "3"]])
    study.write(scan := "sub-02/ses-x/anat/sub-02_ses-x_T1w.nii.gz", "")
    tables.append(
        study.locate("sub-02/ses-x/ieeg/sub-02_ses-x_space-ACPC", "ACPC", IntendedFor=scan)
    )
    for version in ("", "_proc-sss"):
        study.add(f"sub-03/meg/sub-03_task-c{version}")
    study.write("sub-03/meg/sub-03_task-c_events.tsv", [events[0][:4], [1, 0, "n/a", 5]])
    study.write("task-c_events.json", {"value": {"Description": "A code", "Format": "integer"}})
    room = "sub-emptyroom/ses-1/meg/sub-emptyroom_ses-1_task-noise_meg.fif"
    study.write("task-c_meg.json", {"AssociatedEmptyRoom": f"bids::{room}"})

    assert study.clean() == ["cleaned"] * 6
    rows = study.table(f"{STEM}_desc-clean_events.tsv")
    kept = [[*row.values()] for row in rows if not is_ours(row)]
    assert [[*rows[0]], *kept] == [*events, ["5.0", "0.5", "Bad Interval/", *["n/a"] * 3]]
    facts = study.json(f"{STEM}_desc-clean_eeg.json")
    assert (facts["Manufacturer"], facts["EEGReference"]) == ("BioSemi", "left mastoid")
    assert facts["Sources"] == [f"bids:study:{STEM}_eeg.vhdr"]
    assert study.json("dataset_description.json")["DatasetLinks"] == {"study": "../study"}
    for table in tables:
        assert (study.out / table.relative_to(study.root)).read_bytes() == table.read_bytes()
    assert [[*row.values()] for row in study.table("participants.tsv")] == people[1:]
    assert study.table("sub-02/sub-02_sessions.tsv") == [{"session_id": "ses-x", "ward": "3"}]
    assert [[*row.values()] for row in study.table("sub-01/sub-01_scans.tsv")] == [
        ["eeg/sub-01_task-a_desc-clean_eeg.vhdr", "1920-01-02T03:04:05", "tired"],
        ["eeg/sub-01_task-go+nogo_desc-filtClean_eeg.vhdr", "n/a", "n/a"],
        ["eeg/sub-01_task-go+nogo_desc-rerefClean_eeg.vhdr", "n/a", "n/a"],
    ]
    assert [file.name for file in sorted(study.out.glob("sub-03/meg/*events.tsv"))] == [
        f"sub-03_task-c_desc-{label}_events.tsv" for label in ("clean", "sssClean")
    ]
    assert study.errors() == []

    study.out = study.out.with_name("sources")
    with pytest.warns(RuntimeWarning):
        rows = fit_cohort(study.root, study.out, n_components=1)
    assert [row["status"] for row in rows] == ["fitted"] * 6
    assert study.errors() == []


def test_the_data_file_keeps_its_own_markers_and_numbers(study):
    codes = np.zeros((2, study.raw.n_times))
    codes[:, 64:67] = 5e-6
    more = mne.io.RawArray(codes, mne.create_info(["Marker", "Skin"], 64, "eeg"))
    raw = study.raw.copy().add_channels([more], force_update_info=True)
    markers = ["Stimulus,S  5,65,1,0", "Response,R128,129,1,0", "Comment,dozes,193,1,0"]
    header, table = study.add(raw=raw, markers=markers), study.root / f"{STEM}_channels.tsv"
    header.write_bytes(header.read_bytes().replace("Skin,,1,µV".encode(), b"Skin,,1,uS"))
    text = table.read_bytes().replace(b"Marker\tEEG", b"Marker\tTRIG")
    table.write_bytes(text.replace("Skin\tEEG\tµV".encode(), b"Skin\tGSR\tuS"))
    rows = [[1, 0, "go"], [2, 0, "press"], [4, 0, "only in the table"]]
    study.write(f"{STEM}_events.tsv", [["onset", "duration", "trial_type"], *rows])
    study.locate()
    assert study.clean() == ["cleaned"]
    written = (study.out / f"{STEM}_desc-clean_eeg.vmrk").read_text("utf-8").splitlines()
    lines = [line.partition("=")[2] for line in written if line.startswith("Mk")]
    assert [line for line in lines[1:] if "sfpca_" not in line] == markers
    stored = np.fromfile(study.out / f"{STEM}_desc-clean_eeg.eeg", "<f4").reshape(-1, 18)
    units = [row["units"] for row in study.table(f"{STEM}_desc-clean_channels.tsv")]
    assert units[-2:] == ["µV", "S"]
    assert_allclose(stored[65, -2:], [5, 5e-6], rtol=1e-6)


def test_a_channel_of_an_edf_file_that_is_no_voltage_keeps_its_numbers(study):
    edfio = pytest.importorskip("edfio")
    header, data = study.add(), 1e6 * study.raw.get_data()
    signals = [
        edfio.EdfSignal(values, 64, label=name, physical_dimension="%" if name == "O2" else "uV")
        for name, values in zip(study.raw.ch_names, data, strict=True)
    ]
    edfio.Edf(signals).write(header.with_suffix(".edf"))
    header.unlink(), study.locate()
    table = study.root / f"{STEM}_channels.tsv"
    table.write_bytes(table.read_bytes().replace("O2\tEEG\tµV".encode(), b"O2\tMISC\t%"))
    assert study.clean() == ["cleaned"]
    row = study.raw.ch_names.index("O2")
    stored = np.fromfile(study.out / f"{STEM}_desc-clean_eeg.eeg", "<f4").reshape(-1, 16)
    assert_allclose(stored[:, row], data[row], atol=0.01)
    assert study.table(f"{STEM}_desc-clean_channels.tsv")[row]["units"] == "%"


def test_what_the_options_change_is_written_into_the_sidecars(study):
    study.add(), study.locate()
    assert study.clean(bads=["T7"], reference="average") == ["cleaned"]
    rows = {row["name"]: row for row in study.table(f"{STEM}_desc-clean_channels.tsv")}
    assert [name for name in rows if rows[name]["status"] == "bad"] == ["T7"]
    assert rows["Cz"]["reference"] == "average"
    assert study.json(f"{STEM}_desc-clean_eeg.json")["EEGReference"] == "average"


@pytest.mark.parametrize(
    "events",
    [
        [["onset", "duration", "value"], [1, 0, 7]],
        [["onset", "duration", "trial_type", "value"], [1, 0, "n/a", 7]],
        None,
    ],
)
def test_mne_bids_finds_the_events_beside_our_marks_whatever_names_them(study, events):
    mne_bids = pytest.importorskip("mne_bids")
    study.add(markers=["Stimulus,7,65,1,0"]), study.locate()
    if events:
        study.write(f"{STEM}_events.tsv", events)
    assert study.clean() == ["cleaned"]
    place = mne_bids.get_bids_path_from_fname(study.out / f"{STEM}_desc-clean_eeg.vhdr")
    names = mne_bids.read_raw_bids(place, verbose="error").annotations.description
    assert [name for name in names if "sfpca" not in name] == ["7" if events else "Stimulus/7"]
    assert len(names) > 1


def test_sources_that_would_share_a_derivative_are_refused(study):
    study.add().with_suffix(".edf").touch()
    with pytest.raises(ValueError, match=r"eeg\.edf and .*eeg\.vhdr would have"):
        study.clean(overwrite=True)


def test_a_derivative_is_not_cleaned_into_itself(study):
    study.add(), study.locate(), study.clean()
    study.root = study.out
    with pytest.raises(FileExistsError, match="a folder of its own"):
        study.clean()


def test_a_derivative_too_large_for_one_file_is_split_as_bids_wants(study, monkeypatch):
    long = mne.concatenate_raws([study.raw.copy() for _ in range(2)]).resample(1024)
    study.add("sub-01/meg/sub-01_task-a", long)
    monkeypatch.setattr("sfpca_neuro.io.output.fif._SPLIT_BYTES", 1_200_000)
    assert study.clean(mark_only=True, decim=16) == ["cleaned"]
    parts = sorted(study.out.glob("sub-01/meg/*.fif"))
    assert [part.name for part in parts] == [
        f"sub-01_task-a_split-0{k}_desc-marked_meg.fif" for k in (1, 2)
    ]
    assert_array_equal(read_recording(parts[0]).get_data(), long.get_data())


def test_random_recordings_come_through_unchanged_outside_the_marks(study, random_recording):
    sources = {}
    for seed in range(8):
        kind = "meg" if seed % 2 else "eeg"
        raw = random_recording(seed, meg=kind == "meg", odd_names=kind == "eeg")
        stem = f"sub-{seed}/{kind}/sub-{seed}_task-a"
        path = study.add(stem, raw)
        if kind == "meg":
            raw = mne.io.read_raw_fif(path)
        else:  # the sidecars hold what the data file cannot
            notes, date = raw.annotations, raw.info["meas_date"]
            rows = zip(notes.onset - raw.first_time, notes.duration, notes.description, strict=True)
            study.write(f"{stem}_events.tsv", [["onset", "duration", "trial_type"], *rows])
            positions = raw.get_montage().get_positions()["ch_pos"]
            marks = {"NAS": [0, 100, 0], "LPA": [-80, 0, 0], "RPA": [80, 0, 0]}
            study.locate(
                f"sub-{seed}/eeg/sub-{seed}",
                positions=positions,
                AnatomicalLandmarkCoordinates=marks,
                AnatomicalLandmarkCoordinateSystem="CapTrak",
            )
            scan = [f"eeg/sub-{seed}_task-a_eeg.vhdr", date.isoformat() if date else "n/a"]
            study.write(f"sub-{seed}/sub-{seed}_scans.tsv", [["filename", "acq_time"], scan])
        sources[f"{stem}_desc-clean_{kind}.{'fif' if kind == 'meg' else 'vhdr'}"] = raw
    assert study.clean(picks="eeg") == ["cleaned"] * len(sources)
    assert study.errors() == []

    for place, raw in sources.items():
        found, is_fif = read_recording(study.out / place), place.endswith(".fif")
        assert found.ch_names == raw.ch_names
        assert found.get_channel_types() == raw.get_channel_types()
        assert found.info["sfreq"] == pytest.approx(raw.info["sfreq"], rel=1e-7)
        assert sorted(found.info["bads"]) == sorted(raw.info["bads"])
        assert found.info["meas_date"] == raw.info["meas_date"]
        for ours, theirs in zip(found.info["chs"][:12], raw.info["chs"], strict=False):
            assert_allclose(ours["loc"][:3], theirs["loc"][:3], atol=1e-8)
        marks = spans_of(found, is_fif)
        assert [mark for mark in marks if "sfpca_" not in mark[2]] == spans_of(raw, is_fif)
        same = np.ones(raw.n_times, bool)
        for start, length, text, _ in marks:
            same[start : start + length] &= "sfpca_" not in text
        before, after = raw.get_data(), found.get_data()
        assert_array_equal(after[-1], before[-1])
        assert_allclose(after[:, same], before[:, same], rtol=0 if is_fif else 3e-7)
        assert_allclose(after[12:], before[12:], rtol=0 if is_fif else 3e-7)
        if is_fif:
            assert found.first_samp == raw.first_samp
            states = [[each["active"] for each in one.info["projs"]] for one in (found, raw)]
            assert states[0] == states[1]


def test_random_epochs_keep_their_events_baseline_metadata_and_drop_log(study, random_recording):
    pytest.importorskip("pandas")
    sources = {}
    for seed in range(3):
        stem = f"sub-{seed}/meg/sub-{seed}_task-a"
        epochs = random_recording(seed, epochs=True, meg=True, odd_names=False)
        study.add(stem, epochs)
        sources[f"{stem}_desc-clean_meg.fif"] = epochs
    assert study.clean(picks="eeg") == ["cleaned"] * len(sources)
    for place, epochs in sources.items():
        found = mne.read_epochs(study.out / place, proj=False, verbose="error")
        assert_array_equal(found.events, epochs.events)
        assert (found.event_id, found.drop_log) == (epochs.event_id, epochs.drop_log)
        assert found.baseline == (epochs.baseline and pytest.approx(epochs.baseline, abs=1e-6))
        assert repr(found.metadata) == repr(epochs.metadata)
        assert found.info["bads"] == epochs.info["bads"]
        assert_allclose(found.get_data()[:, 12:], epochs.get_data()[:, 12:], rtol=1e-12)


def spans_of(raw, with_channels):
    rate = raw.info["sfreq"]
    return sorted(
        (
            round((note["onset"] - raw.first_time) * rate),
            round(note["duration"] * rate),
            note["description"],
            note.get("ch_names", ()) if with_channels else (),
        )
        for note in raw.annotations
    )
