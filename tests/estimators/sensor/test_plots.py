import subprocess
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import simulate_eeg

HOSTILE = r"<script>$\nonsense_1$"


@pytest.fixture(scope="module")
def raw():
    return simulate_eeg(duration=12, sfreq=128, montage="biosemi32").raw


@pytest.fixture(scope="module")
def model(raw):
    return SFPCA(2).fit(raw)


def trace(ax):
    """The times and values of a drawn time course, with its zeros put back."""
    zero, active = ax.lines[:2]
    return zero.get_xdata(), np.where(zero.get_ydata() == 0, 0, active.get_ydata())


def test_the_summary_is_in_seconds_and_microvolts(model, raw):
    sources = model.get_sources(raw).get_data()
    map_ax, course_ax = model.plot_summary(raw, picks=1).axes
    times, values = trace(course_ax)
    np.testing.assert_allclose(times, raw.times)
    np.testing.assert_allclose(values, sources[1] * 1e6)
    assert course_ax.get_ylabel() == "µV"
    assert map_ax.images[0].get_clim()[1] == pytest.approx(np.abs(values).max())
    caption = course_ax.get_title("left")
    assert caption.startswith("SFPCA001")
    shown = float(caption.split("active ")[1].split("%")[0])
    assert shown == pytest.approx(100 * np.mean(sources[1] != 0), abs=0.5)


def test_bad_spans_are_gaps(model, raw):
    marked = raw.copy().set_annotations(mne.Annotations([4], [2], ["BAD_"]))
    times, values = trace(model.plot_sources(marked, 0, browser=False).axes[0])
    assert not np.any((times > 4.01) & (times < 5.99))
    assert np.isnan(values).sum() == 1
    times, _ = trace(model.plot_sources(marked, 0, reject_by_annotation=False).axes[0])
    assert np.isin(raw.times, times).all()


def test_epochs_have_boundaries_and_an_evoked_its_own_times(model, raw):
    epochs = mne.make_fixed_length_epochs(raw, 3, preload=True).shift_time(-1)
    ax = model.plot_sources(epochs, 0, start=1, stop=10, browser=False).axes[0]
    assert [line[0, 0] for line in ax.collections[0].get_segments()] == [3, 6, 9]
    assert ax.get_xlim() == (1, 10)
    times, _ = trace(model.plot_sources(epochs.average(), 0).axes[0])
    np.testing.assert_allclose(times, epochs.times)


def test_properties_show_the_epochs_their_mean_and_their_spectrum(model, raw):
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    sources = model.get_sources(epochs)
    expected = sources.get_data()[:, 0] * 1e6
    axes = plt.subplots(1, 4)[1]
    model.plot_properties(epochs, 0, dB=False, psd_args={"fmax": 30}, axes=axes)
    image = axes[1].images[0].get_array()
    np.testing.assert_allclose(image.filled(0), expected)
    np.testing.assert_array_equal(image.mask, expected == 0)
    np.testing.assert_allclose(trace(axes[2])[1], expected.mean(axis=0))
    frequencies, power = axes[3].lines[0].get_data()
    assert np.sum(power) * 0.5 == pytest.approx(expected.var(axis=1).mean(), rel=0.3)
    assert frequencies[-1] == 30


def test_a_click_on_a_map_opens_its_properties(model, raw):
    figure = model.plot_components(inst=raw)
    figure.canvas.draw()
    x, y = figure.axes[1].transAxes.transform((0.5, 0.5))
    click = MouseEvent("button_press_event", figure.canvas, x, y)
    figure.canvas.callbacks.process(click.name, click)
    assert plt.gcf().get_suptitle().startswith("SFPCA001")


def test_the_overlay_shows_what_apply_does_and_changes_nothing(model, raw):
    original = raw.get_data()
    ax = model.plot_overlay(raw, exclude=[0], picks=["Fp1", "Oz"], start=0, stop=12).axes[1]
    name = ax.get_title().split()[0]
    removed = raw.get_data(name) - model.apply(raw.copy(), exclude=[0]).get_data(name)
    before, after = (line.get_ydata() for line in ax.lines)
    assert removed.any()
    np.testing.assert_allclose(before - after, removed[0] * 1e6, atol=1e-9)
    np.testing.assert_array_equal(raw.get_data(), original)
    assert model.exclude == []


