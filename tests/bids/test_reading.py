"""What the sidecars of a recording say, however the data set has placed and saved them."""

from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.io.bids.layout import find_recordings
from sfpca_neuro.io.recordings import read_recording

STEM = "sub-01/eeg/sub-01_task-a"
HEADER = ["onset", "duration", "trial_type"]


def notes_of(raw):
    return [(round(each["onset"], 3), each["description"]) for each in raw.annotations]


def places_of(raw):
    return np.array([channel["loc"][:3] for channel in raw.info["chs"]])


def test_a_recording_is_read_as_mne_bids_reads_it_and_is_not_loaded(study):
    mne_bids = pytest.importorskip("mne_bids")
    study.raw.set_channel_types({"Fp2": "eog"}).info["bads"] = ["T7"]
    path, _ = study.add(), study.locate(stem="sub-01/eeg/sub-01_space-CapTrak")
    rows = [[1, 0, "go", 1, 0.4], [2, "n/a", "go", 2, 0.5], [3, 1, "BAD_cough", 9, 0.1]]
    study.write(f"{STEM}_events.tsv", [[*HEADER, "value", "response_time"], *rows])
    scan = [f"eeg/{path.name}", "2001-02-03T04:05:06.5Z"]
    study.write("sub-01/sub-01_scans.tsv", [["filename", "acq_time"], scan])
    ours = read_recording(path)
    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")
    assert not ours.preload
    assert [*ours.annotations] == [*theirs.annotations]
    assert ours.get_channel_types() == theirs.get_channel_types()
    assert_allclose(places_of(ours), places_of(theirs))
    for key in ("bads", "meas_date", "line_freq"):
        assert ours.info[key] == theirs.info[key]
    assert ours.info["meas_date"] == datetime(2001, 2, 3, 4, 5, 6, 500000, UTC)


def test_the_nearest_table_counts_and_json_is_merged(study):
    path = study.add("sub-01/ses-x/eeg/sub-01_ses-x_task-a_run-1")
    path.with_suffix(".json").write_text("{}")
    study.write("eeg.json", {"PowerLineFrequency": 50})
    study.write("sub-01/sub-01_task-a_eeg.json", {"PowerLineFrequency": 60})
    study.write("task-a_events.tsv", [HEADER, [1, 0, "of all"]])
    study.write("task-b_events.tsv", [HEADER, [1, 0, "of another task"]])
    assert notes_of(read_recording(path)) == [(1, "of all")]
    study.write("sub-01/ses-x/eeg/sub-01_ses-x_task-a_run-1_events.tsv", [HEADER, [2, 0, "own"]])
    study.write("sub-01/ses-x/eeg/sub-01_ses-x_task-a_events.tsv", [HEADER, [3, 0, "all runs"]])
    raw = read_recording(path)
    assert (notes_of(raw), raw.info["line_freq"]) == ([(2, "own")], 60)


def test_marks_in_the_data_file_count_once_beside_the_table(study):
    markers = ["Stimulus,S  1,65,1,0", "Comment,dozes,129,1,0", "Bad Interval,,193,32,0"]
    path = study.add(markers=[*markers, "New Segment,,321,1,0", "Stimulus,S  2,385,1,0"])
    study.write(f"{STEM}_events.tsv", [HEADER, [1, 0, "go"], [2, 0, "go"], [3, 0, "go"]])
    assert sorted(notes_of(read_recording(path))) == [
        (1, "go"),
        (2, "Comment/dozes"),
        (2, "go"),
        (3, "Bad Interval/"),
        (3, "go"),
        (5, "New Segment/"),
        (6, "Stimulus/S  2"),
    ]


def test_a_rounded_onset_is_its_mark_and_a_moved_one_is_warned_of(study):
    raw = study.raw.copy().resample(5000)
    raw.set_annotations(mne.Annotations([1.0004, 2], 0, "go"))
    path = study.add("sub-01/meg/sub-01_task-a", raw)
    table = "sub-01/meg/sub-01_task-a_events.tsv"
    study.write(table, [HEADER, ["1.000", 0, "go"], [2, 0, "go"]])
    assert notes_of(read_recording(path)) == [(1, "go"), (2, "go")]
    study.write(table, [HEADER, [1, 0, "go"], [2.034, 0, "go"]])
    with pytest.warns(RuntimeWarning, match="marks go also at times that .*events.tsv does not"):
        assert len(read_recording(path).annotations) == 3


