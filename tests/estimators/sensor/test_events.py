import mne
import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent
from numpy.testing import assert_array_equal

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import simulate_eeg


@pytest.fixture(scope="module")
def simulated():
    return simulate_eeg(sfreq=128.0, montage="biosemi32")


@pytest.fixture(scope="module")
def fitted(simulated):
    return SFPCA(5).fit(simulated.raw)


@pytest.fixture(scope="module")
def matches(simulated, fitted):
    """The component of each simulated source, the blink first."""
    sources = fitted.get_sources(simulated.raw).get_data()
    found = np.abs(simulated.time_courses @ sources.T)
    return (found / np.linalg.norm(sources, axis=1).clip(1e-30)).argmax(axis=1).tolist()


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("components", [[0], [1], [2, 3]])
def test_changed_active_and_annotated_samples_are_the_same(simulated, fitted, components, refine):
    raw = simulated.raw
    active = fitted.get_sources(raw).get_data(components).any(axis=0)
    assert 0 < active.mean() < 1
    cleaned = fitted.apply(raw.copy(), exclude=components, refine=refine)
    assert_array_equal((cleaned.get_data() != raw.get_data()).any(axis=0), active)
    marks = fitted.get_annotations(raw, components, description="BAD_event")
    gapped = raw.copy().set_annotations(marks).get_data([0], reject_by_annotation="NaN")
    assert_array_equal(np.isnan(gapped[0]), active)


def test_only_the_blink_is_labelled_a_blink(simulated, fitted, matches):
    model = fitted.copy()
    labels = model.label_components(simulated.raw)
    assert [labels[index] for index in matches] == ["blink", "events", "events", "events"]
    assert model.labels_["blink"] == matches[:1]
    assert model.find_bads_muscle(simulated.raw)[0] == []


def test_only_the_simulated_sources_are_significant(fitted, matches):
    assert np.flatnonzero(fitted.p_values_ <= 0.05).tolist() == sorted(matches)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_not_significant(scene, seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(16, 16)) @ rng.normal(scale=5e-6, size=(16, 2000))
    p_values = SFPCA(1).fit(mne.io.RawArray(noise, scene.raw.info)).p_values_
    assert p_values.shape == (1,)
    assert 0.05 < p_values[0] <= 1


@pytest.mark.parametrize("target", ["title", "map"])
def test_a_click_in_plot_components_toggles_exclude(model, raw, target):
    model.exclude = [0]
    figure = model.plot_components(inst=raw if target == "title" else None, show=False)
    second = [ax for ax in figure.axes if ax.get_title()][1]
    for expected in ([0, 1], [0]):
        figure.canvas.draw()
        box = (second.title if target == "title" else second).get_window_extent()
        click = MouseEvent("button_press_event", figure.canvas, *box.corners().mean(axis=0), 1)
        figure.canvas.callbacks.process(click.name, click)
        assert model.exclude == expected
