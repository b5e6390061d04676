"""
What sparsity and smoothness each do
====================================

PCA finds the map and the time course that explain the most variance. SFPCA asks two more things of
each: **sparsity**, which makes small values exactly zero, and **smoothness**, which makes
neighbouring values alike. Here you turn each on by hand, and then let the data choose.

The data are twenty seconds with blinks, from PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk
et al. 2004, ODC-By 1.0). MNE downloads them once.
"""

import os

import matplotlib.pyplot as plt
import mne

from sfpca_neuro import SFPCA
from sfpca_neuro.operators import half_gain_alpha

mne.set_log_level("warning")

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
(file,) = mne.datasets.eegbci.load_data(1, 3, path=data, update_path=False)
raw = mne.io.read_raw(file, preload=True)  # Your own: any file that MNE reads
raw.filter(0.5, None).crop(0, 20).set_eeg_reference("average")

# %%
# We fit one component again and again, and draw each fit in a row. `whiten=False` is the paper's
# own problem, which is the first principal component when all four settings are zero.

PCA = {"spatial_smoothness": 0, "spatial_sparsity": 0}
PCA |= {"temporal_smoothness": 0, "temporal_sparsity": 0}


def compare(changes: dict[str, dict]) -> dict[str, SFPCA]:
    """Fit and draw a component for each entry: a title, and what to change from PCA."""
    size, models = (9, 1.6 * len(changes)), {}
    _, axes = plt.subplots(len(changes), 2, figsize=size, width_ratios=[1, 5], layout="constrained")
    for row, (title, change) in zip(axes, changes.items(), strict=True):
        model = SFPCA(1, whiten=False, **(PCA | change)).fit(raw, montage="standard_1005")
        model.plot_summary(raw, axes=row, show=False)
        zeros = 1 - model.active_fraction_[0]
        row[1].set_title(f"{title}: zero {zeros:.0%} of the time", loc="left")
        models[title] = model
    plt.show()
    return models


# %%
# In time
# -------
#
# Sparsity is a fraction of the threshold that would leave nothing. Smoothness is a number, α, which
# `half_gain_alpha` finds from the frequency whose amplitude it should halve.

smooth = {"temporal_smoothness": half_gain_alpha(8.0, raw.info["sfreq"])}
sparse = {"temporal_sparsity": 0.12}
in_time = compare({"PCA": {}, "Smooth": smooth, "Sparse": sparse, "Both": smooth | sparse})

# %%
# PCA finds the blinks, and all else that has their map. Smoothness takes the fast activity out, but
# the baseline still wanders. Sparsity clears the baseline, but leaves the pulses ragged and lets
# stray peaks through. Together they give smooth pulses on a flat baseline.
#
# In space
# --------
#
# Smoothness evens out the differences between neighbouring electrodes. Sparsity sets the weakest
# electrodes to zero. (A map keeps the reference of its data, so with the average reference they all
# get the same small value instead.) The skull spreads every source widely, so scalp maps are seldom
# truly sparse; the maps of :doc:`fMRI <8_fmri>` are.

both = smooth | sparse
in_space = compare(
    {
        "A plain map": both,
        "A smooth map": both | {"spatial_smoothness": 10},
        "A sparse map": both | {"spatial_sparsity": 0.3},
    }
)

# %%
# Too much, and just enough
# -------------------------
#
# Too much sparsity loses the smaller events. Too much smoothness lowers and widens them all: read
# the scale. With `"auto"`, the default, each setting is chosen from the data. Start from that, and
# fix a setting only when a figure gives you a reason.

amounts = compare(
    {
        "Too sparse": smooth | {"temporal_sparsity": 0.8},
        "Too smooth": sparse | {"temporal_smoothness": half_gain_alpha(0.5, raw.info["sfreq"])},
        "Chosen from the data": dict.fromkeys(PCA, "auto"),
    }
)

# %%
# Next: :doc:`how the data choose, and other kinds of sparsity <7_penalties>`.