@pytest.mark.parametrize(
    ("stated", "second", "microsecond"), [("04:05:06", 6, 500000), ("04:05:09", 9, 0)]
)
def test_a_date_is_the_clocks_and_is_not_rounded(study, stated, second, microsecond):
    study.raw.set_meas_date(date := datetime(2001, 2, 3, 4, 5, 6, 500000, UTC))
    path = study.add("sub-01/meg/sub-01_task-a")
    scan = [f"meg/{path.name}", f"2001-02-03T{stated}"]
    study.write("sub-01/sub-01_scans.tsv", [["filename", "acq_time"], scan])
    expected = date.replace(second=second, microsecond=microsecond)
    assert read_recording(path).info["meas_date"] == expected


def test_a_channel_in_a_projector_keeps_its_type(study):
    study.raw.set_eeg_reference(projection=True)
    path = study.add("sub-01/meg/sub-01_task-a")
    table = path.with_name("sub-01_task-a_channels.tsv")
    table.write_bytes(table.read_bytes().replace(b"Fp1\tEEG", b"Fp1\tVEOG"))
    with pytest.warns(RuntimeWarning, match="Fp1 cannot take the type"):
        assert read_recording(path).get_channel_types("Fp1") == ["eeg"]


def test_a_bipolar_depth_channel_lies_between_its_contacts(study):
    raw = study.raw.pick(["Fp1", "Fp2"]).rename_channels({"Fp1": "B1-B2", "Fp2": "B2-B3"})
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "seeg"))
    contacts = {f"B{k}": [0.01 * k, 0, 0] for k in (1, 2, 3)}
    study.locate("sub-01/ieeg/sub-01_space-ACPC", "ACPC", contacts)
    found = read_recording(study.add("sub-01/ieeg/sub-01_task-a", raw))
    assert_allclose(places_of(found)[:, 0], [0.015, 0.025])


def test_data_that_datalad_has_not_fetched_are_not_called_corrupt(study):
    data = study.add().with_suffix(".eeg")
    data.unlink(), data.symlink_to("annex")
    with pytest.raises(FileNotFoundError, match=r"\.eeg is a link to content that has not been"):
        read_recording(data.with_suffix(".vhdr"))


def test_rows_that_cannot_be_annotations_are_named_and_those_without_a_type_are_kept(study):
    rows = [["", 0, "lost", 1], [1, "", "", 128], [99, 0, "late", 2], ['"2"', 0, '"a ""b"""', 3]]
    study.write(f"{STEM}_events.tsv", [[*HEADER, "value"], *rows])
    with pytest.warns(RuntimeWarning) as said:
        raw = read_recording(study.add())
    assert notes_of(raw) == [(1, "128"), (2, 'a "b"')]
    no_onset, outside = (str(each.message) for each in said)
    assert "events.tsv have no onset" in no_onset and "line 2" in no_onset
    assert "outside" in outside and "line 4" in outside


@pytest.mark.parametrize(
    ("row", "encoding", "cause"),
    [
        ("1\t0\tgrün", "cp1252", "legacy code page .see line 2"),
        ("1\t0\tцель", "cp1251", "legacy code page .see line 2"),
        ("1\t0\t標的", "shift_jis", "legacy code page .see line 2"),
        ("1,5\t0\tgo", "utf-8", "line 2: the onset '1,5' is not a number"),
        ("1\t-1\tgo", "utf-8", "line 2: the duration is negative"),
    ],
)
def test_events_that_would_be_garbled_are_refused_by_name(study, row, encoding, cause):
    study.write(f"{STEM}_events.tsv", ("\t".join(HEADER) + f"\n{row}\n").encode(encoding))
    with pytest.raises(ValueError, match=f"events.tsv.*{cause}"):
        read_recording(study.add())


