"""The units and the repetition time that a NIfTI header states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.datasets import simulate_fmri

nib = pytest.importorskip("nibabel")
nilearn_image = pytest.importorskip("nilearn.image")


@pytest.fixture(scope="module")
def run():
    return simulate_fmri(n_sources=2, n_runs=1, n_volumes=50).imgs[0]


def restated(run, unit="mm", per_mm=1.0):
    """The same volumes, 1.5 s apart, with lengths in `unit`."""
    affine = run.affine.copy()
    affine[:3] *= per_mm
    img = nib.Nifti1Image(run.get_fdata(), affine)
    img.header["pixdim"][4] = 1.5
    img.header.set_xyzt_units(unit, "sec")
    return img


@pytest.fixture(scope="module")
def in_mm(run):
    return NiftiSFPCA(1).fit(restated(run))


@pytest.mark.parametrize(("unit", "per_mm"), [("meter", 0.001), ("micron", 1000.0)])
def test_the_unit_of_length_does_not_change_the_fit(run, in_mm, unit, per_mm):
    model = NiftiSFPCA(1).fit(restated(run, unit, per_mm))
    assert in_mm.spatial_smoothness_[0] > 0
    assert_allclose(model.spatial_smoothness_, in_mm.spatial_smoothness_, rtol=1e-4)
    assert_allclose(model.components_, in_mm.components_, atol=1e-5)


@pytest.mark.parametrize("spare", [0x40, 0x80])
def test_spare_bits_do_not_hide_the_unit_of_time(run, spare):
    img = restated(run)
    img.header.set_xyzt_units("mm", "msec")
    img.header["pixdim"][4] = 80
    img.header["xyzt_units"] = int(img.header["xyzt_units"]) + spare
    assert NiftiSFPCA(1).fit(img).t_r_ == pytest.approx(0.08)


def test_filtering_doubts_the_one_second_of_joined_volumes(run):
    joined = nilearn_image.concat_imgs(list(nilearn_image.iter_img(restated(run))))
    joined.header.set_xyzt_units("mm", "sec")
    joined.header["pixdim"][4] = 1  # whichever version of nilearn joined them
    with pytest.warns(UserWarning, match="exactly 1 s.*Pass t_r"):
        NiftiSFPCA(1, high_pass=0.02).fit(joined)
    assert_allclose(np.diff(NiftiSFPCA(1, high_pass=0.02, t_r=1.5).fit(joined).times_), 1.5)
