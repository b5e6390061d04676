"""The global signal, drift, clusters and events of NiftiSFPCA."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from nilearn.glm.first_level import make_first_level_design_matrix
from nilearn.masking import apply_mask
from nilearn.signal import clean

from sfpca_neuro import NiftiSFPCA, fit_cohort, read_sfpca
from sfpca_neuro.adapters.nifti.clusters import find_clusters
from sfpca_neuro.adapters.nifti.grid import BrainGrid
from sfpca_neuro.cli.main import main
from sfpca_neuro.compare.matching import correlate
from sfpca_neuro.datasets import simulate_fmri

DATA = Path(__file__).parents[1] / "data"
TIMES = 2.0 * np.arange(120)
EVENTS = pd.DataFrame(
    {"onset": np.arange(4.0, 230, 26), "duration": 12.0, "trial_type": ["$a$", "<b>", "<b>"] * 3}
)


def design(events, **options):
    return make_first_level_design_matrix(TIMES + 1, events, hrf_model="spm", **options)


@pytest.fixture(scope="module")
def truth():
    """Two networks. The first follows the task, and so does the global signal, with r = 0.6."""
    simulated = simulate_fmri(2, n_voxels=2000, n_volumes=120, radius=24, amplitude=0)
    task = design(EVENTS.assign(trial_type="task"))["task"].to_numpy()
    courses = np.column_stack([task, np.sin(TIMES / 5.3), np.sin(TIMES / 3.1)])
    courses = (courses - courses.mean(axis=0)) / courses.std(axis=0)
    courses[:, 2] = 0.6 * courses[:, 0] + 0.8 * courses[:, 2]
    maps = np.vstack([2 * simulated.maps, np.full(simulated.maps.shape[1], 0.6)])
    first, data = simulated.imgs[0], simulated.imgs[0].get_fdata()
    data[simulated.mask_img.get_fdata() > 0] += 10 * (courses @ maps).T
    return nib.Nifti1Image(data, first.affine, first.header), maps, courses


@pytest.fixture(scope="module")
def model(truth):
    return NiftiSFPCA(2).fit(truth[0], events=EVENTS)


def test_networks_are_freed_of_a_global_signal_that_follows_the_task(truth, model):
    img, maps, courses = truth
    assert correlate(maps[:2].T, model.components_.T).max(axis=1).min() > 0.9
    assert correlate(courses[:, :2], model.time_courses_).max(axis=1).min() > 0.93
    assert np.corrcoef(model.global_signal_, courses[:, 2])[0, 1] > 0.97
    without = NiftiSFPCA(2, global_signal=False).fit(img)
    assert correlate(courses[:, :2], without.time_courses_).max(axis=1).min() < 0.9
    assert not without.global_signal_.any()
    with pytest.raises(ValueError, match="global_signal=True"):
        without.plot_global_signal()


def test_variance_is_that_of_the_model_of_data_cleaned_of_cosines(truth, model):
    drifts = design(None, high_pass=1 / 128).filter(like="drift").to_numpy()
    series = apply_mask(truth[0], model.mask_img_, dtype=np.float64)
    data = clean(series, confounds=drifts, standardize="zscore_sample")
    left = data - model.time_courses_ @ model.components_ - model.global_signal_[:, None]
    explained = model.global_variance_ratio_ + model.explained_variance_ratio_.sum()
    assert explained == pytest.approx(1 - np.sum(left**2) / np.sum(data**2), rel=1e-6)
    np.testing.assert_allclose(left.mean(axis=1), 0, atol=1e-6)
    np.testing.assert_allclose(model.transform(truth[0]), model.time_courses_, atol=1e-8)


def test_a_global_signal_is_fitted_only_if_there_is_one_or_it_is_asked_for():
    imgs = simulate_fmri(2, n_voxels=1500, n_volumes=60).imgs
    assert NiftiSFPCA(2).fit(imgs).global_variance_ratio_ == 0
    assert 0 < NiftiSFPCA(2, global_signal=True).fit(imgs).global_variance_ratio_ < 0.02
    with pytest.raises(ValueError, match="global_signal must be"):
        NiftiSFPCA(global_signal="no").fit("absent.nii")


def test_an_uneven_global_signal_does_not_enter_the_maps():
    simulated = simulate_fmri(2, n_voxels=2000, n_volumes=120, radius=24, global_signal=1)
    maps = NiftiSFPCA(2).fit(simulated.imgs).components_
    assert correlate(simulated.maps.T, maps.T).max(axis=1).min() > 0.9


def test_a_global_signal_that_is_asked_for_in_vain_removes_no_network():
    simulated = simulate_fmri(1, n_voxels=1500, n_volumes=60, radius=28, amplitude=2)
    maps = NiftiSFPCA(1, global_signal=True).fit(simulated.imgs).components_
    assert correlate(simulated.maps.T, maps.T).min() > 0.9


def test_drift_takes_no_component_unless_it_is_kept():
    simulated = simulate_fmri(2, n_voxels=1500, n_volumes=200, radius=24, drift=1.5)
    found = [
        correlate(simulated.time_courses, NiftiSFPCA(2, **options).fit_transform(simulated.imgs))
        for options in ({}, {"high_pass": None})
    ]
    assert found[0].max(axis=1).min() > 0.9 > 0.7 > found[1].max(axis=1).min()


def test_simulated_motion_shows_at_the_edge_of_the_brain():
    still, moving = (simulate_fmri(1, n_volumes=20, motion=mm) for mm in (0, 0.1))
    change = (moving.imgs[0].get_fdata() - still.imgs[0].get_fdata()).std(axis=3)
    line = np.s_[:, change.shape[1] // 2, change.shape[2] // 2]
    across = change[line][still.mask_img.get_fdata()[line] > 0]
    assert across[[0, -1]].min() > 3 * np.median(across) > 0


def test_conditions_are_those_of_nilearn_s_design(model):
    responses = design(EVENTS)[["$a$", "<b>"]].to_numpy()
    courses = np.column_stack([model.time_courses_, model.global_signal_])
    expected = correlate(courses, np.column_stack([responses, responses.sum(axis=1)]))
    table = pd.DataFrame(model.condition_table()).set_index("component")
    assert list(table) == ["r with $a$", "r with <b>", "r with all conditions"]
    assert table.index[-1] == "global signal"
    np.testing.assert_allclose(table, expected, atol=0.01)


def test_a_condition_that_is_filtered_away_is_warned_of(truth):
    with pytest.warns(UserWarning, match="remove most of the expected response to events"):
        NiftiSFPCA(1).fit(truth[0], events={"onset": [60], "duration": [120]})


def test_clusters_are_split_by_sign_and_placed_in_millimetres():
    volume = np.zeros((6, 3, 2))
    volume[:5, 1, 1] = 1, 2, -4, 0, 3
    affine = nib.affines.from_matvec(np.diag([-2.0, 3, 4]), [10, 0, 0])
    clusters = find_clusters(
        volume.ravel(), BrainGrid(np.ones(volume.shape, bool), affine, 2, "mm")
    )
    assert [each.peak.tolist() for each in clusters] == [[6, 3, 4], [2, 3, 4], [8, 3, 4]]
    assert [each[1:] for each in clusters] == [(-1, 1, 16 / 30), (0.75, 1, 0.3), (0.5, 2, 5 / 30)]


def test_figure_and_report_show_clusters_and_conditions(model, tmp_path):
    table = pd.DataFrame(model.cluster_table())
    sizes = table.groupby("component")["voxels"].sum()
    np.testing.assert_array_equal(sizes, np.count_nonzero(model.components_, axis=1))
    axes = plt.subplots(1, 2)[1]
    model.plot_summary(0, axes=axes)
    peak = tuple(round(table[f"peak {axis}"][0]) for axis in "xyz")
    assert str(peak).replace("-", "−") in axes[1].get_title("left")
    assert ": r = " in axes[1].get_title("right")
    report = mne.Report()
    model.add_to_report(report)
    report.save(tmp_path / "report.html", open_browser=False)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("Global signal", "r with &lt;b&gt;", "volume (mm³)", "slower than 128 s"):
        assert text in html


def test_the_command_takes_the_options(truth, tmp_path):
    bold, events = tmp_path / "bold.nii", tmp_path / "events.tsv"
    truth[0].to_filename(bold)
    EVENTS.to_csv(events, sep="\t", index=False)
    options = ["--n-components", "1", "--events", str(events), "--no-global-signal", "--keep-drift"]
    assert main(["fit", str(bold), "--out", str(tmp_path / "out"), *options]) == 0
    saved = read_sfpca(next(tmp_path.glob("out/*/model.h5")))
    assert (saved.global_signal, saved.high_pass) == (False, None)
    assert saved.condition_table() == saved.condition_table(EVENTS)
    with pytest.raises(ValueError, match="confound_strategy must be"):
        fit_cohort([bold], tmp_path / "other", confound_strategy="best")


@pytest.mark.parametrize("version", [3, 4])
def test_saved_models_give_what_they_gave(version, tmp_path):
    expected = np.load(DATA / f"nifti-v{version}-expected.npz")
    img = nib.Nifti1Image(expected["data"], expected["affine"])
    img.header["pixdim"][4] = 2
    read_sfpca(DATA / f"nifti-v{version}.h5").save(tmp_path / "again.h5")
    for path in (DATA / f"nifti-v{version}.h5", tmp_path / "again.h5"):
        saved = read_sfpca(path)
        np.testing.assert_array_equal(saved.components_, expected["maps"])
        courses = saved.transform(img, expected["confounds"])
        np.testing.assert_allclose(courses, expected["time_courses"], atol=1e-8)
        assert saved.global_signal_.any() == (version == 4)
    if version == 4:
        assert list(saved.condition_table()[0]) == ["component", "r with events"]


def test_a_real_whole_brain_follows_its_task(real_data):
    folder = real_data / "fmri/faces"
    fitted = NiftiSFPCA(10).fit(folder / "bold.nii.gz", events=folder / "events.tsv")
    assert max(row["r with face"] for row in fitted.condition_table()) > 0.7
