"""`get_events`, and the forms of its table. The blinks of `raw` peak at 1, 5, 9 and 13 s."""

import copy
import csv
import pickle
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, EventTable, read_sfpca

COLUMNS = ["component", "label", "time", "onset", "duration", "amplitude", "strength"]


def column(table, key):
    return np.array([row[key] for row in table])


@pytest.fixture(scope="module")
def events(tuned_once, scene):
    return tuned_once.get_events(scene.raw)


def test_each_event_is_listed_in_time_order_with_its_extent_and_size(events):
    assert events.columns == COLUMNS
    assert column(events, "component").tolist() == [0, 1] * 4
    assert_allclose(column(events, "time"), np.arange(1, 16, 2), atol=0.08)
    assert column(events, "strength").min() > 1
    # A squared cosine of 0.4 s is above a quarter of its peak for two thirds of that.
    assert_allclose(column(events[::2], "duration"), 0.4 * 2 / 3, atol=0.03)
    assert_allclose(column(events[::2], "onset"), np.arange(1, 16, 4) - 0.4 / 3, atol=0.02)
    assert_allclose(column(events[::2], "amplitude"), 200e-6, rtol=0.1)


def test_amplitudes_are_those_of_the_recording_and_strength_ranks_them(model, raw, scene):
    raw[:] = raw.get_data() + scene.blinks * np.repeat([0, 1, -0.4, 0.5], 400)
    blinks = model.get_events(raw, 0)
    assert_allclose(column(blinks, "amplitude"), [200e-6, 400e-6, 120e-6, 300e-6], atol=20e-6)
    assert np.argsort(column(blinks, "strength")).tolist() == [2, 0, 3, 1]


def test_the_amplitudes_of_meg_are_in_tesla(raw):
    meg = mne.io.RawArray(1e-8 * raw.get_data(), mne.create_info(16, 100.0, "mag"))
    events = SFPCA(1, spatial_smoothness=0).fit(meg).get_events(meg)
    assert_allclose(column(events, "amplitude"), [2e-12] * 4, rtol=0.1)


def test_components_are_picked_by_number_or_label(model, raw, events):
    assert model.get_events(raw, "blink") == model.get_events(raw, [0, 0]) == events[::2]
    assert model.get_events(raw, ["blink", 1]) == events
    assert model.get_events(raw, np.array(["blink"])) == events[::2]
    with pytest.raises(ValueError, match=r"picks.*blink"):
        model.get_events(raw, "blonk")


@pytest.mark.parametrize("date", [None, 1.6e9 + 0.123456])
def test_times_survive_cropping_and_first_samp(model, raw, date):
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=12345).set_meas_date(date).crop(2.5)
    blinks = model.get_events(raw, "blink")
    assert_allclose(column(blinks, "time"), [2.5, 6.5, 10.5], atol=0.02)
    average = mne.Epochs(raw, blinks.to_events(), blinks.event_id, -0.5, 0.5).average()
    assert (average.nave, average.comment) == (3, "blink/0")
    assert average.get_peak()[1] == pytest.approx(0, abs=0.015)
    raw.set_annotations(blinks.to_annotations())
    onsets = mne.events_from_annotations(raw)[0][:, 0] - raw.first_samp
    assert_array_equal(onsets, np.round(100 * column(blinks, "onset")))


def test_an_event_in_a_bad_span_is_left_out(model, raw):
    raw.set_annotations(mne.Annotations(4, 2, "BAD_motion"))
    assert_allclose(column(model.get_events(raw, 0), "time"), [1, 9, 13], atol=0.02)


def test_epochs_and_an_average_have_their_own_times(model, raw):
    starts = np.array([[80, 0, 1], [700, 0, 1], [930, 0, 1]])
    epochs = mne.Epochs(raw, starts, tmin=-0.7, tmax=0.8, baseline=None, preload=True)
    blinks = model.get_events(epochs, 0)
    assert column(blinks, "epoch").tolist() == [0, 2]
    assert_allclose(column(blinks, "time"), [0.2, -0.3], atol=0.02)
    assert_allclose(column(model.get_events(epochs[0].average(), 0), "time"), [0.2], atol=0.02)
    for form in blinks.to_events, blinks.to_annotations:
        with pytest.raises(TypeError, match="only of the events of a Raw"):
            form()


def test_the_papers_fit_has_events_too(quick, raw):
    blinks = quick(whiten=False).fit(raw).get_events(raw, 0)
    assert_allclose(column(blinks, "time"), [1, 5, 9, 13], atol=0.03)
    assert column(blinks, "strength").min() == 1


@pytest.mark.parametrize("version", [1, 2, 3])
def test_old_models_list_the_peaks_of_their_sources(version):
    data = Path(__file__).parents[2] / "data"
    with np.load(data / f"model-v{version}-expected.npz") as saved:
        info = mne.create_info(saved["ch_names"].tolist(), float(saved["sfreq"]), "eeg")
        raw, source = mne.io.RawArray(saved["data"].astype(float), info), saved["sources"][0]
    peaks = read_sfpca(data / f"model-v{version}.h5").get_events(raw, 0).to_events()[:, 0]
    assert np.abs(source).argmax() in peaks
    assert source[peaks].all()


def test_an_empty_table_has_every_form(model, raw, tmp_path):
    empty = model.get_events(raw, "heartbeat")
    assert empty.to_events().shape == (0, 3)
    assert len(empty.to_annotations()) == len(empty.event_id) == 0
    assert list(empty.to_data_frame()) == COLUMNS
    empty.to_csv(tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")) == COLUMNS


def test_files_hold_the_table_and_are_not_overwritten(events, tmp_path):
    frame = events.to_data_frame()
    events.to_csv(tmp_path / "a.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv"), frame)
    events.to_tsv(tmp_path / "a.tsv")
    bids = pd.read_csv(tmp_path / "a.tsv", sep="\t")
    assert list(bids)[:3] == ["onset", "duration", "trial_type"]
    renamed = bids.rename(columns={"trial_type": "label", "peak_time": "time"})
    pd.testing.assert_frame_equal(renamed[COLUMNS], frame)
    with pytest.raises(FileExistsError):
        events.to_tsv(tmp_path / "a.tsv")


def test_late_times_are_shown_to_the_millisecond():
    table = EventTable([{"time": 3601.25, "onset": 3601.125}])
    for text in repr(table), table._repr_html_():
        assert "3601.250" in text and "3601.125" in text


def test_a_label_stays_text(model, raw, tmp_path):
    model.labels_ = {"=1+1": [0], "<b>\t目": [1]}
    events = model.get_events(raw)
    assert "<b>" not in events._repr_html_()
    events.to_tsv(tmp_path / "a.tsv")
    with (tmp_path / "a.tsv").open(encoding="utf-8-sig", newline="") as file:
        first, second, *_ = (row["trial_type"] for row in csv.DictReader(file, delimiter="\t"))
    assert (first, second) == ("'=1+1", "<b>\t目")


def test_parts_and_copies_are_tables_of_the_same_recording(events):
    blinks = events.where(lambda row: row["label"] == "blink")
    copies = pickle.loads(pickle.dumps(blinks)), copy.deepcopy(blinks), blinks.copy(), events[::2]
    for each in blinks, *copies:
        assert isinstance(each, EventTable)
        assert_array_equal(each.to_events(), events.to_events()[::2])
