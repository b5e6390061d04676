import numpy as np
import pytest
from nilearn.masking import apply_mask
from scipy import signal

from sfpca_neuro.datasets import simulate_fmri


def test_regression_on_the_true_time_courses_gives_the_true_maps():
    simulated = simulate_fmri(3, n_voxels=2000, n_volumes=100, n_runs=2, amplitude=10)
    data = np.vstack([signal.detrend(apply_mask(i, simulated.mask_img), 0) for i in simulated.imgs])
    courses = signal.detrend(simulated.time_courses, axis=0, bp=100)
    maps = np.linalg.lstsq(courses, data, rcond=None)[0]
    np.testing.assert_allclose(maps, simulated.maps, atol=0.12)
    np.testing.assert_allclose(
        apply_mask(simulated.maps_img, simulated.mask_img), simulated.maps, 1e-6
    )
    assert simulated.maps.shape[1] == pytest.approx(2000, rel=0.05)
    assert np.all((simulated.maps > 0).sum(axis=0) <= 1)


def test_noise_is_correlated_in_time_and_space():
    simulated = simulate_fmri(1, n_voxels=30_000, n_volumes=60, amplitude=0)
    noise = signal.detrend(simulated.imgs[0].get_fdata()[15:25, 20:30, 15:25])
    power = np.mean(noise**2)
    assert np.mean(noise[..., 1:] * noise[..., :-1]) / power == pytest.approx(0.26, abs=0.04)
    assert np.mean(noise[1:] * noise[:-1]) / power == pytest.approx(0.29, abs=0.05)


def test_overlap_correlation_and_seed():
    options = {"n_voxels": 1000, "n_volumes": 600, "overlap": True, "correlation": 0.5}
    first, again = simulate_fmri(3, **options), simulate_fmri(3, **options)
    assert np.all(np.diag(first.maps @ first.maps.T, 1) > 0)
    assert np.corrcoef(first.time_courses.T)[0, 1] == pytest.approx(0.5, abs=0.15)
    np.testing.assert_array_equal(first.imgs[0].dataobj, again.imgs[0].dataobj)


@pytest.mark.parametrize("option", [{"n_sources": 0}, {"t_r": 0}, {"correlation": 1}], ids=str)
def test_bad_options_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        simulate_fmri(**option)
