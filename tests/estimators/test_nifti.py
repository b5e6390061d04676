import csv

import nibabel as nib
import numpy as np
import pytest
from nilearn.glm.first_level import compute_regressor
from nilearn.masking import apply_mask
from scipy import ndimage, signal
from scipy.spatial.transform import Rotation
from sklearn.base import clone
from sklearn.decomposition import FastICA
from sklearn.exceptions import NotFittedError

from sfpca_neuro import NiftiSFPCA, _memory, read_sfpca
from sfpca_neuro.compare.matching import correlate, match_components
from sfpca_neuro.datasets import simulate_fmri


def like(data, affine, t_r=2.0, unit="sec", kind=nib.Nifti1Image):
    img = kind(data, affine)
    img.header.set_zooms((*img.header.get_zooms()[:3], t_r))
    img.header.set_xyzt_units("mm", unit)
    return img


def cleaned(imgs, mask):
    runs = [signal.detrend(apply_mask(img, mask, dtype=np.float64), axis=0) for img in imgs]
    return np.vstack([run / run.std(axis=0, ddof=1) for run in runs])


@pytest.fixture(scope="module")
def simulated():
    # Enough voxels for the iterative solver and the probed df.
    return simulate_fmri(3, n_voxels=5000, n_volumes=60, n_runs=2, radius=22)


@pytest.fixture(scope="module")
def model(simulated):
    return NiftiSFPCA(3, simulated.mask_img).fit(simulated.imgs)


@pytest.fixture(scope="module")
def run(simulated):
    """One run with values that int16 holds exactly, and zeros around the brain."""
    values = np.round(8 * np.asarray(simulated.imgs[0].dataobj)) / 8
    return like(values * simulated.mask_img.dataobj[..., None], np.diag([6.0, 6, 7, 1]))


@pytest.fixture(scope="module")
def plain(run):
    return NiftiSFPCA(3).fit(run)


def assert_same(fitted, expected, turn=lambda maps: maps):
    maps, expected_maps = fitted.components_img_.get_fdata(), expected.components_img_.get_fdata()
    np.testing.assert_allclose(maps, turn(expected_maps), atol=1e-6)
    np.testing.assert_array_equal(maps != 0, turn(expected_maps) != 0)
    np.testing.assert_allclose(fitted.time_courses_, expected.time_courses_, atol=1e-4)
    np.testing.assert_allclose(fitted.times_, expected.times_)
    np.testing.assert_array_equal(fitted.spatial_smoothness_, expected.spatial_smoothness_)


def test_known_sources_are_recovered(model, simulated):
    match = match_components(simulated.maps.T, model.components_.T)
    assert match.correlation.min() > 0.93
    true, found = simulated.maps[match.reference] > 0, model.components_[match.other] != 0
    assert np.min(2 * (true & found).sum(axis=1) / (true.sum(axis=1) + found.sum(axis=1))) > 0.8
    in_time = correlate(simulated.time_courses, model.time_courses_)[match.reference, match.other]
    assert in_time.min() > 0.93


def test_attributes_follow_nilearn(model, simulated):
    assert model.components_img_.shape == (*simulated.mask_img.shape, 3)
    masked = apply_mask(model.components_img_, model.mask_img_)
    np.testing.assert_allclose(masked, model.components_, atol=1e-7)
    np.testing.assert_array_equal(model.times_, np.tile(2.0 * np.arange(60), 2))
    assert not hasattr(clone(model), "components_")


def test_explained_variance_is_that_of_the_reconstruction(model, simulated):
    data = cleaned(simulated.imgs, simulated.mask_img)
    img = model.inverse_transform(model.transform(simulated.imgs))
    left = np.sum((data - apply_mask(img, simulated.mask_img)) ** 2) / np.sum(data**2)
    assert model.explained_variance_ratio_.sum() == pytest.approx(1 - left, rel=1e-4)
    assert np.all(np.diff(model.explained_variance_ratio_) < 0)
    assert img.header.get_zooms()[3] == 2


def test_transform_repeats_the_fit_and_smooths_nothing_across_runs(model, simulated):
    apart = np.vstack([model.transform(img) for img in simulated.imgs])
    np.testing.assert_allclose(apart, model.time_courses_, atol=1e-8)


def test_transform_matches_voxels_by_position(model, simulated):
    flipped = simulated.imgs[0].as_reoriented(np.array([[0, -1], [1, 1], [2, 1]]))
    with pytest.warns(UserWarning, match="another grid"):
        np.testing.assert_allclose(model.transform(flipped), model.time_courses_[:60], atol=1e-8)
    elsewhere = like(np.asarray(flipped.dataobj), nib.affines.from_matvec(np.eye(3), [900, 0, 0]))
    with pytest.raises(ValueError, match="covers only 0% of the mask"):
        model.transform(elsewhere)


