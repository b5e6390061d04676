from types import SimpleNamespace

import numpy as np
import pytest
from nilearn.decomposition import CanICA

from sfpca_neuro import NiftiSFPCA, compare_with_ica
from sfpca_neuro.datasets import simulate_fmri


@pytest.fixture(scope="module")
def simulated():
    return simulate_fmri(3, n_voxels=1500, n_volumes=80, n_runs=2, radius=25, amplitude=2)


@pytest.fixture(scope="module")
def model(simulated):
    return NiftiSFPCA(3, simulated.mask_img).fit(simulated.imgs)


def test_both_methods_find_the_same_strong_sources(model, simulated):
    comparison = compare_with_ica(model, simulated.imgs, n_components=4)
    assert comparison.time_correlation.min() > 0.9
    assert comparison.map_correlation.min() > 0.7
    assert comparison.n_ica_components == 4
    np.testing.assert_allclose(comparison.ica.variance, comparison.sfpca.variance, rtol=0.6)
    assert sum(bool(ax.images) for ax in comparison.plot().axes) == 6


def test_ica_gets_no_more_components_than_the_rank(model, simulated):
    assert compare_with_ica(model, simulated.imgs[0].slicer[..., :12]).n_ica_components == 10


def test_the_users_own_maps_are_used(model, simulated):
    for ica in (simulated.maps_img, SimpleNamespace(components_img_=simulated.maps_img)):
        theirs = compare_with_ica(model, simulated.imgs, ica=ica).ica
        np.testing.assert_allclose(theirs.maps.T, simulated.maps[theirs.indices], atol=1e-6)
    with pytest.raises(ValueError, match="must be a fitted nilearn decomposition"):
        compare_with_ica(model, simulated.imgs, ica=CanICA())


def test_ica_sees_the_data_without_the_fitted_confounds(simulated):
    confound = simulated.time_courses[:80, 0]
    fitted = NiftiSFPCA(2, simulated.mask_img).fit(simulated.imgs[0], confounds=confound)
    sources = compare_with_ica(fitted, simulated.imgs[0], n_components=3).ica.sources
    assert np.abs(np.corrcoef(confound, sources)[0, 1:]).max() < 1e-6
    with pytest.raises(ValueError, match="must be the fitted runs"):
        compare_with_ica(fitted, simulated.imgs[1])
