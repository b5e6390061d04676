"""Tables, figures, reports, the comparison and the model file."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest

from sfpca_neuro import EvokedSFPCA, compare_with_ica, read_sfpca

DATA = Path(__file__).parents[2] / "data"


def test_the_table_gives_each_waves_latencies_and_peak(model):
    for row, course in zip(model.parameter_table(), model.time_courses_, strict=True):
        active = 1e3 * model.times_[course != 0]
        assert (row["onset (ms)"], row["offset (ms)"]) == (active[0], active[-1])
        evoked = model.get_evoked(int(row["component"][-3:]))
        channel, latency, peak = evoked.get_peak(return_amplitude=True)
        assert (row["peak channel"], row["unit"]) == (channel, "µV")
        assert (row["latency (ms)"], row["peak"]) == pytest.approx((1e3 * latency, 1e6 * peak))


def test_the_summary_draws_the_wave_and_held_out_amplitudes(contrast, epochs):
    _, course, dots = contrast.plot_summary(epochs, show=False).axes
    lines = {line.get_label(): line.get_ydata() for line in course.lines}
    assert np.allclose(lines["this one"], 1e6 * contrast.time_courses_[0])
    assert [label.get_text() for label in dots.get_xticklabels()] == ["target", "other"]
    held_out = contrast.cross_validate_amplitudes(epochs)[epochs.events[:, 2] == 1, 0]
    drawn = dots.collections[-1].get_offsets()[:16, 1]
    assert np.allclose(drawn, held_out * lines["this one"].max())
    assert "cross-validated" in dots.get_title("left")
    assert "biased" in contrast.plot_summary(show=False).axes[-1].get_title("left")
    with pytest.raises(ValueError, match="given 48 trials, but these are 16"):
        contrast.plot_summary(epochs["target"])


@pytest.mark.parametrize("size", [1, 0])
def test_the_report_says_what_was_found_and_keeps_names_as_text(simulate, size):
    epochs, report = simulate(size=size).epochs, mne.Report()
    epochs.event_id = {"<b>": 1, "$x_$": 2}
    model = EvokedSFPCA(contrast=("<b>", "$x_$")).fit(epochs)
    model.add_to_report(report, epochs)
    html = "".join(report.html) + model._repr_html_()
    assert html.count("<figure") == 1 + size and "<b>" not in html and "&lt;b&gt;" in html
    assert ("Nothing is significant" in html) == (not size)


def test_the_comparison_pairs_each_wave_with_ica_and_with_mnes_xdawn(model, epochs):
    comparison = compare_with_ica(model, epochs, n_components=5)
    p3 = model.latencies_.argmax()
    assert comparison.table[p3]["xDAWN time r"] == comparison.xdawn.time_correlation[p3] > 0.9
    assert comparison.table[p3]["map r"] > 0.8
    assert "ICA00" in repr(comparison) and "xDAWN00" in repr(comparison)
    centred = epochs.get_data() - epochs.get_data().mean(axis=2, keepdims=True)
    xdawn = mne.preprocessing.Xdawn(correct_overlap=False).fit(
        mne.EpochsArray(centred, epochs.info)
    )
    pattern = xdawn.patterns_["1"][comparison.xdawn.pairs[p3][1]]
    assert abs(np.corrcoef(pattern, comparison.xdawn.ica.maps[:, p3])[0, 1]) > 0.99
    first = compare_with_ica(EvokedSFPCA(1).fit(epochs), epochs, n_components=2)
    assert sum(ax.has_data() for ax in first.plot(show=False).axes) == 8


@pytest.mark.parametrize("size", [1, 0])
def test_a_saved_or_pickled_model_is_the_same(simulate, size, tmp_path):
    epochs, path = simulate(size=size).epochs, tmp_path / "erp-sfpca.h5"
    model = EvokedSFPCA(contrast=("target", "other"), temporal_smoothness=[1, 5]).fit(epochs)
    for again in read_sfpca(model.save(path) and path), pickle.loads(pickle.dumps(model)):
        assert again.get_params() == model.get_params() | {"rng": again.rng}
        assert again.parameter_table() == model.parameter_table()
        assert np.array_equal(again.transform(epochs), model.transform(epochs))
    with pytest.raises(FileExistsError):
        model.save(path)


def test_a_file_of_format_4_gives_what_it_gave():
    model, expected = read_sfpca(DATA / "evoked-v4.h5"), np.load(DATA / "evoked-v4-expected.npz")
    assert np.allclose(model.transform(expected["trials"]), expected["amplitudes"])
    assert np.allclose(model.get_evoked().data, expected["response"], atol=0)
    assert np.array_equal(model.p_values_, expected["p_values"])
    assert model.contrast == ("slow wave", "spike")
