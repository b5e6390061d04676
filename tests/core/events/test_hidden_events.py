"""Events that are fainter than a correlated background, where the paper's fit sees nothing."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from sfpca_neuro import SFPCA

TIMES = np.arange(60 * 128) / 128
SHAPES = {
    "spike": lambda t: np.exp(-((t / 0.02) ** 2)),
    "spindle": lambda t: np.exp(-((t / 0.25) ** 2)) * np.cos(2 * np.pi * 13 * t),
}


def planted(shape):
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((20, 20)) * 0.6 ** np.arange(20)
    data = mixing @ lfilter([1], [1, -0.9], rng.standard_normal((20, TIMES.size)))
    data += 0.1 * rng.standard_normal(data.shape)
    course = sum(SHAPES[shape](TIMES - centre) for centre in range(4, 58, 7))
    field = rng.uniform(-1, 1, 20)
    return data + data.std() * np.outer(field, course), course, field


def fitted(data, **options):
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(20, 128, "eeg")).filter(1, 40)
    model = SFPCA(2, spatial_smoothness=0, **options).fit(raw)
    return model, model.get_sources(raw).get_data()


def match(source, course):
    return abs(np.corrcoef(source, course)[0, 1])


@pytest.mark.parametrize("shape", SHAPES)
def test_they_come_first_and_once(shape):
    data, course, _ = planted(shape)
    model, sources = fitted(data)
    assert match(sources[0], course) > 0.9
    assert match(sources[1], course) < 0.2
    assert np.mean(sources[0] == 0) > 0.7
    assert model.p_values_[0] < 0.01 < model.p_values_[1]


def test_a_glitch_does_not_take_the_first_place():
    data, course, _ = planted("spindle")
    data[3, 1000:1003] += 200
    assert match(fitted(data)[1][0], course) > 0.9


def test_the_unwhitened_fit_misses_them():
    data, course, _ = planted("spike")
    assert max(match(source, course) for source in fitted(data, whiten=False)[1]) < 0.5


def test_repeated_events_rank_above_a_single_giant():
    data, course, _ = planted("spindle")
    giant = np.exp(-(((TIMES - 29) / 0.06) ** 2))
    data += 20 * data.std() * np.outer(np.linspace(0, 1, 20), giant)
    model, (first, second) = fitted(data)
    assert model.p_values_[1] < 0.05
    assert match(first, course) > 0.9
    assert match(second, giant) > 0.8


def pulses(width, centres=range(3, 58, 4)):
    return sum(np.exp(-(((TIMES - centre) / width) ** 2)) for centre in centres)


def test_a_large_source_whose_map_varies_fills_one_place():
    data, course, _ = planted("spindle")
    rng, size = np.random.default_rng(1), data.std()
    for centre in range(3, 58, 4):
        field = np.linspace(0, 1, 20) + 0.02 * rng.standard_normal((3,)) @ np.eye(3, 20)
        data += 30 * size * np.outer(field, pulses(0.06, [centre]))
    sources = fitted(data)[1]
    assert match(sources[0], pulses(0.06)) > 0.8
    assert match(sources[1], course) > 0.85


def test_a_slow_event_is_not_displaced_by_the_twitch_that_comes_with_it():
    data, size = planted("spike")[0], planted("spike")[0].std()
    twitch = pulses(0.03) * np.cos(2 * np.pi * 34 * TIMES)
    data += size * np.outer(np.linspace(1, 0, 20) ** 2, 3 * pulses(0.08))
    data += size * np.outer(np.cos(np.arange(20)), 3 * twitch)
    assert match(fitted(data)[1][0], pulses(0.08)) > 0.7


def test_a_glitch_on_other_channels_is_not_copied_into_the_quiet_ones():
    data, size = planted("spike")[0], planted("spike")[0].std()
    field = np.exp(-np.arange(20) / 2)
    data += 20 * size * np.outer(field, pulses(0.06))
    model = fitted(data)[0]
    readout = model._fit.unmixing.readout
    weights = np.sign(readout.filters[:, 0]) * (field < 0.1)
    # The filter reads it as 300 times `size` at the first channel, where there is nothing.
    weights *= 300 * size / (weights @ readout.filters[:, 0] * readout.maps[0, 0])
    glitch = np.outer(weights, pulses(0.06, [29]))
    raw = mne.io.RawArray(1e-6 * (data + glitch), model.info.copy()).filter(1, 40)
    before, after = (
        each.get_data([0], 28 * 128, 30 * 128)
        for each in (raw, model.apply(raw.copy(), exclude=[0]))
    )
    assert np.abs(after).max() < np.abs(before).max() + 5e-6 * size


def test_threads_change_nothing(monkeypatch):
    data = planted("spike")[0]
    model, sources = fitted(data)
    monkeypatch.setattr("sfpca_neuro.core.threads._FEWEST_SHARED", 0)
    with threadpool_limits(2):
        shared, again = fitted(data)
    np.testing.assert_allclose(shared.p_values_, model.p_values_, rtol=1e-4)
    np.testing.assert_allclose(again, sources, atol=1e-6 * np.abs(sources).max())
