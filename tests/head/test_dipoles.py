import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.head import dipoles

RADIUS = 0.09
SOURCES = np.array([[0.1, 0.2, 0.3], [-0.5, 0.1, 0.4], [0.2, -0.7, 0.1]])
POINTS = np.random.default_rng(0).standard_normal((2, 30, 3))
SITES, NORMALS = POINTS / np.linalg.norm(POINTS, axis=-1, keepdims=True)


def lead_field_of_mne(info, sphere):
    space = mne.setup_volume_source_space(pos={"rr": RADIUS * SOURCES, "nn": np.eye(3)})
    return mne.make_forward_solution(info, None, space, sphere)["sol"]["data"].reshape(30, 3, 3)


def assert_proportional(found, expected, tolerance):
    found, expected = found / np.linalg.norm(found), expected / np.linalg.norm(expected)
    assert np.linalg.norm(found - expected) < tolerance


def test_the_potential_is_that_of_mnes_three_shells():
    info = mne.create_info(30, 100.0, "eeg")
    for channel, site in zip(info["chs"], SITES, strict=True):
        channel["loc"][:6] = *RADIUS * site, 0, 0, 0
    shells = {"relative_radii": (0.87, 0.92, 1), "sigmas": (0.33, 0.33 / 80, 0.33)}
    expected = lead_field_of_mne(info, mne.make_sphere_model((0, 0, 0), RADIUS, **shells))
    assert_proportional(dipoles.potential_through_skull(SITES, SOURCES), expected, 0.02)


def test_the_magnetic_field_is_that_of_mnes_sphere():
    info = mne.create_info(30, 100.0, "mag")
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for channel, site, normal in zip(info["chs"], SITES, NORMALS, strict=True):
        across = np.linalg.svd(normal[None])[2][1:]
        channel["loc"] = np.concatenate([1.3 * RADIUS * site, *across, normal])
        channel["coil_type"] = mne.io.constants.FIFF.FIFFV_COIL_POINT_MAGNETOMETER
    expected = lead_field_of_mne(info, mne.make_sphere_model((0, 0, 0), None))
    assert_proportional(dipoles.magnetic_field(1.3 * SITES, NORMALS, SOURCES), expected, 1e-3)


def test_volume_currents_add_nothing_to_the_radial_field():
    arguments = 1.3 * SITES, SITES, SOURCES
    expected = dipoles.magnetic_field(*arguments)
    assert_allclose(dipoles.magnetic_field_in_open_space(*arguments), expected, atol=1e-12)


@pytest.mark.parametrize("axis", range(3))
def test_a_dipole_in_open_tissue_is_two_close_charges(axis):
    step = 1e-6 * np.eye(3)[axis]
    plus, minus = (1 / np.linalg.norm(SITES[:, None] - SOURCES - s, axis=-1) for s in (step, -step))
    found = dipoles.potential_in_open_tissue(SITES, SOURCES)[..., axis]
    assert_allclose(found, (plus - minus) / 2e-6, atol=1e-6)
