"""
From Raw to an ERP
==================

SFPCA takes ICA's place in an ERP pipeline: filter, fit, clean the continuous recording, cut epochs,
reject what is still bad, and average. Here you follow those steps, and see what the cleaning does
to the number of trials and to the average.

The data are three runs of one subject in PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et
al. 2004, ODC-By 1.0), which MNE downloads once. Every eight seconds or so a target appears on the
screen, and we average the response to it.
"""

# sphinx_gallery_thumbnail_number = -1
import os

import matplotlib.pyplot as plt
import mne

from sfpca_neuro import SFPCA

mne.set_log_level("warning")

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
files = mne.datasets.eegbci.load_data(1, [6, 10, 14], path=data, update_path=False)
runs = [mne.io.read_raw(file, preload=True) for file in files]  # Your own: any that MNE reads
raw = mne.concatenate_raws([run.crop(tmax=124) for run in runs])  # each file ends in zeros
mne.datasets.eegbci.standardize(raw)

# %%
# Filter, and set the reference
# -----------------------------
#
# Prepare the recording as your analysis needs it. An ERP needs its slow waves, so the high-pass is
# gentle. Set the reference now, because a model cleans data with the reference it was fitted on.

raw.filter(0.1, 30.0).set_eeg_reference("average")

# %%
# Fit, and choose what to remove
# ------------------------------
#
# The fit is better without drift, so it gets a copy that is high-passed at 1 Hz. One model serves
# all runs, and nothing is smoothed across their joins.

filtered = raw.copy().filter(1.0, None)
model = SFPCA().fit(filtered, montage="standard_1005")
print(model.label_components(filtered))
model.exclude = model.labels_["blink"] + model.labels_["eye movement"]
figure = model.plot_events(raw, picks=model.exclude)

# %%
# Clean, then cut
# ---------------
#
# **Clean before you average.** The model removes the events that pass its threshold. In an average,
# a blink is divided by the number of trials, so it would stay under that threshold and be left in.

cleaned = model.apply(raw.copy())

events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 1})
window = {"tmin": -0.2, "tmax": 1.5, "baseline": (None, 0), "preload": True}
reject = {"eeg": 300e-6}
epochs = {
    "All trials, not cleaned": mne.Epochs(raw, events, **window),
    "Rejection alone": mne.Epochs(raw, events, reject=reject, **window),
    "SFPCA, then rejection": mne.Epochs(cleaned, events, reject=reject, **window),
}
for name, each in epochs.items():
    print(f"{name}: {len(each)} of {len(events)} trials")

# %%
# Above the eyes, the single trials show what the cleaning took; here they run on for four seconds.
# The blinks go. Slow shifts stay, such as those of a gaze that moves and is held.

trials = {"Before": raw, "After": cleaned}
trials = {name: mne.Epochs(each, events, tmax=4.0, preload=True) for name, each in trials.items()}
figure, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 3), layout="constrained")
for ax, (name, each) in zip(axes, trials.items(), strict=True):
    ax.plot(each.times, each.get_data("Fpz", units="uV")[:, 0].T, color="black", linewidth=0.4)
    ax.set(title=f"{name} cleaning", xlabel="Time from the target (s)", xmargin=0)
axes[0].set_ylabel("Fpz (µV)")
plt.show()

# %%
# Average
# -------
#
# Rejection avoids the blinks at the price of trials, and cleaning keeps more of them. This subject
# seldom blinks just after the target, so the three averages should be much the same, above all at
# the back of the head. Check that in your own data: cleaning must leave the response as it was.

evokeds = {name: each.average() for name, each in epochs.items()}
figure, axes = plt.subplots(2, sharex=True, figsize=(8, 5.5), layout="constrained")
for ax, channel in zip(axes, ["Fpz", "PO8"], strict=True):
    for (name, evoked), colour in zip(evokeds.items(), ["C3", "0.6", "black"], strict=True):
        trace = evoked.get_data(channel, units="uV")[0]
        ax.plot(evoked.times, trace, color=colour, label=f"{name} ({evoked.nave})")
    ax.axvline(0, color="0.8", zorder=0)
    ax.set(title=channel, ylabel="µV", xmargin=0)
axes[0].legend()
axes[-1].set_xlabel("Time from the target (s)")
plt.show()

# %%
# Use the sources to find artefacts, and measure amplitudes and latencies on the cleaned recording.
# A response that is too small to see in single trials does not become a component of `SFPCA`. That
# is the job of `EvokedSFPCA`. Next: :doc:`evoked responses <3b_evoked>`.
