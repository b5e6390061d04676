"""Eyes and hearts that are sought on purpose."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro import SFPCA, read_sfpca
from sfpca_neuro.datasets import simulate_eeg

SFREQ, TIMES = 100.0, np.arange(4000) / 100
HEART_MAP = np.cos(np.arange(16) * 0.4)


@pytest.fixture(scope="module")
def eeg():
    return simulate_eeg(duration=40.0, sfreq=SFREQ, montage="biosemi16")


@pytest.fixture(scope="module")
def blinks(eeg):
    return np.outer(eeg.maps[:, 0], eeg.time_courses[0])


def plus(raw, data=0, **channels):
    raw = raw.copy().apply_function(lambda own: own + data, channel_wise=False)
    for name, trace in channels.items():
        info = mne.create_info([name], SFREQ, name.lower())
        raw.add_channels([mne.io.RawArray(trace[None], info)], force_update_info=True)
    return raw.filter(1.0, None, picks="all", method="iir")


def beating(eeg, height, jitter=0.03):
    """The recording with an ECG, and the times of the beats."""
    rng = np.random.default_rng(0)
    beats = 0.5 + np.cumsum(0.8 + rng.uniform(-jitter, jitter, 45))
    lags = TIMES - beats[:, None]
    qrs = np.sum(np.exp(-((lags / 0.018) ** 2)) + 0.2 * np.exp(-(((lags - 0.22) / 0.05) ** 2)), 0)
    ecg = 1e-3 * qrs + 2e-5 * rng.standard_normal(qrs.size)
    return plus(eeg.raw, height * np.outer(HEART_MAP, qrs), ECG=ecg), beats


def match(one, other):
    return abs(np.corrcoef(np.ravel(one), np.ravel(other))[0, 1])


@pytest.fixture(scope="module")
def timed(eeg):
    """A heartbeat so faint that only the ECG can time it."""
    raw, beats = beating(eeg, 5e-6)
    return SFPCA(2).fit(raw), raw, beats


def test_small_blinks_come_before_clearer_events(eeg, blinks):
    raw = plus(eeg.raw, -0.6 * blinks)
    sought, blind = SFPCA(1).fit(raw), SFPCA(1, seek=()).fit(raw)
    assert match(sought.get_components(), eeg.maps[:, 0]) > 0.95
    assert sought.label_components(raw) == ["blink"]
    assert match(blind.get_components(), eeg.maps[:, 0]) < 0.8


def test_what_is_not_there_takes_no_place(eeg, blinks):
    ecg = beating(eeg, 0)[0].get_data("ECG")[0]
    raw = plus(eeg.raw, -blinks, ECG=ecg)
    sought, blind = (SFPCA(2, seek=seek).fit(raw) for seek in (("eyes", "heart"), ()))
    assert_array_equal(sought.get_components(), blind.get_components())


@pytest.mark.parametrize(
    ("seek", "error"), [("ears", ValueError), (["eyes", "blink"], ValueError), (3, TypeError)]
)
def test_an_unknown_target_is_refused_with_the_known_ones(raw, seek, error):
    with pytest.raises(error, match=r"seek.*eyes.*heart"):
        SFPCA(seek=seek).fit(raw)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_eog_of_either_sign_leads_to_the_blinks(eeg, blinks, sign):
    noise = 5e-6 * np.random.default_rng(0).standard_normal(TIMES.size)
    raw = plus(eeg.raw, -0.75 * blinks, EOG=sign * eeg.time_courses[0] + noise)
    model = SFPCA(1, seek="eyes").fit(raw)
    assert match(model.get_components(), eeg.maps[:, 0]) > 0.9


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_a_dead_eog_or_ecg_changes_nothing(raw, model, value):
    info = mne.create_info(["EOG", "ECG"], SFREQ, ["eog", "ecg"])
    raw.add_channels([mne.io.RawArray(np.full((2, raw.n_times), value), info)])
    again = SFPCA(2).fit(raw)
    assert_allclose(again.get_components(), model.get_components())
    assert again.label_components(raw)[0] == "blink"


@pytest.mark.parametrize(("height", "jitter"), [(10e-6, 0.03), (10e-6, 0.35), (60e-6, 0.35)])
def test_faint_and_irregular_heartbeats_are_removed(eeg, height, jitter):
    raw, beats = beating(eeg, height, jitter)
    model = SFPCA(2).fit(raw)
    assert model.label_components(raw) == ["blink", "heartbeat"]
    around = raw.time_as_index(beats, use_rounding=True)[:, None] + np.arange(-5, 6)
    before, after, truth = (
        each.get_data("eeg")[:, around].mean(axis=1)
        for each in (raw, model.apply(raw.copy(), exclude=[1]), plus(eeg.raw))
    )
    assert np.linalg.norm(after - truth) < 0.45 * np.linalg.norm(before - truth)


def test_the_ecg_times_each_beat(timed):
    model, raw, beats = timed
    assert_allclose([row["time"] for row in model.get_events(raw, "heartbeat")], beats, atol=0.03)


def test_a_reloaded_model_seeks_and_finds_the_same(timed, tmp_path):
    model, raw, _ = timed
    model.save(tmp_path / "a.h5")
    loaded = read_sfpca(tmp_path / "a.h5")
    assert loaded.seek == ("eyes", "heart")
    assert loaded.get_events(raw) == model.get_events(raw)


@pytest.mark.parametrize("is_dropped", [True, False])
def test_without_its_ecg_a_timed_heartbeat_warns_and_stays(timed, is_dropped):
    model, raw = timed[0], timed[1].copy()
    raw.info["bads"] = ["ECG"]
    raw.drop_channels(["ECG"] * is_dropped)
    with pytest.warns(RuntimeWarning, match="channel ECG, which is missing or marked bad"):
        cleaned = model.apply(raw.copy(), exclude=[1])
    assert_array_equal(cleaned.get_data(), raw.get_data())


@pytest.mark.parametrize("in_sensors", [True, False])
def test_without_positions_an_eog_channel_finds_the_blinks_that_the_sensors_show(in_sensors):
    rng = np.random.default_rng(0)
    pulses = np.exp(-(((TIMES - np.cumsum(rng.uniform(1, 5, 12))[:, None]) / 0.08) ** 2)).sum(0)
    data = np.vstack([np.outer(HEART_MAP, 8 * in_sensors * pulses), 30 * pulses])
    info = mne.create_info(17, SFREQ, ["eeg"] * 16 + ["eog"])
    raw = mne.io.RawArray(1e-5 * (data + rng.standard_normal(data.shape)), info)
    model = SFPCA(1, spatial_smoothness=0).fit(raw.filter(0.5, None, picks="all"))
    assert (model.label_components(raw) == ["blink"]) == in_sensors
    assert (match(model.get_sources(raw).get_data(), pulses) > 0.9) == in_sensors
