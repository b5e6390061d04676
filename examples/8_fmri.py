"""
fMRI
====

In EEG it is the time course that is sparse. In fMRI it is the map: a network covers a small part of
the brain. `NiftiSFPCA` finds maps that are smooth and exactly zero elsewhere, so you need neither
smooth the data nor threshold the result.

The data are one slice of four runs from Haxby et al. (2001, *Science* 293:2425, CC BY-SA 3.0), as
reduced by the PyMVPA project. The subject viewed blocks of pictures. The script downloads the files
once from PyMVPA's repository; that download has not been tested against the live site.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pooch

from sfpca_neuro import NiftiSFPCA, compare_with_ica
from sfpca_neuro.datasets import simulate_fmri

PYMVPA = "https://raw.githubusercontent.com/PyMVPA/PyMVPA/master/mvpa2/data/haxby2001"


def haxby(run: int, name: str) -> Path | str:
    if data := os.environ.get("SFPCA_NEURO_TEST_DATA"):
        return Path(data, f"fmri/haxby/run{run:02}_{name}")
    return pooch.retrieve(f"{PYMVPA}/sub001/BOLD/task001_run{run:03}/bold_{name}", known_hash=None)


imgs = [haxby(run, "1slice.nii.gz") for run in (1, 2, 3, 4)]  # Your own: a list of 4-D images

# %%
# Fit
# ---
#
# Runs must already be corrected for motion and registered to one another. The arguments are
# nilearn's. Each run is cleaned of drift slower than 128 s and standardised on its own. The
# repetition time comes from the header and the mask from the data, unless you pass `t_r` and
# `mask`. Motion parameters, or fMRIPrep's table as it is, go in `fit(imgs, confounds=...)`.
#
# We fit three runs, and keep the fourth for a test. The events do not shape the fit: they are only
# compared with its time courses.

events = [haxby(run, "events.tsv") for run in (1, 2, 3)]
model = NiftiSFPCA(n_components=5).fit(imgs[:3], events=events)
figure = model.plot_summary()

# %%
# Each map lies over the mean image, and is exactly zero wherever that image shows. Dotted lines
# separate the runs. A component explains only a few percent of the variance, since it covers few
# voxels. In orange is the expected response that a time course follows best. The table lists each
# map's clusters, with their peaks in mm.

model.cluster_table()

# %%
# Does a component follow the task?
# ---------------------------------
#
# `condition_table` correlates each time course with each kind of picture, convolved with SPM's
# haemodynamic response. These are no tests, since slow signals correlate by chance.

model.condition_table()

# %%
# A test needs new data. Choose the component that follows the pictures best in the fitted runs.
# Then let `transform` read its time course from the run that the fit has not seen. In these files
# the signal lags the listed onsets very little, so we compare with the blocks themselves.


def pictures_shown(run: int) -> np.ndarray:
    onsets, durations = np.loadtxt(haxby(run, "events.tsv"), skiprows=1, usecols=(0, 1)).T
    since = times[:, np.newaxis] - onsets
    return ((since >= 0) & (since < durations)).any(axis=1)


times = model.times_[: model.run_lengths_[0]]
fitted = np.concatenate([pictures_shown(run) for run in (1, 2, 3)])
best = np.corrcoef(fitted, model.time_courses_.T)[0, 1:].argmax()
course, pictures = model.transform(imgs[3])[:, best], pictures_shown(4)
r = np.corrcoef(course, pictures)[0, 1]

figure, ax = plt.subplots(figsize=(9, 2.6), layout="constrained")
shown = {"color": "0.88", "transform": ax.get_xaxis_transform(), "label": "Pictures"}
ax.fill_between(times, 0, 1, where=pictures, **shown)
ax.plot(times, course, label=f"Component {best}")
ax.set(title=f"The fourth run: r = {r:.2f}", xlabel="Time (s)", ylabel="Signal (a.u.)", xmargin=0)
figure.legend(loc="outside right upper", frameon=False)
plt.show()

# %%
# Beside spatial ICA
# ------------------
#
# `compare_with_ica` runs spatial FastICA on the same cleaned data, and pairs the components. ICA's
# maps have a value at every voxel, and leave the threshold to you. Neither method was given
# smoothed data, which ICA usually is.

figure = compare_with_ica(model, imgs[:3], n_components=10).plot()

# %%
# A whole brain, against the truth
# --------------------------------
#
# For a whole brain, each row shows three slices through the peak of a map. This one is simulated,
# with three networks and a global signal. We ask for four components, to see what a spare one looks
# like: a small, scattered map of noise. So a coloured voxel is not thereby significant.

simulated = simulate_fmri(n_sources=3, n_runs=2, n_volumes=100, global_signal=0.5)
whole = NiftiSFPCA(n_components=4).fit(simulated.imgs)
figure = whole.plot_summary()

inside = simulated.mask_img.get_fdata() > 0
maps = whole.components_img_.get_fdata()[inside].T
matches = np.abs(np.corrcoef(simulated.maps, maps)[:3, 3:])
for network, row in enumerate(matches):
    print(f"Network {network} is component {row.argmax()}: r = {row.max():.2f}")

# %%
# What all voxels share has a time course of its own, so that the networks need not carry it.
# `global_signal=False` turns that off.

figure = whole.plot_global_signal()

# %%
# The maps are a 4-D image with the affine of the input, so
# `model.components_img_.to_filename("maps.nii.gz")` saves them for any viewer. From a shell:
# `sfpca-neuro fit run1.nii.gz run2.nii.gz --runs`. :doc:`The manual </fmri>` has the other options,
# and the limits.
