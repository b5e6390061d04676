import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sfpca_neuro.viz.traces import Timeline, draw_trace, envelope


def drawn(times, values, **options):
    ax = plt.subplots()[1]
    draw_trace(ax, times, values, **options)
    return ax, {line.get_gid(): line for line in ax.lines}


def test_tiny_values_are_not_drawn_as_zeros():
    _, lines = drawn(np.arange(7.0), np.array([0, 0, 0, 1e-30, 0, 0, 0]))
    nan = np.nan
    np.testing.assert_array_equal(lines["zero"].get_ydata(), [0, 0, 0, nan, 0, 0, 0])
    np.testing.assert_array_equal(lines["active"].get_ydata(), [nan, nan, 0, 1e-30, 0, nan, nan])


def test_no_line_crosses_a_join():
    ax, lines = drawn(np.arange(4.0), np.array([1.0, 2, 0, 0]), starts=[0, 2])
    np.testing.assert_array_equal(lines["active"].get_ydata(), [1, 2] + [np.nan] * 3)
    assert [segment[0, 0] for segment in ax.collections[0].get_segments()] == [2]


@given(st.integers(0, 2**32 - 1), st.integers(5000, 50_000))
def test_thinning_keeps_the_extremes(seed, size):
    values = np.random.default_rng(seed).standard_cauchy(size)
    times, kept = envelope(np.arange(size, dtype=float), values, 0, size)
    assert len(kept) <= 6000
    assert (kept.min(), kept.max()) == (values.min(), values.max())
    assert abs(times[kept.argmax()] - values.argmax()) <= size / 3000


def test_a_long_trace_keeps_its_gap_and_regains_detail_on_zoom():
    times = np.r_[np.arange(100_000), np.arange(200_000, 300_000)] / 100
    values = np.random.default_rng(0).normal(size=times.size)
    ax, lines = drawn(times, values, starts=[0, 100_000])
    x, y = lines["active"].get_data()
    assert len(x) == 6000
    assert np.isnan(y[(x > 1002) & (x < 1998)]).all()
    ax.set_xlim(1, 2)
    np.testing.assert_array_equal(lines["active"].get_ydata(), values[99:201])


def test_dropping_samples_starts_new_segments():
    timeline = Timeline(np.arange(8.0), np.array([0, 6]), 1.0)
    kept = timeline.keep(np.array([0, 1, 1, 0, 1, 1, 1, 1], dtype=bool))
    assert kept.times[kept.starts].tolist() == [1, 4, 6]
    with pytest.raises(ValueError, match="leave nothing"):
        timeline.limits(9, None)
