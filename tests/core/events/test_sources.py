import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sfpca_neuro.core.events.readout import Readout
from sfpca_neuro.core.events.sources import fit_sources
from sfpca_neuro.core.side import Side
from sfpca_neuro.operators import temporal_operator

N, P = 20, 4000
OMEGA = temporal_operator(P)
PLACES = np.linspace(0, 1, N)


def fit(X, n_components):
    time = Side(OMEGA, noise="background", penalty="adaptive_lasso")
    return fit_sources(X, n_components, Side(noise="neighbours", relative=True), time)


def background(seed=0):
    rng = np.random.default_rng(seed)
    spread = np.exp(-((PLACES[:, None] - PLACES) ** 2) / 0.02) / 2
    activity = lfilter([0.44], [1, -0.9], rng.standard_normal((N, P)))
    return spread @ activity + 0.1 * rng.standard_normal((N, P))


def pulses(onsets, height):
    train = np.zeros(P)
    for onset in onsets:
        train[onset : onset + 80] = height * np.hanning(80)
    return train


def removed(readout, X):
    first = readout.select([0])
    return first.maps @ first.sources(first.filters.T @ X, OMEGA)


@pytest.fixture(scope="module")
def two_alike():
    """Two sources whose maps have a cosine of 0.97; the first is the artefact."""
    artefact = np.outer(np.exp(-PLACES / 0.25), pulses(range(100, 3900, 450), 30))
    other = np.outer(np.exp(-(PLACES**2) / 0.12), pulses([300, 1650, 3000], 18))
    X = artefact + other + background()
    return X, artefact, fit(X, 3)


def test_the_readout_gives_the_fitted_sources_and_survives_saving(two_alike):
    X, _, found = two_alike
    for plain in (found.plain, Readout.from_state(found.plain.to_state())):
        assert_allclose(plain.sources(plain.filters.T @ X, OMEGA), found.sources, atol=1e-7)
    left = np.sum((X - found.plain.maps @ found.sources) ** 2)
    assert found.explained_variance_ratio.sum() == pytest.approx(1 - left / np.sum(X**2))


def test_the_whitened_filter_cancels_a_source_with_a_similar_map(two_alike):
    X, artefact, found = two_alike
    plain, refined = (
        np.linalg.norm(removed(readout, X) - artefact) / np.linalg.norm(artefact)
        for readout in (found.plain, found.refined)
    )
    assert refined < 0.15 < 0.3 < plain


def test_new_data_without_the_source_are_left_alone(two_alike):
    assert np.mean(removed(two_alike[2].refined, background(seed=1)) == 0) > 0.995


def test_one_strong_drift_does_not_fill_every_component():
    X = background()
    X[9] += 200 * np.sin(np.arange(P) / 500)
    found = fit(X, 4)
    cosines = np.abs(found.plain.maps.T @ found.plain.maps)[np.triu_indices(4, 1)]
    assert cosines.max() < 0.95
    assert found.sources.any(axis=1).all()


def test_cleaning_does_not_abandon_many_pulses_for_a_few_high_ones():
    many = np.outer(np.exp(-PLACES / 0.25), pulses(range(100, 3900, 250), 18))
    few = np.outer(np.exp(-(PLACES**2) / 0.12), pulses([250, 1750, 3000], 50))
    X = many + few + background()
    taken = removed(fit(X, 1).refined, X)
    assert np.sum(taken * many) > 0.7 * np.sum(many**2)


def test_sources_with_overlapping_maps_stay_apart_in_very_clean_data():
    maps = np.column_stack([np.exp(-((PLACES - centre) ** 2) / 0.04) for centre in (0.3, 0.68)])
    truth = np.array([pulses(range(100, 3900, 700), 30), pulses(range(400, 3900, 700), 25)])
    found = fit(maps @ truth + background() / 1000, 2)
    assert np.mean(found.sources[truth == 0] != 0) < 0.01
    assert np.all(np.diag(np.corrcoef(found.sources, truth), 2) > 0.99)
