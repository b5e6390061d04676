import numpy as np
import pytest
from scipy.signal import lfilter

from sfpca_neuro.core.events.bands import split_into_bands
from sfpca_neuro.core.events.residual import Residual
from sfpca_neuro.core.events.search import WhitenedBand
from sfpca_neuro.core.events.segments import Segments
from sfpca_neuro.core.events.spectra import frequency_edges


class Bench:
    """Forty seconds at 100 Hz of correlated noise on 12 channels, and events to plant in it."""

    segments = Segments(np.array([4000]), 100.0)
    peaks = np.array([210, 570, 1010, 1330, 1790, 2120, 2540, 2950, 3280, 3730])
    field = np.cos(np.arange(12) / 3) / np.linalg.norm(np.cos(np.arange(12) / 3))
    other_field = np.sin(np.arange(12.0)) / np.linalg.norm(np.sin(np.arange(12.0)))

    def noise(self, seed=0):
        rng = np.random.default_rng(seed)
        mixing = np.linalg.qr(rng.standard_normal((12, 12)))[0] * np.geomspace(2, 0.5, 12)
        return mixing @ lfilter([0.7], [1, -0.7], rng.standard_normal((12, 4000)))

    def spikes(self, peaks=peaks):
        return np.exp(-(((np.arange(4000) - peaks[:, None]) / 2.5) ** 2)).sum(axis=0)

    def spindles(self, peaks=peaks):
        lags = (np.arange(4000) - peaks[:, None]) / 100
        return np.sum(np.exp(-((lags / 0.25) ** 2)) * np.cos(2 * np.pi * 13 * lags), axis=0)

    def residual(self, X):
        bands = split_into_bands(X, self.segments, ((1, 9), (9, 17), (3, 26), (22, 46)), 50.0)
        single = X.astype(np.float32)
        weights, nothing = np.ones(4000, np.float32), (np.empty((len(X), 0)), single[:0])
        edges = frequency_edges(50.0)
        return Residual(single, np.eye(len(X)), self.segments, bands, edges, weights, *nothing)

    def planted(self, course, seed=0):
        return self.residual(self.noise(seed) + np.outer(self.field, course))

    def whitened(self, residual):
        return [WhitenedBand.of(band, self.segments, residual.rank) for band in residual.bands]

    def map_of(self, band, direction):
        found = np.linalg.pinv(band.whitener) @ direction
        return found / np.linalg.norm(found)


@pytest.fixture(scope="session")
def bench():
    return Bench()
