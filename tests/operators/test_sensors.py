import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

from sfpca_neuro.operators import sensor_operator

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
GRID = np.array([[x, y, 3.0] for x in range(5) for y in range(4)])


def cap(montage="biosemi64", names=None):
    positions = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    return np.array([positions[name] for name in (names.split() if names else positions)])


def harmonics(positions, degree):
    """Σ YYᵀ over the spherical harmonics of one degree, by the addition theorem."""
    unit = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    return eval_legendre(degree, unit @ unit.T) / len(unit)


def dense(*args, **kwargs):
    return sensor_operator(*args, **kwargs).toarray()


@given(st.integers(0, 1000), st.integers(1, 40), st.sampled_from(["eeg", "seeg"]))
def test_semidefinite_and_zero_on_constants_for_any_cloud(seed, size, kind):
    omega = dense(np.random.default_rng(seed).normal(size=(size, 3)), ch_types=kind)
    scale = max(np.abs(omega).max(), 1)
    np.testing.assert_array_equal(omega, omega.T)
    assert np.linalg.eigvalsh(omega)[0] > -1e-12 * scale
    np.testing.assert_allclose(omega.sum(axis=1), 0, atol=1e-12 * scale)


@pytest.mark.parametrize(
    ("positions", "kind"),
    [(cap(), "eeg"), (cap(names="C3 Cz C4 T7 T8"), "eeg"), (GRID, "ecog"), (GRID, "eeg")],
    ids=["cap", "arc", "grid", "flat"],
)
@given(seed=st.integers(0, 1000))
def test_ignores_rotation_units_and_order_despite_ties(positions, kind, seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(positions))
    moved = Rotation.from_rotvec(rng.normal(size=3)).apply(positions[order]) * 1000 + 7
    expected = dense(positions, ch_types=kind)[np.ix_(order, order)]
    assert expected.any()
    np.testing.assert_allclose(dense(moved, ch_types=kind), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("positions", "resolved"), [(cap(names=TEN_TWENTY), 4), (cap(), 7), (cap("biosemi256"), 10)]
)
def test_ranks_harmonics_by_degree(positions, resolved):
    omega = dense(positions)
    roughness = [np.sum(omega * harmonics(positions, degree)) for degree in range(resolved + 1)]
    assert np.all(np.diff(roughness) > 0)


@pytest.mark.parametrize("positions", [cap(names=TEN_TWENTY), cap(), cap("biosemi256")])
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5])
def test_one_alpha_has_the_stated_gain_on_any_cap(positions, degree):
    smoother = np.linalg.inv(np.eye(len(positions)) + dense(positions))
    stated = 1 / (1 + (degree * (degree + 1) / 30) ** 2)
    tolerance = 0.2 if len(positions) == 19 and degree == 5 else 0.1
    assert np.sum(smoother * harmonics(positions, degree)) == pytest.approx(stated, abs=tolerance)


@pytest.mark.parametrize(
    ("one", "other"),
    [("Fp1 Fp2", "O1 O2"), ("T7 FT7 TP7", "T8 FT8 TP8"), ("Fp1 Fp2 AF3 AF4", "Oz")],
)
def test_no_link_across_the_head(one, other):
    split = len(one.split())
    omega = dense(cap(names=f"{one} {other}"))
    assert not omega[:split, split:].any()
    assert np.all(np.diag(omega)[:split] > 0)


def test_coincident_sensors_are_linked_like_any_others():
    omega = dense(cap(names=f"Cz {TEN_TWENTY}"))
    twin = 1 + TEN_TWENTY.split().index("Cz")
    assert omega[0, twin] < 0
    assert omega[0, 0] == pytest.approx(omega[twin, twin])
    assert omega.max() < 3 * dense(cap(names=TEN_TWENTY)).max()


@pytest.mark.parametrize("nowhere", [0.0, np.nan])
def test_an_unlocated_channel_changes_nothing(nowhere):
    omega = dense(np.vstack([np.full(3, nowhere), cap()]))
    assert not omega[0].any()
    np.testing.assert_allclose(omega[1:, 1:], dense(cap()), atol=1e-12)


def test_one_block_per_type():
    omega = dense(np.vstack([cap(), cap()]), ch_types=["eeg"] * 64 + ["mag"] * 64)
    np.testing.assert_allclose(omega, np.kron(np.eye(2), dense(cap())), atol=1e-12)


def test_triaxial_sensors_are_smoothed_within_an_orientation():
    sites = cap()
    across = np.cross(sites, [0.01, 0.02, 1])
    axes = np.vstack([sites, across, np.cross(sites, across)])
    omega = dense(np.tile(sites, (3, 1)), ch_types="mag", orientations=axes)
    np.testing.assert_allclose(omega[:64, :64], dense(sites), atol=1e-8)
    labels = connected_components(omega != 0)[1].reshape(3, 64)
    assert all(len(set(site)) == 3 for site in labels.T)
    assert np.mean(np.diag(omega) > 0) > 0.95


def test_depth_electrodes_use_straight_distances():
    shaft = np.outer(np.arange(1, 9), [0.0035, 0, 0])
    omega = dense(np.vstack([shaft, shaft + np.array([0, 0.03, 0])]), ch_types="seeg")
    assert not omega[:8, 8:].any()
    assert np.all(np.diag(omega, 1)[:7] < 0)


def test_takes_an_info_or_a_montage():
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
    np.testing.assert_allclose(dense(montage), dense(cap()))
    np.testing.assert_allclose(dense(info), dense(cap()), atol=1e-8)


def test_planar_gradiometers_form_two_blocks_in_any_order(real_data):
    info = mne.io.read_info(real_data / "recordings" / "vectorview_sss_raw.fif")
    info = mne.pick_info(info, mne.pick_types(info, meg="grad"))
    omega = dense(info)
    count, labels = connected_components(omega != 0)
    assert count == 2
    assert np.all(labels[::2] != labels[1::2])
    order = np.random.default_rng(0).permutation(204)
    np.testing.assert_allclose(
        dense(mne.pick_info(info, order)), omega[np.ix_(order, order)], atol=1e-8
    )


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="positions"):
        sensor_operator(np.ones((5, 2)))
    with pytest.raises(TypeError, match="positions"):
        sensor_operator("biosemi64")
    with pytest.raises(ValueError, match="ch_types"):
        sensor_operator(GRID, ch_types=["eeg"] * 3)
    with pytest.raises(ValueError, match="orientations"):
        sensor_operator(GRID, orientations=GRID[:3])
