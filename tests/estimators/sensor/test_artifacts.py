import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sfpca_neuro import SFPCA


def with_channel(raw, name, kind, signal):
    extra = mne.io.RawArray(signal[None], mne.create_info([name], raw.info["sfreq"], kind))
    return raw.add_channels([extra], force_update_info=True)


def test_scores_match_scipy(model, raw):
    raw.set_annotations(mne.Annotations(6.0, 2.0, "BAD"))
    sources = model.get_sources(raw).get_data(reject_by_annotation="omit")
    target = raw.get_data("Fz", reject_by_annotation="omit")[0]
    expected = [stats.pearsonr(source, target)[0] for source in sources]
    assert_allclose(model.score_sources(raw, "Fz"), expected)
    assert_allclose(model.score_sources(raw, raw.get_data("Fz")), expected)
    ranked = [stats.kendalltau(source, target)[0] for source in sources]
    assert_allclose(model.score_sources(raw, "Fz", "kendalltau"), ranked)
    assert_allclose(model.score_sources(raw, score_func=stats.skew), stats.skew(sources, axis=1))
    with pytest.raises(ValueError, match="target has 3 samples"):
        model.score_sources(raw, [1, 2, 3])


def test_scoring_in_a_band_ignores_drift(model, raw, scene):
    target = scene.sources[0] + 1e-3 * raw.times
    assert model.score_sources(raw, target)[0] < 0.2
    assert model.score_sources(raw, target, l_freq=1, h_freq=10)[0] > 0.9


@pytest.mark.parametrize(
    "rule", [{}, {"threshold": 3.0}, {"threshold": 0.8}, {"measure": "zscore"}]
)
def test_finds_the_blink_by_a_frontal_channel(model, raw, epochs, rule):
    for inst in (raw, epochs):
        found, scores = model.find_bads_eog(inst, "Fp1", **rule)
        assert found == model.labels_["eog"] == [0]
        assert scores[0] > 0.9
    assert model.exclude == []


def test_uses_every_eog_channel(model, raw, scene):
    with pytest.raises(ValueError, match="ch_name="):
        model.find_bads_eog(raw)
    noise = np.random.default_rng(0).normal(0, 1e-5, raw.n_times)
    with_channel(with_channel(raw, "H", "eog", noise), "V", "eog", noise - scene.sources[0])
    found, scores = model.find_bads_eog(raw)
    assert (found, model.labels_["eog/0/H"], model.labels_["eog/1/V"]) == ([0], [], [0])
    assert scores[1][0] < -0.9


def test_frontal_brain_activity_is_no_blink(raw, scene):
    rhythm = np.convolve(np.random.default_rng(0).normal(size=raw.n_times), np.hanning(9), "same")
    raw[:] = raw.get_data() - scene.blinks + 2e-5 * np.outer(scene.maps[:, 0], rhythm)
    found, scores = SFPCA(2, 0, 0, 0, 0).fit(raw).find_bads_eog(raw, "Fp1")
    assert scores.max() > 0.8
    assert found == []


@pytest.fixture(scope="module")
def heart(scene, quick):
    raw = scene.raw.copy()
    offset = (raw.times + 0.3 * np.sin(raw.times / 3)) % 0.85 - 0.4
    beats = 1e-4 * (1 - (offset / 0.02) ** 2) * np.exp(-((offset / 0.02) ** 2) / 2)
    raw[:] = raw.get_data() + np.outer(np.linspace(-0.4, 1, 16), beats)
    model = quick(2, temporal_smoothness=0.1).fit(raw)
    fit = np.abs(np.corrcoef(model.get_sources(raw).get_data(), beats)[-1, :2])
    assert fit.max() > 0.7
    return with_channel(raw, "ECG", "ecg", 10 * beats), model, fit.argmax()


@pytest.mark.parametrize("method", ["ctps", "correlation"])
def test_finds_the_heartbeat_and_only_where_there_is_one(heart, model, method):
    raw, with_heart, index = heart
    found, _ = with_heart.find_bads_ecg(raw, method=method)
    assert found == with_heart.labels_["ecg"] == [index]
    assert model.find_bads_ecg(raw, method=method)[0] == []


def test_without_an_ecg_channel_magnetometers_serve(heart):
    raw, model, index = heart
    with pytest.raises(ValueError, match="ch_name="):
        model.find_bads_ecg(raw.copy().drop_channels("ECG"))
    meg = with_channel(raw.copy().drop_channels("ECG"), "M", "mag", raw.get_data("ECG")[0] * 1e-9)
    assert model.find_bads_ecg(meg)[0] == [index]


def test_no_pulse_finds_nothing(model, raw, scene):
    with pytest.warns(RuntimeWarning, match="No steady heartbeat"):
        assert model.find_bads_ecg(with_channel(raw, "ECG", "ecg", 0 * raw.times))[0] == []