@pytest.mark.parametrize("cell", ['"bad"', "Bad ", ' "BAD"'])
def test_a_bad_channel_is_bad_however_it_is_written(study, cell):
    path, table = study.add(), study.root / f"{STEM}_channels.tsv"
    table.write_bytes(table.read_bytes().replace(b"good", cell.encode(), 1))
    assert read_recording(path).info["bads"] == ["Fp1"]


def test_a_mistyped_type_is_named_and_an_ending_may_be_in_capitals(study):
    path, table = study.add(), study.root / f"{STEM}_channels.tsv"
    table.write_bytes(table.read_bytes().replace(b"EEG", b"EEG.", 1))
    table.rename(table.with_suffix(".TSV"))
    with pytest.warns(RuntimeWarning, match=r"the type EEG\., which BIDS lacks"):
        assert read_recording(path).get_channel_types("Fp1") == ["misc"]


def test_a_table_of_other_channels_is_refused_in_the_users_own_terms(study):
    path, table = study.add(), study.root / f"{STEM}_channels.tsv"
    table.write_bytes(table.read_bytes().replace(b"Fp1", b"Nose"))
    with pytest.raises(ValueError, match=r"lacks: Nose\. It does not list Fp1\. Make its names"):
        read_recording(path)


def test_of_several_spaces_the_heads_own_is_used(study):
    true = study.raw.get_montage().get_positions()["ch_pos"]
    shifted = {name: point - [0, 0.02, 0.04] for name, point in true.items()}
    study.locate("sub-01/eeg/sub-01_space-MNI305", "MNI305", shifted)
    assert_allclose(places_of(read_recording(study.add())), [*shifted.values()])
    study.locate("sub-01/eeg/sub-01_space-EEGLAB", "EEGLAB", turned(true))
    assert_allclose(places_of(read_recording(study.add())), places_of(study.raw), atol=1e-9)


def turned(points):
    """With x to the nose."""
    return {name: [y, -x, z] for name, (x, y, z) in points.items()}


def test_axes_of_an_unknown_system_are_put_right_by_the_names_or_the_landmarks(study):
    path, points = study.add(), study.raw.get_montage().get_positions()
    study.locate(system="Other", positions=turned(points["ch_pos"]))
    with pytest.warns(RuntimeWarning, match=r"axes or units of .*electrodes\.tsv"):
        assert_allclose(places_of(read_recording(path)), places_of(study.raw), atol=0.03)
    marks = {"NAS": points["nasion"], "LPA": points["lpa"], "RPA": points["rpa"]}
    study.locate(
        system="Other",
        positions=turned(points["ch_pos"]),
        AnatomicalLandmarkCoordinates=turned(marks),
        AnatomicalLandmarkCoordinateSystem="Other",
        AnatomicalLandmarkCoordinateUnits="m",
    )
    assert_allclose(places_of(read_recording(path)), places_of(study.raw), atol=1e-6)


def test_epochs_get_their_bad_channels_too(study):
    study.raw.info["bads"] = ["T7"]
    path = study.add("sub-01/meg/sub-01_task-a")
    study.raw.info["bads"] = []
    mne.make_fixed_length_epochs(study.raw, 2).save(path, overwrite=True, verbose="error")
    assert read_recording(path).info["bads"] == ["T7"]


def test_every_kind_of_recording_is_found_and_nothing_else(study):
    recordings = [
        "sub-01/eeg/sub-01_task-go+nogo_desc-filt_eeg.edf",
        "sub-01/ieeg/sub-01_task-a_ieeg.nwb",
        "sub-01/meg/sub-01_task-a_split-01_meg.fif",
        "sub-01/meg/sub-01_task-b_meg/c,rfDC",
    ]
    others = [
        "sub-01/meg/sub-01_task-a_split-02_meg.fif",
        "sub-01/meg/sub-01_task-b_meg/config",
        "sub-01/meg/sub-01_acq-crosstalk_meg.fif",
        "sub-01/eeg/sub-01_task-a_eeg.json",
        "sub-emptyroom/meg/sub-emptyroom_task-noise_meg.fif",
    ]
    for place in recordings + others:
        study.write(place, "")
    assert find_recordings(study.root, {}) == [study.root / place for place in recordings]
    assert find_recordings(study.root, {"task": "go+nogo"}) == [study.root / recordings[0]]
