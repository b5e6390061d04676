"""The maps come from MNE's forward models, and not from the fields that judge them."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.datasets import simulate_eeg
from sfpca_neuro.head.origins import Head


@pytest.fixture(scope="module")
def eeg():
    """Its maps are those of a blink, and of three dipoles in the brain."""
    return simulate_eeg(duration=2.0, sfreq=50.0, montage="biosemi64")


def head_of(info):
    return Head.of(info, np.ones(info["nchan"], bool))


@pytest.mark.parametrize("step", [1, 3])
def test_a_blink_is_the_eyes_and_a_dipole_in_the_brain_is_not(eeg, step):
    rows = np.arange(0, 64, step)
    evidence = head_of(mne.pick_info(eeg.raw.info, rows)).evidence(eeg.maps[rows])
    assert evidence.eyes[0] > 0 > evidence.eyes[1:].max()
    assert evidence.vertical[0]
    assert max(evidence.sensor.max(), evidence.heart.max()) < 0


def test_each_single_sensor_is_told_from_the_eyes_and_the_brain(eeg):
    evidence = head_of(eeg.raw.info).evidence(np.eye(64))
    assert evidence.sensor.min() > 0 > evidence.eyes.max()


@pytest.mark.parametrize("reference", ["Cz", "P9", "Oz"])
def test_reference_sign_and_unit_change_nothing(eeg, reference):
    head, maps = head_of(eeg.raw.info), eeg.maps - eeg.maps[eeg.raw.ch_names.index(reference)]
    found, expected = head.evidence(-1e-6 * maps), head.evidence(eeg.maps)
    assert_allclose(found.eyes[0], expected.eyes[0])
    assert found.eyes[1:].max() < 0


def test_the_start_for_blinks_is_like_a_blink(eeg):
    assert np.corrcoef(head_of(eeg.raw.info).blink_fields[:, 0], eeg.maps[:, 0])[0, 1] > 0.9


def test_a_headband_is_placed_by_its_names_and_tells_a_blink_from_a_glance():
    head = head_of(mne.create_info(["TP9", "AF7", "AF8", "TP10"], 100.0, "eeg"))
    maps = np.array([[-1, -0.2, -0.2, -1], [-0.3, -1, 1, 0.3], [1, 0, 0, 0], [1, -1, 1, -1]]).T
    evidence = head.evidence(maps)
    assert evidence.eyes[:2].min() > 0 > evidence.eyes[2:].max()
    assert evidence.vertical[:2].tolist() == [True, False]


def test_without_positions_nothing_is_known():
    assert np.isnan(head_of(mne.create_info(8, 100.0, "eeg")).evidence(np.eye(8)).eyes).all()


@pytest.mark.parametrize("kind", ["mag", "grad"])
def test_meg_tells_the_eyes_from_the_brain(kind):
    info, heights, turns = (
        mne.create_info(80, 100.0, kind),
        np.linspace(0.99, -0.3, 80),
        np.arange(80),
    )
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    widths, coils = np.sqrt(1 - heights**2), mne.io.constants.FIFF
    normals = np.column_stack([widths * np.cos(2.4 * turns), widths * np.sin(2.4 * turns), heights])
    for channel, normal in zip(info["chs"], normals, strict=True):
        channel["loc"] = np.concatenate(
            [0.12 * normal, *np.linalg.svd(normal[None])[2][1:], normal]
        )
        channel["coil_type"] = (
            coils.FIFFV_COIL_VV_MAG_T3 if kind == "mag" else coils.FIFFV_COIL_VV_PLANAR_T1
        )
    places = np.array(
        [[-0.032, 0.068, -0.035], [0.032, 0.068, -0.035], [0.05, 0, 0.03], [0, 0.05, 0.03]]
    )
    space = mne.setup_volume_source_space(pos={"rr": places, "nn": np.eye(3)[[2] * 4]})
    sphere = mne.make_sphere_model((0, 0, 0), None)
    upward = mne.make_forward_solution(info, None, space, sphere)["sol"]["data"][:, 2::3]
    evidence = head_of(info).evidence(np.column_stack([upward[:, :2].sum(axis=1), upward[:, 2:]]))
    assert evidence.eyes[0] > 0 > evidence.eyes[1:].max()
