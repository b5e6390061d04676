"""
Removing blinks, beside ICA
===========================

To remove a blink, ICA subtracts a component from every sample, and with it whatever brain activity
the component has picked up. An SFPCA component is exactly zero between blinks, so those samples
stay as they were. Here you clean one recording both ways.

It is two minutes of 64-channel EEG without an EOG channel, from PhysioNet's EEG Motor
Movement/Imagery Dataset (Schalk et al. 2004, ODC-By 1.0). MNE downloads it once.
"""

# sphinx_gallery_thumbnail_number = 3
import os

import matplotlib.pyplot as plt
import mne
import numpy as np

from sfpca_neuro import SFPCA

mne.set_log_level("warning")

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
(file,) = mne.datasets.eegbci.load_data(1, 3, path=data, update_path=False)
raw = mne.io.read_raw(file, preload=True)  # Your own: any file that MNE reads
raw.crop(tmax=120)  # this file ends in zeros
mne.datasets.eegbci.standardize(raw)  # "Fp1." becomes "Fp1"
frontal = "Fp1"  # an EOG channel, or an EEG channel above the eyes

# %%
# Find the blinks
# ---------------
#
# As for ICA, fit on a high-passed copy and clean the original. Then look before you remove. A blink
# has a map at the very front, and is a pulse to one side that lasts a few tenths of a second. Check
# that the average is flat after removal. The smallest events may be slight movements of the eyes,
# at which little is taken.

filtered = raw.copy().filter(1.0, None)
model = SFPCA().fit(filtered, montage="standard_1005")
model.label_components(filtered)
model.exclude = model.labels_["blink"]
figure = model.plot_events(raw, picks=model.exclude)

# %%
# Remove them
# -----------
#
# `apply` works in place, so give it a copy. Only the blinks go: the heartbeat and the muscle
# activity stay in the data.

cleaned = {"SFPCA": model.apply(raw.copy())}
figure = model.plot_overlay(raw)

# %%
# The same with ICA
# -----------------
#
# The calls are the same. ICA has no labels, so it finds the blinks by their correlation with the
# frontal channel; `SFPCA` has `find_bads_eog` too.

ica = mne.preprocessing.ICA(n_components=20, random_state=0).fit(filtered)
ica.exclude, _ = ica.find_bads_eog(raw, ch_name=frontal)
cleaned["ICA"] = ica.apply(raw.copy())

# %%
# Now plot what each method took away from the frontal channel. Both take the blinks. Between them
# SFPCA takes nothing, and ICA takes all that has the blinks' map: small movements of the eyes,
# which you may be glad to lose, and frontal brain activity, which you may not.

figure, axes = plt.subplots(2, sharex=True, sharey=True, figsize=(9, 4.5), layout="constrained")
unchanged = {}
for ax, (name, each) in zip(axes, cleaned.items(), strict=True):
    removed = raw.get_data() - each.get_data()
    unchanged[name] = np.mean(~removed.any(axis=0))
    ax.plot(raw.times, 1e6 * removed[raw.ch_names.index(frontal)], linewidth=0.8)
    title = f"Removed by {name}: {unchanged[name]:.0%} of the samples are unchanged"
    ax.set(title=title, ylabel="µV", xlim=(0, 30))
axes[-1].set_xlabel("Time (s)")
plt.show()

# %%
# Check
# -----
#
# A real recording has no truth to compare with. But MNE can find the blinks on its own in the
# frontal channel, and their average should be much smaller after cleaning.

blinks = mne.preprocessing.find_eog_events(raw, ch_name=frontal)
figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
peaks = {}
for name, each in {"Not cleaned": raw, **cleaned}.items():
    epochs = mne.Epochs(each, blinks, tmin=-0.5, tmax=0.5, baseline=(None, -0.3), picks=frontal)
    average = epochs.average(picks=frontal).get_data(units="uV")[0]
    peaks[name] = np.abs(average).max()
    ax.plot(epochs.times, average, label=f"{name}: {peaks[name]:.0f} µV")
ax.set(title=f"The average of {len(blinks)} blinks", xlabel="Time (s)", ylabel=f"{frontal} (µV)")
ax.legend()
plt.show()

# %%
# That is one recording. :doc:`The benchmarks </benchmarks>` repeat the test on many, and also
# measure the damage to the brain's signal.
#
# Or only mark them
# -----------------
#
# To leave the blinks out instead, annotate them. MNE skips spans whose description begins with
# `BAD` when it cuts epochs. `append=True` adds them to the annotations that the recording has.

marked = raw.copy()
spans = model.get_annotations(marked, model.exclude, description="BAD_blink", append=True)
print(f"{len(spans)} spans, {spans.duration.sum():.0f} s in all")

# %%
# SFPCA removes what comes and goes. For what never pauses, use a filter or ICA:
# :doc:`the page on cleaning </cleaning>` says which artefacts suit which.
# Next: :doc:`from Raw to an ERP <3_erp>`.
