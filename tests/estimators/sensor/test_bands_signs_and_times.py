"""Drift, the sign of drawn maps, the times of sources, and options shared with ICA."""

import warnings

import mne
import numpy as np
import pytest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal


def test_drift_is_warned_of_until_it_is_filtered_out(raw, quick):
    phases = np.linspace(0, 6, 16)[:, None]
    raw[:] = raw.get_data() + 1e-3 * np.sin(0.5 * raw.times + phases)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        quick(1).fit(raw)
        quick(1).fit(raw.filter(1.0, None))
    assert sum("not been high-pass filtered" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize("polarity", [1, -1])
def test_the_summary_draws_a_blink_with_its_polarity(raw, quick, polarity):
    raw[:] = polarity * raw.get_data()
    figure = quick(1).fit(raw).plot_summary(raw, show=False)
    pixels = np.ma.compressed(
        next(image.get_array() for axes in figure.axes for image in axes.images)
    )
    assert np.sign(np.nanmax(pixels) + np.nanmin(pixels)) == polarity


@pytest.mark.filterwarnings("ignore:These projectors are active in only one")
def test_projectors_count_separately_whatever_they_are_called(raw, quick):
    directions = np.linalg.qr(np.random.default_rng(1).normal(size=(16, 3)))[0].T
    layout = {"nrow": 1, "ncol": 16, "row_names": None, "col_names": raw.ch_names}
    raw.add_proj(
        [
            mne.Projection(data=layout | {"data": direction[None]}, desc=f"noise {index}")
            for index, direction in enumerate(directions)
        ]
    )
    namesakes = raw.copy()
    for projector in namesakes.info["projs"]:
        projector["desc"] = "noise"
    expected, found = (
        quick().fit(each).apply(each.copy().apply_proj(), exclude=[0]).get_data()
        for each in (raw, namesakes)
    )
    assert_allclose(found, expected, atol=1e-12)
    assert_allclose(directions @ found, 0, atol=1e-12)
    assert found.std() < 0.9 * raw.apply_proj().get_data().std()


def test_sources_keep_times_that_fall_between_samples(model, epochs):
    epochs.shift_time(-0.254)
    assert_allclose(model.get_sources(epochs).times, np.arange(200) / 100 - 0.254, atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*aliasing")
def test_sources_keep_the_offset_of_a_decimation(model, epochs):
    epochs.decimate(2, offset=1)
    assert_allclose(model.get_sources(epochs).times, np.arange(1, 200, 2) / 100, atol=1e-9)


def test_sources_of_epochs_keep_annotations(model, raw):
    raw.set_annotations(mne.Annotations(4.5, 0.25, "tone"))
    sources = model.get_sources(mne.make_fixed_length_epochs(raw, 2.0, preload=True))
    assert [(a["onset"], a["description"]) for a in sources.annotations] == [(4.5, "tone")]


def test_an_epoch_drawn_twice_has_its_sources_twice(model, epochs):
    draw = [2, 4, 4, 5]
    expected = model.get_sources(epochs).get_data()[draw]
    assert_allclose(model.get_sources(epochs[draw]).get_data(), expected, atol=1e-12)


def test_sparse_sources_are_visible_in_the_browser(model, raw):
    browser = model.get_sources(raw).plot(show=False)
    rows_spanned = [np.ptp(line.get_ydata()) for line in browser.mne.traces]
    assert 0.2 < max(rows_spanned) < 10


def test_a_score_function_is_given_the_axis_of_time(model, raw):
    scores = model.score_sources(raw, score_func=lambda sources, axis: np.ptp(sources, axis))
    assert_allclose(scores, np.ptp(model.get_sources(raw).get_data(), axis=1))


def test_channel_types_are_those_of_the_fit(model):
    assert model.get_channel_types() == 16 * ["eeg"]
    assert model.get_channel_types(unique=True) == ["eeg"]


def test_scores_are_drawn_in_the_columns_asked_for(model):
    scores = [[0.25, 0.75], [0.5, 0.125]]
    for n_cols, shape in [(1, (2, 1)), (2, (1, 2))]:
        panels = model.plot_scores(scores, n_cols=n_cols, show=False).axes
        assert panels[0].get_gridspec().get_geometry() == shape
        assert_array_equal([[bar.get_height() for bar in p.patches] for p in panels], scores)


def test_colour_bars_take_a_format(model):
    figure = model.plot_components(0, colorbar=True, cbar_fmt="<%.1f>", show=False)
    figure.canvas.draw()
    texts = figure.findobj(Text)
    assert any(text.get_text().startswith("<") for text in texts)


def test_plots_accept_the_options_of_ica(model, raw):
    options = {"reject": None, "image_args": {"sigma": 2}, "verbose": "error"}
    assert len(model.plot_properties(raw, [1], show=False, **options)) == 1
    assert model.plot_overlay(raw, show=False, verbose="error").axes[0].lines
    figure = model.plot_components(inst=raw, psd_args={"fmax": 20}, show=False)
    assert sum(len(axes.images) for axes in figure.axes) == 2
