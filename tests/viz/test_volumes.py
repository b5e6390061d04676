import matplotlib.pyplot as plt
import mne
import nibabel as nib
import numpy as np
import pytest

from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.datasets import simulate_fmri
from sfpca_neuro.viz.slices import SliceView


@pytest.fixture(scope="module")
def simulated():
    return simulate_fmri(2, n_voxels=1500, n_volumes=40, n_runs=2, radius=25, amplitude=2)


@pytest.fixture(scope="module")
def model(simulated):
    return NiftiSFPCA(2, simulated.mask_img).fit(simulated.imgs)


@pytest.mark.parametrize("turn", [[[0, 1], [1, 1], [2, 1]], [[2, -1], [0, -1], [1, 1]]])
def test_left_is_drawn_on_the_left_however_it_is_stored(turn):
    volume = np.zeros((9, 7, 5))
    volume[1, 5, 3] = 1
    img = nib.Nifti1Image(volume, nib.affines.from_matvec(np.diag([2, 3, 4]), [-8, -9, -8]))
    img = img.as_reoriented(np.array(turn))
    values = img.get_fdata().ravel()
    view = SliceView(np.ones(img.shape, bool), img.affine, np.ones(values.size))
    ax = plt.subplots()[1]
    axial = view.draw(ax, values, view.through_peak(values))
    assert np.argwhere(~axial.get_array().mask).tolist() == [[5, 1]]
    assert np.diff(axial.get_extent())[::2] == pytest.approx([18, 21])
    assert [text.get_text().split()[3] for text in ax.texts] == ["-6", "6", "4"]


def test_summary_draws_the_time_course_at_the_peak_in_seconds(model):
    axes = plt.subplots(1, 2)[1]
    assert model.plot_summary(1, axes=axes) is axes[0].figure
    times, values = next(line for line in axes[1].lines if line.get_gid() == "active").get_data()
    expected = model.time_courses_[:, 1] * model.components_[1].max()
    np.testing.assert_allclose(values, np.insert(expected, 40, np.nan))
    assert times[-1] == 158
    assert len(axes[0].images) == 6


def test_one_slice_is_one_panel(simulated):
    fitted = NiftiSFPCA(4).fit(simulated.imgs[0].slicer[:, :, 8:9])
    for figure in (fitted.plot_summary(), fitted.plot_components()):
        assert [len(ax.images) for ax in figure.axes if ax.images] == [2] * 4


def test_table_gives_the_peak_in_world_coordinates(model):
    volume = model.components_img_.get_fdata()[..., 0]
    peak = nib.affines.apply_affine(
        model.components_img_.affine, np.argwhere(volume == volume.max())
    )
    row = model.parameter_table()[0]
    assert [row[f"peak {axis}"] for axis in "xyz"] == pytest.approx(peak[0], abs=0.06)
    assert row["voxels"] == np.count_nonzero(volume)


def test_search_is_plotted(model):
    assert model.plot_search(0).axes[0].collections


def test_report_holds_figures_and_keeps_the_title_as_text(model, tmp_path):
    report = mne.Report()
    model.add_to_report(report, title="<script>alert(1)</script>")
    report.save(tmp_path / "report.html", open_browser=False)
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Axial slices" in html
    assert "40 + 40 volumes" in html
    assert "<script>alert(1)" not in html