def test_the_overlay_finds_the_largest_event(model, raw):
    late = mne.concatenate_raws([raw.copy().apply_function(lambda x: x / 100), raw.copy()])
    peak = late.times[np.abs(model.get_sources(late).get_data()[0]).argmax()]
    low, high = model.plot_overlay(late, exclude=[0]).axes[0].get_xlim()
    assert low < peak < high
    assert high - low == pytest.approx(10, abs=0.02)


def test_scores_mark_the_excluded(model):
    scores = [[0.9, -0.1], [0.2, 0.3]]
    first, second = model.plot_scores(scores, np.array([0]), ["a", "b"], 0.5).axes
    assert [bar.get_height() for bar in second.patches] == scores[1]
    assert first.patches[0].get_facecolor() != first.patches[1].get_facecolor()


def test_search_and_neighbours_name_what_they_show(model):
    titles = [ax.get_title() for ax in model.plot_search(1).axes[:2]]
    assert titles == ["SFPCA001: space", "SFPCA001: time"]
    assert model.plot_neighbors().axes[0].get_title().startswith("EEG: 32 sites")


def test_each_channel_type_has_a_map_in_its_own_unit(raw):
    mixed = raw.copy()
    mixed.set_channel_types(dict.fromkeys(raw.ch_names[::2], "mag"), on_unit_change="ignore")
    mixed.apply_function(lambda x: x * 1e-8, picks="mag")
    model = SFPCA(1, spatial_smoothness=0).fit(mixed)
    field = np.abs(model.get_components() * np.abs(model.get_sources(mixed).get_data()).max())
    mag, eeg, _ = model.plot_summary(mixed).axes
    assert mag.images[0].get_clim()[1] == pytest.approx(field[::2].max() * 1e15)
    assert eeg.images[0].get_clim()[1] == pytest.approx(field[1::2].max() * 1e6)
    assert len(model.plot_components(ch_type="eeg").axes) == 1


def test_the_report_and_the_notebook_keep_text_as_text(raw, tmp_path):
    renamed = raw.copy().rename_channels(lambda name: HOSTILE + name)
    model = SFPCA(1).fit(renamed)
    model.exclude = [0]
    report = mne.Report()
    model.add_to_report(report, renamed, title=HOSTILE)
    report.save(tmp_path / "report.html", open_browser=False)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert HOSTILE not in html + model._repr_html_()
    assert html.count("<figure") == 4
    assert plt.get_fignums() == []
    assert "SFPCA" in SFPCA()._repr_html_()


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda m, r: m.plot_components(2), ValueError, "from 0 to 1"),
        (lambda m, r: m.plot_components("eeg"), TypeError, "component indices"),
        (lambda m, r: m.plot_components(ch_type="mag"), ValueError, "ch_type must be"),
        (lambda m, r: m.plot_components(nrows=1, ncols=1), ValueError, "no room"),
        (lambda m, r: m.plot_summary(r, axes=plt.subplots(2)[1]), ValueError, "4 Axes"),
        (lambda m, r: m.plot_sources(r, start=99), ValueError, "leave nothing"),
        (lambda m, r: m.plot_properties(r, axes=[]), ValueError, "one component"),
        (lambda m, r: m.plot_overlay(r.get_data()), TypeError, "Raw, Epochs or Evoked"),
        (lambda m, r: m.plot_scores([1, 2, 3]), ValueError, "each of the 2"),
        (lambda m, r: m.add_to_report(r, r), TypeError, "mne.Report"),
        (lambda m, r: SFPCA().plot_summary(r), RuntimeError, "not fitted"),
    ],
)
def test_mistakes_are_named(model, raw, call, error, cause):
    with pytest.raises(error, match=cause):
        call(model, raw)


def test_the_plotting_methods_load_no_matplotlib_until_called():
    code = "import sys, sfpca_neuro.estimators.sensor; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
