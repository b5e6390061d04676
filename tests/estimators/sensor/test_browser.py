"""MNE's browser on the sources."""

import mne
import pytest
from matplotlib.backend_bases import MouseEvent

from sfpca_neuro import SFPCA


@pytest.fixture(scope="module")
def fitted(random_recording):
    raw = random_recording(2).set_annotations(None).pick(["eeg", "eog"]).filter(1, None)
    both = {"raw": raw, "epochs": mne.make_fixed_length_epochs(raw, 2, preload=True, proj=False)}
    return SFPCA(2, whiten=False).fit(raw), both


def click(figure, x, y):
    for kind in ("button_press_event", "button_release_event"):
        figure.canvas.callbacks.process(kind, MouseEvent(kind, figure.canvas, x, y, 1))


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_a_click_on_a_trace_or_name_toggles_its_component(fitted, kind):
    model, inst = fitted[0].copy(), fitted[1][kind]
    figure = model.plot_sources(inst, show=False)
    figure.canvas.draw()
    axes, traces = figure.mne.ax_main, figure.mne.traces
    names = [label.get_window_extent() for label in axes.get_yticklabels()]
    assert min(box.x0 for box in names) >= 0
    assert axes.get_yticklabels()[-1].get_text() == "VEOG"
    on_trace = [axes.transData.transform(trace.get_xydata()[50]) for trace in traces]
    for place, excluded in [
        (on_trace[1], [1]),
        (names[0].corners().mean(axis=0), [0, 1]),
        (on_trace[1], [0]),
        (on_trace[2], [0]),
    ]:
        click(figure, *place)
        assert sorted(model.exclude) == excluded
        assert not getattr(figure.mne, "bad_epochs", None)
