"""Components that are learnt from a few marked events."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, read_sfpca
from sfpca_neuro.datasets import simulate_eeg

CENTRES = {
    "spike": 2 + 3.8 * np.arange(12) + np.sin(np.arange(12) * 2.0) / 2,
    "spindle": 4 + 3.8 * np.arange(12) + np.cos(np.arange(12) * 2.0) / 4,
}


@pytest.fixture(scope="module")
def planted():
    """Spikes and spindles, beside larger blinks and slow waves."""
    eeg = simulate_eeg(duration=48.0, sfreq=100.0, montage="biosemi16")
    spike, spindle = (eeg.raw.times - centres[:, None] for centres in CENTRES.values())
    courses = [
        70e-6 * (np.exp(-((spike / 0.025) ** 2)) - 0.4 * np.exp(-(((spike - 0.1) / 0.06) ** 2))),
        45e-6 * np.exp(-((spindle / 0.3) ** 2)) * np.cos(2 * np.pi * 13 * spindle),
    ]
    data = eeg.raw.get_data() + eeg.maps[:, 2:] @ (np.sum(courses, axis=1) - eeg.time_courses[2:])
    return mne.io.RawArray(data, eeg.raw.info).filter(1.0, None, method="iir")


@pytest.fixture
def raw(planted):
    return planted.copy()


@pytest.fixture(scope="module")
def both(planted):
    return SFPCA(3).fit(planted, examples=marks("spike") + marks("spindle"))


def marks(kind="spike", shift=0.0, duration=0.4):
    return mne.Annotations(CENTRES[kind][3:8] - duration / 2 + shift, duration, kind)


def f1(model, raw, kind="spike", start=0.0):
    found = np.array([row["time"] for row in model.get_events(raw, kind)]) + start
    truth = CENTRES[kind][CENTRES[kind] > start]
    hits = np.sum(np.abs(found[:, None] - truth).min(axis=0) < (0.05 if kind == "spike" else 0.3))
    return 2 * hits / (found.size + truth.size)


def test_each_description_gives_one_component_and_they_come_first(both, raw):
    assert both.labels_ == {"spike": [0], "spindle": [1]}
    assert both.copy().label_components(raw) == ["spike", "spindle", "blink"]
    assert min(f1(both, raw, kind) for kind in CENTRES) > 0.9
    assert both.p_values_[:2].max() < 0.01


@pytest.mark.parametrize("kind", CENTRES)
@pytest.mark.parametrize("fault", ["rough", "no duration", "n/a", "one wrong"])
def test_marks_need_not_be_good(raw, kind, fault):
    examples = {
        "rough": marks(kind, np.array([0.25, -0.25, 0.1, -0.2, 0.2]), 0.1),
        "no duration": marks(kind, duration=0),
        "n/a": mne.Annotations(CENTRES[kind][3:8], np.full(5, np.nan), kind),
        "one wrong": marks(kind, np.array([0, 0, 1.1, 0, 0])),
    }
    assert f1(SFPCA(1).fit(raw, examples=examples[fault]), raw, kind) > 0.9


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(
    ("kind", "names"), [("spike", ["T7", "C3", "Pz"]), ("spindle", ["O2", "P4", "Fz"])]
)
def test_a_few_channels_without_positions_are_enough(raw, kind, names, count):
    few = mne.io.RawArray(raw.get_data(names[:count]), mne.create_info(count, 100.0, "eeg"))
    assert f1(SFPCA(1).fit(few, examples=marks(kind)), few, kind) > 0.8


@pytest.mark.parametrize("step", [4, 1])
def test_many_channels_find_what_few_do(real_data, step):
    (file,) = mne.datasets.eegbci.load_data(2, 2, path=real_data, update_path=False)
    raw = mne.io.read_raw(file, preload=True).crop(tmax=48).filter(1.0, 40.0)
    mne.datasets.eegbci.standardize(raw)
    raw.pick(raw.ch_names[2::step])
    cap = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    offsets = np.array([cap.get(name, 1) - cap["Cz"] for name in raw.ch_names])
    field = np.exp(-np.sum(offsets**2, axis=1) / 0.06**2)
    lags = raw.times - CENTRES["spindle"][:, None]
    course = 45e-6 * np.sum(np.exp(-((lags / 0.3) ** 2)) * np.cos(2 * np.pi * 13 * lags), axis=0)
    raw[:] = raw.get_data() + np.outer(field, course)
    model = SFPCA(1).fit(raw, montage="standard_1005", examples=marks("spindle", duration=0.8))
    assert f1(model, raw, "spindle") > 0.8


@pytest.mark.parametrize("date", [None, 1e9])
@pytest.mark.parametrize("form", ["name", "own", "new"])
def test_marks_keep_their_place_in_cropped_data(raw, date, form):
    raw.set_meas_date(date).set_annotations(marks()).crop(9.0)
    examples = {"name": ["spike"], "own": raw.annotations[:4], "new": marks(shift=-9.0)}[form]
    assert f1(SFPCA(1).fit(raw, examples=examples), raw, start=9.0) > 0.9


def test_saved_marks_of_an_undated_recording_keep_their_place(raw, tmp_path):
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=12345).set_annotations(marks())
    raw.annotations.save(tmp_path / "a-annot.fif")
    for examples in mne.read_annotations(tmp_path / "a-annot.fif"), np.array(["spike"]):
        assert f1(SFPCA(1).fit(raw, examples=examples), raw) > 0.9


def test_an_example_in_a_bad_span_is_left_out_with_a_warning(raw):
    raw.set_annotations(mne.Annotations(CENTRES["spike"][3] - 1, 2, "BAD_motion"))
    with pytest.warns(RuntimeWarning, match=r"'spike' at 13\.06 s .* BAD span"):
        model = SFPCA(1).fit(raw, examples=marks())
    assert f1(model, raw) > 0.9


@pytest.mark.parametrize(
    ("examples", "error", "message"),
    [
        (marks(shift=30.0), ValueError, "'spike' at .* is outside the data"),
        (marks(shift=-20.0), ValueError, "'spike' at -6.94 s is outside the data"),
        (marks(duration=12.0), ValueError, "lasts 12 s"),
        (marks()[:1], ValueError, "three to ten"),
        (mne.Annotations([13, 13.02, 13.05], 0.4, "a"), ValueError, "three to ten"),
        (marks(duration=-0.4), ValueError, "negative duration"),
        (mne.Annotations([2, 5], 0, ""), ValueError, "needs another description"),
        (mne.Annotations([2, 5], 0, "ecg"), ValueError, "needs another description"),
        (marks()[:0], ValueError, "no annotation"),
        (marks() + marks("spindle"), ValueError, "2 descriptions.*n_components is 1"),
        (mne.Annotations([2, 5], 0, "a", orig_time=1e9), ValueError, "has no date"),
        ("spike", ValueError, "names 'spike', but .* none"),
        ([1.0, 2.0], TypeError, "must be mne.Annotations"),
    ],
)
def test_unusable_examples_are_refused_by_name(raw, examples, error, message):
    with pytest.raises(error, match=message):
        SFPCA(1).fit(raw, examples=examples)


def test_examples_with_nothing_in_common_are_refused(raw):
    raw[:] = 1e-5 * np.random.default_rng(0).standard_normal((16, raw.n_times))
    with pytest.raises(ValueError, match="5 examples of 'spike' have nothing in common"):
        SFPCA(1).fit(raw, examples=marks())


def test_examples_need_a_raw_and_the_search_for_events(raw):
    with pytest.raises(TypeError, match="needs a Raw"):
        SFPCA(1).fit(mne.make_fixed_length_epochs(raw, 2.0), examples=marks())
    with pytest.raises(ValueError, match="needs the search for events"):
        SFPCA(1, whiten=False).fit(raw, examples=marks())


def test_the_order_of_the_channels_changes_nothing(both, raw):
    turned = raw.copy().reorder_channels(raw.ch_names[::-1])
    sources = both.get_sources(raw).get_data()
    again = SFPCA(1).fit(turned, examples=marks())
    assert_allclose(again.get_sources(raw).get_data(), sources[:1], atol=1e-10)
    assert_allclose(both.get_sources(turned).get_data(), sources, atol=1e-10)


def test_a_reloaded_model_gives_identical_sources_and_labels(both, raw, tmp_path):
    both.save(tmp_path / "a.h5")
    loaded = read_sfpca(tmp_path / "a.h5")
    assert_array_equal(loaded.get_sources(raw).get_data(), both.get_sources(raw).get_data())
    assert loaded.get_events(raw) == both.get_events(raw)


def test_they_are_found_at_another_sampling_rate(both, raw):
    assert min(f1(both, raw.copy().resample(250), kind) for kind in CENTRES) > 0.9


def test_marks_keep_their_place_in_a_decimated_part(raw):
    model = SFPCA(1).fit(raw.resample(200), examples=marks(), decim=2, start=7.0)
    assert f1(model, raw) > 0.9
