"""
A first fit
===========

SFPCA describes a recording as a few **components**. Each is a smooth scalp map times a smooth time
course that is exactly zero between events. Here you fit them, read them and save them.

The recording is a minute of rest with open eyes, from PhysioNet's EEG Motor Movement/Imagery
Dataset (Schalk et al. 2004, ODC-By 1.0). MNE downloads it once.
"""

import os
import tempfile
from pathlib import Path

import mne

from sfpca_neuro import SFPCA, read_sfpca

mne.set_log_level("warning")

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
(file,) = mne.datasets.eegbci.load_data(1, 1, path=data, update_path=False)
raw = mne.io.read_raw(file, preload=True)  # Your own: any file that MNE reads
raw.crop(tmax=60)  # this file ends in zeros

# %%
# Fit
# ---
#
# High-pass first, as you would for ICA, to take out slow drift. Nothing else needs setting, because
# smoothness and sparsity are chosen from the data. The first fit after installing also compiles the
# solver; later ones are quicker.
#
# Maps are smoothed between neighbouring sensors, which needs their positions. An EDF file has none,
# so name the cap.

raw.filter(1.0, None)
model = SFPCA(n_components=5).fit(raw, montage="standard_1005")
figure = model.plot_summary(raw, start=0, stop=30)

# %%
# Read the components
# -------------------
#
# Each row is a component. The map shows **where** it is, and the trace **when**, in µV at the map's
# strongest channel. The broad grey line marks the samples that are exactly zero.
#
# Above each trace stands a label, a guess from a few fixed rules at
# :doc:`what the component is </components>`. The blinks lie at the very front of the head; the dips
# beside each one come mostly from filtering. This subject's heartbeat reaches every electrode,
# and one beat lasts almost until the next, so its source is seldom zero.
#
# `label_components` returns the labels, and `labels_` then lists the components under each. Look
# closely before you trust one. `plot_events` draws single events over the data, from the largest to
# the smallest, and then their average before and after removal.

print(model.label_components(raw))
figure = model.plot_events(raw, picks=model.labels_["blink"] + model.labels_["heartbeat"])

# %%
# The **p-value** is the chance that noise without events gives a component as clear. Above 0.05,
# treat the component as ongoing activity. Blinks, heartbeats and other trains of events are looked
# for on purpose, and come first. The rest follow in the order of their evidence for repeated
# events, so the variance that they explain need not fall from one to the next.

model.parameter_table()

# %%
# Take the results further
# ------------------------
#
# The maps are an array, and the time courses an MNE object of the kind that you passed. A map times
# its time course is in volts.

maps = model.get_components()  # (channels, components), rows as in model.ch_names
sources = model.get_sources(raw)  # a Raw with one channel for each component

print(maps.shape, sources.ch_names)
print("Share of exact zeros:", (sources.get_data() == 0).mean(axis=1).round(2))

# %%
# A component is also :doc:`a list of events </events>`, with no threshold for you to choose. Times
# are in seconds and amplitudes in volts. A strength near 1 was barely detected.

blinks = model.get_events(raw, "blink")
print(blinks[:5])

# %%
# Save
# ----
#
# The model is one HDF5 file. The report is one HTML page that needs no network.

folder = Path(tempfile.mkdtemp())
model.save(folder / "first-sfpca.h5")

report = mne.Report(title="A first fit")
model.add_to_report(report, raw)
print(report.save(folder / "first-report.html", open_browser=False))
print(read_sfpca(folder / "first-sfpca.h5"))

# %%
# From a shell, `sfpca-neuro fit S001R01.edf --montage standard_1005 --high-pass 1` fits a model and
# saves it with its report. Next: :doc:`removing blinks <2_removing_blinks>`.
