"""
Evoked responses, contrasts and groups
======================================

`EvokedSFPCA` describes the response to a stimulus as a few waves, each with its map, and measures
them in every trial. Here you find those of one subject, ask what differs between two conditions,
and compare two groups of subjects.

The data are eight subjects of the UCI EEG Database (Henri Begleiter, SUNY Health Center, Brooklyn;
DOI `10.24432/C5TS3D <https://doi.org/10.24432/C5TS3D>`_, CC BY 4.0). Each saw a picture, and then a
second one that did or did not match it. The text is based on 48 to 60 trials of each. Without a
local copy, the whole database is :doc:`downloaded once </case-study>`, which is about 700 MB and
has more trials, so your numbers will differ.
"""

import os

import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sfpca_neuro import EvokedSFPCA
from sfpca_neuro.datasets import fetch_uci_eeg, read_uci_eeg

mne.set_log_level("warning")

names = [f"co2a0000{number}" for number in (364, 365, 369, 370)]
names += [f"co2c0000{number}" for number in (337, 339, 340, 341)]
groups = ["alcoholic"] * 4 + ["control"] * 4
if data := os.environ.get("SFPCA_NEURO_TEST_DATA"):  # Your own: Epochs for each subject
    subjects = [mne.read_epochs(f"{data}/erp/{name}-epo.fif.gz") for name in names]
else:
    subjects = [read_uci_eeg(fetch_uci_eeg(), subject=name, condition=None) for name in names]

# %%
# Prepare the trials
# ------------------
#
# A trial begins with the picture, so its first 50 ms stand in for a baseline. We keep 0.6 s,
# because later some subjects blink in most trials, and that is a response too. The electrode at
# the vertex is noisy and is left out. No trial is rejected: a noisy one will count for less.

for epochs in subjects:
    epochs.drop_channels([name for name in epochs.ch_names if name.upper() == "CZ"])
    epochs.filter(None, 30.0).crop(0, 0.6).apply_baseline((0, 0.05)).set_eeg_reference("average")

# %%
# One subject
# -----------
#
# By default the fit keeps the components that are significant. We draw the six clearest, in the
# order of their latencies.

epochs = subjects[4]
erp = EvokedSFPCA().fit(epochs)
figure = erp.plot_summary(picks=np.argsort(erp.latencies_[:6]))
erp.parameter_table()

# %%
# Over the back of the head, a positive wave near 110 ms and a negative one near 160 ms are the P1
# and the N170. The long, positive wave over the parietal midline is the P3. Each is exactly zero
# outside its latencies. The dots are its amplitudes in the single trials of each condition.
#
# Match against non-match
# -----------------------
#
# `contrast` fits the difference of two conditions. Its first p-value comes from shuffling the
# conditions, and allows for the search over latencies and maps.

pair = ("S2 match", "S2 nomatch")
difference = EvokedSFPCA(contrast=pair).fit(epochs)
figure = difference.plot_summary(epochs)

# %%
# **Do not test the amplitudes of the trials that fitted a contrast.** The components were chosen
# to separate those trials, and would do so for any labels. See what shuffled labels give:

second, rng, found = epochs[pair], np.random.default_rng(0), []
for _ in range(5):
    labels = rng.permutation(second.events[:, 2])
    chance = EvokedSFPCA(1).fit(second, labels)
    amplitudes = chance.transform(second), chance.cross_validate_amplitudes(second, labels)
    found.append([np.corrcoef(labels, each[:, 0])[0, 1] for each in amplitudes])
fitted_r, held_out_r = np.mean(found, axis=0)
print(f"Correlation with shuffled labels: {fitted_r:.2f} as fitted, {held_out_r:.2f} held out")

# %%
# That is why the figure above was given the epochs: it then shows cross-validated amplitudes. A
# pipeline also fits the components anew in each fold, and tells how well single trials are decoded.

pipeline = make_pipeline(EvokedSFPCA(3), LinearDiscriminantAnalysis())
auc = cross_val_score(pipeline, second, second.events[:, 2], scoring="roc_auc").mean()
print(f"AUC {auc:.2f}")

# %%
# All subjects
# ------------
#
# Given a list, the fit takes the contrast within each subject, and finds the components that they
# share. The subjects are now what is tested, so the result speaks for their population.

shared = EvokedSFPCA(contrast=pair).fit(subjects)
figure = shared.plot_summary(subjects)

# %%
# A match gives a wave near 260 ms that is positive in front and negative behind, and then one near
# 420 ms that is positive over the centre. Nearly every subject shows both, also when held out.
#
# Alcoholic against control subjects
# ----------------------------------
#
# A label for each subject makes the contrast one between subjects. We ask for one component, to
# see the best candidate even if it is not significant.

between = EvokedSFPCA(1, contrast=("alcoholic", "control")).fit(subjects, groups)
figure = between.plot_summary(subjects, groups)

# %%
# These data show no difference between the groups, so the row is grey. That is weak evidence of
# none: with four subjects in each, p could not be lower than 2 in 70.
#
# :doc:`The manual </evoked>` has slopes, arrays, and the limits of the method.
# Next: :doc:`finding spindles <4_spindles>`.
