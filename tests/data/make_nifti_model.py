"""Write nifti-vN.h5, and beside it a simulated run with what the model makes of it.

N is the format version of the package that runs this. The files stand for what users have on disk:
once a release has written a version, do not write its files again.
"""

from pathlib import Path

import nibabel as nib
import numpy as np

from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.datasets import simulate_fmri
from sfpca_neuro.io.model_file import FORMAT_VERSION

if __name__ == "__main__":
    stem = Path(__file__).parent / f"nifti-v{FORMAT_VERSION}"
    simulated = simulate_fmri(2, n_voxels=200, n_volumes=70, radius=35, amplitude=3)
    inside = np.asarray(simulated.mask_img.dataobj)[..., np.newaxis]
    shared = 10 * np.sin(np.arange(70) / 2)
    data = (inside * (simulated.imgs[0].get_fdata() + shared)).astype(np.int16)
    img = nib.Nifti1Image(data, simulated.imgs[0].affine, simulated.imgs[0].header)
    confounds = np.cos(np.arange(70.0))
    events = {"events": {"onset": [10, 70], "duration": [20, 20]}} if FORMAT_VERSION > 3 else {}
    model = NiftiSFPCA(2).fit(img, confounds=confounds, **events)
    model.save(f"{stem}.h5", overwrite=True)
    np.savez_compressed(
        f"{stem}-expected.npz",
        data=data,
        affine=img.affine,
        confounds=confounds,
        maps=model.components_,
        time_courses=model.transform(img, confounds),
    )
