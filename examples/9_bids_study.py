"""
A BIDS study
============

One call cleans every recording of a BIDS data set, writes the results as derivatives, and says
which recordings need a look. To lay out the study and read the results, this tutorial uses
mne-bids, which `pip install ".[bids]"` adds.

The study is a minute of rest from each of three subjects of PhysioNet's EEG Motor Movement/Imagery
Dataset (Schalk et al. 2004, ODC-By 1.0). MNE downloads them once, and the first cell lays them out
as BIDS.
"""

import os
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
from mne_bids import BIDSPath, read_raw_bids, write_raw_bids

from sfpca_neuro import clean_cohort

mne.set_log_level("error")  # mne-bids warns of all that these files do not say

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
root = Path(tempfile.mkdtemp()) / "study"  # Your own: its root, and skip the loop below
subjects = ["01", "02", "03"]
for subject in subjects:
    (file,) = mne.datasets.eegbci.load_data(int(subject), 1, path=data, update_path=False)
    raw = mne.io.read_raw(file, preload=True).crop(tmax=60)  # each file ends in zeros
    mne.datasets.eegbci.standardize(raw)
    raw.info["line_freq"] = 60
    path = BIDSPath(subject=subject, task="rest", datatype="eeg", root=root)
    write_raw_bids(raw, path, format="BrainVision", allow_preload=True)

# %%
# Clean every recording
# ---------------------
#
# For each recording, `clean_cohort` fits a high-passed copy, labels the components, and removes the
# blinks and eye movements from the original. Channel types, bad channels and positions come from
# the sidecars. These have no positions, so we name the cap. With `n_jobs=3`, all three would be
# cleaned at once.

out = root / "derivatives" / "sfpca"
options = {"task": "rest", "montage": "standard_1005", "n_components": 4}
summary = clean_cohort(root, out, **options)
for row in summary:
    print(f"{row['recording']}: {row['status']}, {row['blinks']} blinks.", row["needs a look"])

# %%
# Check
# -----
#
# Open `report.html` in the output folder first. It lists the recordings that need a look, and each
# recording has a report of its own. The components are also matched across recordings, with a row
# for each subject and a column for each group. The blinks should line up. Every component is put in
# some group, so a low correlation means that it has no counterpart.

print(out / "report.html")

figure, ax = plt.subplots(figsize=(8, 5.5), layout="constrained")
ax.imshow(plt.imread(out / "components.png"))
ax.set_axis_off()
plt.show()

# %%
# Go on with the cleaned data
# ---------------------------
#
# The output folder is itself a BIDS data set, with the study's own sidecars.

figure, axes = plt.subplots(len(subjects), sharex=True, figsize=(9, 5), layout="constrained")
for ax, subject in zip(axes, subjects, strict=True):
    path = BIDSPath(subject=subject, task="rest", datatype="eeg", root=root)
    before = read_raw_bids(path)
    after = read_raw_bids(path.copy().update(root=out, description="clean"))
    for each, colour, name in (before, "C3", "Before"), (after, "black", "After"):
        ax.plot(each.times, each.get_data("Fp1", units="uV")[0], colour, lw=0.5, label=name)
    ax.set(ylabel=f"sub-{subject}\nFp1 (µV)", xmargin=0)
axes[-1].set_xlabel("Time (s)")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
plt.show()

# %%
# Run it again
# ------------
#
# A second run skips each recording whose file and options are unchanged. So you can run the same
# call whenever a subject is added.

again = clean_cohort(root, out, **options)
print([row["status"] for row in again])

# %%
# From a shell: `sfpca-neuro clean study --montage standard_1005 --out study/derivatives/sfpca`.
# :doc:`The page on BIDS </bids>` says what is read and kept, and :doc:`that on cohorts </cohorts>`
# how to use a cluster.
