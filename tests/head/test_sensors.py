import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.head.sensors import sensor_arrays

NAMES = mne.channels.make_standard_montage("biosemi32").ch_names
ALL = np.ones(32, bool)


def unplaced():
    return mne.create_info(NAMES, 100.0, "eeg")


def test_electrodes_become_directions_from_the_centre_of_their_sphere():
    info, rays = unplaced(), np.random.default_rng(0).standard_normal((32, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    for channel, ray in zip(info["chs"], rays, strict=True):
        channel["loc"][:3] = 0.1 * ray + (0.005, 0, 0.03)
    assert_allclose(sensor_arrays(info, ALL)[0].positions, rays, atol=0.03)


def test_names_of_the_ten_twenty_system_stand_in_for_positions():
    (array,) = sensor_arrays(unplaced(), ALL)
    assert NAMES[array.positions[:, 2].argmax()] == "Cz"
    assert NAMES[array.positions[:, 0].argmin()] == "T7"
    assert sensor_arrays(mne.create_info(32, 100.0, "eeg"), ALL) == []


@pytest.mark.parametrize(("count", "expected"), [(2, []), (3, [[0, 1, 2]])])
def test_only_usable_sensors_count_and_two_are_too_few(count, expected):
    arrays = sensor_arrays(unplaced(), np.arange(32) < count)
    assert [each.rows.tolist() for each in arrays] == expected


def test_the_reference_and_active_projectors_are_unseen():
    noise = np.random.default_rng(0).standard_normal((32, 200))
    raw = mne.io.RawArray(noise, unplaced().set_montage("biosemi32"))
    raw.add_proj(mne.compute_proj_raw(raw, duration=None, n_eeg=1))
    assert sensor_arrays(raw.info, ALL)[0].freedom == 31
    (array,) = sensor_arrays(raw.apply_proj().info, ALL)
    assert array.freedom == 30
    hidden = np.column_stack([np.ones(32), raw.info["projs"][0]["data"]["data"][0]])
    assert_allclose(array.visible(hidden), 0, atol=1e-9)
    assert_array_equal(array.rows, np.arange(32))