@pytest.mark.parametrize("form", ["nii", "nii.gz", "NIfTI-2", "scaled int16", "ms", "NaN outside"])
def test_file_forms_give_the_same_fit(run, plain, tmp_path, form):
    data, img = np.asarray(run.dataobj), run
    if form == "NIfTI-2":
        img = like(data, run.affine, kind=nib.Nifti2Image)
    elif form == "scaled int16":
        img = like((8 * (data - 500)).astype(np.int16), run.affine)
        img.header.set_slope_inter(0.125, 500)
    elif form == "ms":
        img = like(data, run.affine, 2000, "msec")
    elif form == "NaN outside":
        img = like(np.where(data == 0, np.nan, data), run.affine)
    path = tmp_path / ("bold.nii.gz" if form == "nii.gz" else "bold.nii")
    img.to_filename(path)
    fitted = NiftiSFPCA(3).fit(str(path))
    assert_same(fitted, plain)
    np.testing.assert_array_equal(fitted.components_img_.affine, run.affine)


@pytest.mark.parametrize(
    "turn", [np.diag([-1.0, 1, 1]), Rotation.from_rotvec([0.2, 0.3, 0.1]).as_matrix()]
)
def test_flipped_or_oblique_affine_is_kept(run, plain, turn, tmp_path):
    affine = nib.affines.from_matvec(turn, [5, -7, 9]) @ run.affine
    img = like(np.asarray(run.dataobj), affine)
    img.header["sform_code"] = 1
    fitted = NiftiSFPCA(3).fit(img)
    assert_same(fitted, plain)
    fitted.components_img_.to_filename(tmp_path / "maps.nii.gz")
    written = nib.load(tmp_path / "maps.nii.gz")
    np.testing.assert_allclose(written.affine, affine, atol=1e-5)
    assert written.header["sform_code"] == 1


def test_order_of_storage_changes_nothing(run, plain):
    turn = np.array([[2, -1], [0, 1], [1, -1]])
    fitted = NiftiSFPCA(3).fit(run.as_reoriented(turn))
    assert_same(fitted, plain, lambda maps: nib.orientations.apply_orientation(maps, turn))


def test_units_change_nothing_and_the_input_is_left_alone(run):
    data = run.get_fdata(caching="unchanged")
    fits = [NiftiSFPCA(2, standardize=False).fit(like(x, run.affine)) for x in (data, 1e-9 * data)]
    np.testing.assert_allclose(fits[0].components_, fits[1].components_, atol=1e-6)
    np.testing.assert_allclose(fits[0].time_courses_, 1e9 * fits[1].time_courses_, atol=1e-3)
    np.testing.assert_array_equal(data, run.dataobj)


def test_one_slice(run, plain):
    maps = plain.components_img_.get_fdata()
    z = np.abs(maps[..., 0]).sum(axis=(0, 1)).argmax()
    fitted = NiftiSFPCA(3).fit(run.slicer[:, :, z : z + 1])
    assert fitted.components_img_.shape == (*run.shape[:2], 1, 3)
    assert correlate(fitted.time_courses_, plain.time_courses_[:, :1]).max() > 0.9


def test_mask_on_another_grid_is_resampled(run, plain):
    inside = np.asarray(plain.mask_img_.dataobj)
    halves = nib.affines.from_matvec(np.eye(3) / 2, [-0.25] * 3)
    fine = nib.Nifti1Image(np.kron(inside, np.ones((2, 2, 2), np.uint8)), run.affine @ halves)
    with pytest.warns(UserWarning, match="mask is on another grid.*resampled"):
        assert_same(NiftiSFPCA(3, fine).fit(run), plain)


def test_mask_wider_than_the_data(run, plain):
    everything = nib.Nifti1Image(np.ones(run.shape[:3], np.uint8), run.affine)
    data = np.asarray(run.dataobj)
    with pytest.warns(UserWarning, match="constant or NaN"):
        fitted = NiftiSFPCA(3, everything).fit(like(np.where(data, data, np.nan), run.affine))
    assert_same(fitted, plain)


def test_bad_images_name_their_cause(run):
    with pytest.raises(ValueError, match="3-D image"):
        NiftiSFPCA().fit(run.slicer[..., 0])
    with pytest.raises(ValueError, match="mask is empty"):
        NiftiSFPCA(mask=nib.Nifti1Image(np.zeros(run.shape[:3]), run.affine)).fit(run)
    with pytest.raises(ValueError, match="computed mask is empty"):
        NiftiSFPCA().fit(like(np.ones(run.shape), run.affine))
    data = np.array(run.dataobj)
    data[12, 13, 11, 7] = np.nan
    with pytest.raises(ValueError, match=r"NaN at voxel \(12, 13, 11\), volume 7"):
        NiftiSFPCA().fit(like(data, run.affine))


def test_tr_of_zero_asks_for_t_r(run, plain):
    img = like(np.asarray(run.dataobj), run.affine, t_r=0)
    with pytest.raises(ValueError, match=r"TR of 0\. Pass t_r"):
        NiftiSFPCA(3).fit(img)
    assert_same(NiftiSFPCA(3, t_r=2).fit(img), plain)


