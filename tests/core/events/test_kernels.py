import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.core.events import kernels

TRACES = np.random.default_rng(0).standard_normal((3, 2, 40)).astype(np.float32)
ENERGY = np.sum(TRACES**2, axis=1)


def test_an_envelope_is_the_smoothed_squared_modulus():
    found = np.empty_like(ENERGY)
    kernels.fill_envelopes(TRACES, np.zeros(42, np.float32), found)
    expected = [np.convolve(row, [0.25, 0.5, 0.25], "valid") for row in ENERGY]
    assert_allclose(found[:, 1:-1], expected, rtol=1e-5)


def test_shrinking_is_the_garrote():
    traces, thresholds = TRACES.copy(), np.array([0.5, 2, 1e3], np.float32)
    kernels.shrink(traces, ENERGY, thresholds)
    gains = np.maximum(1 - thresholds[:, None] / ENERGY, 0)
    assert_allclose(traces, TRACES * gains[:, None], atol=1e-6)


def test_pooling_keeps_the_maximum_of_each_cell():
    pooled = np.zeros((3, 8), np.float32)
    kernels.pool(ENERGY, np.arange(40) // 5, pooled)
    assert_array_equal(pooled, ENERGY.reshape(3, 8, 5).max(axis=2))


def test_the_correlation_is_numpys():
    signal, taps, out = TRACES[0, 0], TRACES[1, 0, :8], np.ones(33, np.float32)
    kernels.correlate(signal, taps, out)
    assert_allclose(out, 1 + np.correlate(signal, taps), atol=1e-5)
