"""
The paper's case study
======================

Allen and Weylandt (`arXiv:1309.2895 <https://arxiv.org/abs/1309.2895>`_) compare SFPCA with FastICA
on one subject of the UCI EEG Database. Here you repeat that, and see which of their findings come
back. The data are from Henri Begleiter, Neurodynamics Laboratory, SUNY Health Center, Brooklyn (DOI
`10.24432/C5TS3D <https://doi.org/10.24432/C5TS3D>`_, CC BY 4.0).

Set `path` to your copy of the database, an archive or a folder. If it is `None`, all of it is
:doc:`downloaded once </case-study>`, which is about 700 MB.
"""

import os

import mne
import numpy as np

from sfpca_neuro import SFPCA, EvokedSFPCA, compare_with_ica
from sfpca_neuro.datasets import fetch_uci_eeg, read_uci_eeg

mne.set_log_level("warning")

path = os.environ.get("SFPCA_NEURO_TEST_DATA")  # Your own copy: path = "eeg+database.zip"

# %%
# The trials
# ----------
#
# The subject saw pairs of pictures. Like the paper, we take the trials in which the two did not
# match, one second each. The paper has 21 of them. This text is based on the 20 in the
# `SMNI_CMI_TRAIN` and `SMNI_CMI_TEST` parts of the database.

epochs = read_uci_eeg(path or fetch_uci_eeg(), subject="co2a0000364", condition="S2 nomatch")
print(f"{len(epochs)} trials of {len(epochs.ch_names)} channels")

# %%
# Each trial has offsets of its own. We subtract the median of each channel, and not the mean: a
# blink pulls the mean up, and the rest of its trial would then lie below zero.
#
# `whiten=False` asks for the paper's own fit, which finds what is louder than the background.


def without_offsets(trials: np.ndarray) -> np.ndarray:
    return trials - np.median(trials, axis=-1, keepdims=True)


epochs.apply_function(without_offsets, channel_wise=False)
model = SFPCA(n_components=5, whiten=False).fit(epochs)
figure = model.plot_summary(epochs)

# %%
# The trials lie end to end, with dotted lines between them. The blinks have a frontal map, and
# separate pulses on a baseline of exact zeros. They explain far more of the variance than any other
# component. A dimple at the vertex comes from the electrode `CZ`, which is noisy in this subject.
#
# The later components are slow shifts within a trial, and the strongest bursts of ongoing activity.
# A grey row has a p-value above 0.05: it describes these trials, and need not come back in others.
#
# Beside FastICA
# --------------
#
# `compare_with_ica` gives FastICA the same samples, lets it find 20 components, and pairs each of
# ours with the one most like it.

comparison = compare_with_ica(model, epochs)
figure = comparison.plot()
print(comparison)

# %%
# Both methods find the blinks, with much the same map and pulses. They differ between the blinks,
# where ICA's time course goes on moving. Every component gets a partner, however poor, so
# :doc:`read the two correlations first </comparing>`.
#
# What matches the paper
# ----------------------

model.parameter_table()

# %%
# - **SFPCA and ICA agree on the leading patterns.** They do on the blinks, and poorly on the later
#   components.
# - **SFPCA's time courses are sparse and smooth, and ICA's are not.** All are sparse here. Fast
#   activity is hardly smoothed.
# - **SFPCA finds isolated pulses that ICA does not.** It does, but these trials cannot show that
#   they are sources.
# - **The maps are smoothed, but never sparse.** Here too the spatial sparsity is zero or close to
#   it.
# - **α is 10 to 12 in space and 0.5 to 10 in time, and λ is 1 to 2.5 in time.** Ours are not. The
#   paper does not state the scales of its data and operators, so the numbers cannot be compared.
#
# The analysis is not quite the paper's either; :doc:`the manual lists how </case-study>`.
#
# With the defaults
# -----------------
#
# By default SFPCA measures events against the background, which the paper does not. It can then
# find small events too, such as a train of heartbeats and bursts of muscle activity.

default = SFPCA(n_components=5).fit(epochs)
figure = default.plot_summary(epochs)

# %%
# The response to the picture
# ---------------------------
#
# Neither fit uses the fact that every trial begins with a picture. `EvokedSFPCA` does; the paper
# names such a multi-way model as a next step. It gets the first half second, before the blinks.

erp = EvokedSFPCA().fit(epochs.copy().crop(0, 0.5).apply_baseline((0, 0.05)))
figure = erp.plot_summary()

# %%
# There is a negative wave over the back of the head between 150 and 200 ms, where the N170 is
# expected, and then a slow negative shift. This subject shows no clear P1.
# :doc:`Another tutorial <3b_evoked>` goes on to conditions and groups.
#
# `sfpca-neuro case-study --data PATH` writes all of this as a report, with four more methods.