@pytest.mark.parametrize(
    "setting",
    [
        {"n_components": 0},
        {"spatial_sparsity": 1},
        {"temporal_smoothness": -1},
        {"spatial_smoothness": "high"},
        {"standardize": "psc"},
        {"tol": 0},
    ],
    ids=str,
)
def test_bad_settings_are_named_before_reading(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        NiftiSFPCA(**setting).fit("absent.nii")


def test_misuse_is_explained(model, run):
    with pytest.raises(NotFittedError, match="call fit"):
        NiftiSFPCA().transform(run)
    with pytest.raises(TypeError, match="confounds by name"):
        NiftiSFPCA().fit(run, np.ones(60))
    with pytest.raises(ValueError, match=r"shape \(n_volumes, 3\)"):
        model.inverse_transform(np.ones((5, 2)))


def test_a_job_beyond_memory_is_refused(run, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: 10**6)
    with pytest.raises(MemoryError, match=r"voxels × 60 volumes needs about .* smaller mask"):
        NiftiSFPCA().fit(run)


def test_a_confound_removes_its_source(model, simulated):
    confounds = np.split(model.time_courses_[:, 0], 2)
    fitted = NiftiSFPCA(2, simulated.mask_img)
    courses = fitted.fit_transform(simulated.imgs, confounds=confounds)
    assert np.abs(fitted.components_ @ model.components_[0]).max() < 0.2
    np.testing.assert_allclose(fitted.transform(simulated.imgs, confounds), courses, atol=1e-8)


def test_given_parameters_are_used(run, plain):
    fitted = NiftiSFPCA(3, spatial_smoothness=3, spatial_sparsity=0.75, temporal_smoothness=20).fit(
        run
    )
    assert set(fitted.spatial_smoothness_) == {3}
    assert np.count_nonzero(fitted.components_) < 0.6 * np.count_nonzero(plain.components_)
    assert np.diff(fitted.time_courses_, 2, axis=0).std() < np.diff(plain.time_courses_, 2, 0).std()
    assert np.all(NiftiSFPCA(2, spatial_sparsity=0).fit(run).components_ != 0)


@pytest.mark.parametrize("temporal_sparsity", [0, 0.4, "auto"])
def test_saved_model_is_identical(run, plain, tmp_path, temporal_sparsity):
    fitted = NiftiSFPCA(2, plain.mask_img_, high_pass=0.008, temporal_sparsity=temporal_sparsity)
    fitted.fit(run).save(tmp_path / "model.h5")
    loaded = read_sfpca(tmp_path / "model.h5")
    np.testing.assert_array_equal(loaded.transform(run), fitted.transform(run))
    np.testing.assert_allclose(loaded.transform(run), fitted.time_courses_, atol=1e-6)
    assert loaded.components_img_.to_bytes() == fitted.components_img_.to_bytes()
    assert loaded.parameter_table() == fitted.parameter_table()
    assert temporal_sparsity == "auto" or (loaded.time_courses_ == 0).any() == (
        temporal_sparsity > 0
    )
    assert_same(clone(loaded).fit(run), fitted)
    with pytest.raises(FileExistsError):
        fitted.save(tmp_path / "model.h5")


@pytest.mark.filterwarnings("ignore:FastICA did not converge")  # on some versions
def test_haxby_stimulus_is_followed_as_closely_as_by_ica(real_data):
    folder = real_data / "fmri/haxby"
    imgs = sorted(folder.glob("run*_1slice.nii.gz"))
    stimulus = []
    for path in sorted(folder.glob("run*_events.tsv")):
        events = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
        blocks = np.array([(float(e["onset"]), float(e["duration"]), 1) for e in events]).T
        stimulus.append(compute_regressor(blocks, "spm", 2.5 * np.arange(121))[0])
    fitted = NiftiSFPCA(10).fit(imgs)
    ica = FastICA(10, max_iter=2000, random_state=0).fit(cleaned(imgs, fitted.mask_img_).T)
    ours, theirs = (
        np.abs(correlate(x, np.vstack(stimulus))) for x in (fitted.time_courses_, ica.mixing_)
    )
    assert ours.max() >= theirs.max()
    support = fitted.components_img_.get_fdata()[..., ours.argmax()] != 0
    assert support.sum() < 0.2 * fitted.components_.shape[1]
    assert np.bincount(ndimage.label(support)[0][support]).max() > 0.9 * support.sum()


@pytest.mark.parametrize("name", ["run01_1slice", "run03_1slice", "run01_25mm"])
@pytest.mark.parametrize("count", [3, 5])
def test_real_components_neither_repeat_nor_cancel_one_another(real_data, name, count):
    fitted = NiftiSFPCA(count).fit(real_data / f"fmri/haxby/{name}.nii.gz")
    assert np.abs(np.triu(fitted.components_ @ fitted.components_.T, 1)).max() < 0.75
    assert fitted.explained_variance_ratio_.min() > 0
