"""
Finding spindles from a few examples
====================================

You mark five spindles, and SFPCA finds the others and lists them. Then you check the list against
the recording. The steps are the same for spikes. **This is a research tool, not a diagnostic one**:
it misses events and reports false ones.

The background is real: a minute with closed eyes and strong alpha, from PhysioNet's EEG Motor
Movement/Imagery Dataset (Schalk et al. 2004, ODC-By 1.0), which MNE downloads once. We keep the 19
electrodes of a clinical recording. The subject is awake, so **the spindles are simulated** and
added to it. That way the truth is known.
"""

# sphinx_gallery_thumbnail_number = 2
import os
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np

from sfpca_neuro import SFPCA

mne.set_log_level("warning")
rng = np.random.default_rng(0)

data = os.environ.get("SFPCA_NEURO_TEST_DATA")  # None is MNE's own data folder
(file,) = mne.datasets.eegbci.load_data(2, 2, path=data, update_path=False)
raw = mne.io.read_raw(file, preload=True)  # Your own: any file, and skip the next cell
raw.crop(tmax=60).filter(1.0, 40.0)  # this file ends in zeros
mne.datasets.eegbci.standardize(raw)
raw.pick([name for name in raw.ch_names if re.fullmatch("Fp[12]|[FCPT][3478z]|O[12]", name)])

# %%
# Add 14 spindles of 12 to 14 Hz and 30 to 45 µV. They are largest at Cz, and fade with the distance
# from it. Five of them get a rough mark, as you would give by hand.

cap = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
distances = [np.linalg.norm(cap[name] - cap["Cz"]) for name in raw.ch_names]
field = np.exp(-((np.array(distances) / 0.06) ** 2))

centres = np.linspace(3, 57, 14) + rng.uniform(-1, 1, 14)
heights, hertz = rng.uniform(30e-6, 45e-6, (14, 1)), rng.uniform(12, 14, (14, 1))
lags = raw.times - centres[:, np.newaxis]
truth = np.sum(heights * np.exp(-((lags / 0.3) ** 2)) * np.cos(2 * np.pi * hertz * lags), axis=0)
raw.apply_function(lambda eeg: eeg + np.outer(field, truth), channel_wise=False)

marks = mne.Annotations(centres[:5] - 0.4 + rng.uniform(-0.2, 0.2, 5), 0.8, "spindle")
raw = raw.set_annotations(marks)

# %%
# Mark a few, and fit
# -------------------
#
# In your own recording, call `raw.plot()`, press `a`, add the description `spindle`, and drag over
# three to ten of them. Choose typical ones and not only the clearest, because the threshold follows
# their size.
#
# Each description gives one component with that label, and these come first. The other places go to
# the clearest events of any kind.

model = SFPCA(n_components=3).fit(raw, montage="standard_1005", examples="spindle")
figure = model.plot_summary(raw)

# %%
# List the events
# ---------------
#
# Times are in seconds. The amplitude is that of the recording at the peak, in volts, so here it
# is largely alpha. The strength says how clearly an event was detected, and 1 is the threshold.

events = model.get_events(raw, "spindle")
print(events)

# %%
# Check them
# ----------
#
# A source is estimated partly from the component's usual shape, so it always looks clean. Judge the
# data behind it, and above all the smallest event. The map should spread over neighbouring
# electrodes, away from the eyes and the muscles at the rim of the cap: the label is only your own
# word, and a loose electrode would get it too.

figure = model.plot_events(raw, picks=model.labels_["spindle"], n_events=3, window=1.5)

# %%
# Would other examples have given the same list? Fit again from five events that you did not mark.

others = events[-5:].to_annotations()
again = SFPCA(n_components=1).fit(raw, montage="standard_1005", examples=others)


def count_shared(times: np.ndarray, table: list[dict]) -> int:
    """How many of these times are within 0.3 s of an event of the table."""
    return sum(any(abs(row["time"] - time) < 0.3 for row in table) for time in times)


times = np.array([row["time"] for row in events])
shared = count_shared(times, again.get_events(raw))
print(f"{shared} of the {len(events)} events come back")

# %%
# Take the list further
# ---------------------
#
# `where` keeps some rows. A table goes to a file, to pandas, to annotations for MNE's browser, and
# to the events of `mne.Epochs`. Measure frequency and power on such epochs, not on the source.

long = events.where(lambda row: row["duration"] >= 0.5)
long.to_tsv(Path(tempfile.mkdtemp()) / "spindles_events.tsv")
review = raw.copy().set_annotations(long.to_annotations())  # for review.plot()

epochs = mne.Epochs(raw, long.to_events(), long.event_id, tmin=-0.5, tmax=0.5, picks="Cz")
power, frequencies = epochs.compute_psd("welch", fmin=8, fmax=20).get_data(return_freqs=True)
peak = frequencies[power.mean(axis=(0, 1)).argmax()]
print(f"{len(long)} spindles of half a second or more, strongest at {peak:.0f} Hz")

# %%
# Against the truth
# -----------------
#
# Skip this cell for your own recording. The spindles are hard to tell from the alpha at Cz, but the
# model reads them from all channels, with weights that cancel the background. The marks are shaded.

source = model.get_sources(raw).get_data()[0]
traces = {"Cz": raw.get_data("Cz")[0], "Added": truth, "Found": source}
figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(9, 4.5), layout="constrained")
for ax, (name, trace) in zip(axes, traces.items(), strict=True):
    ax.plot(raw.times, 1e6 * trace, linewidth=0.5)
    ax.set(ylabel=f"{name} (µV)", xmargin=0)
for mark in marks:
    axes[0].axvspan(mark["onset"], mark["onset"] + mark["duration"], color="C1", alpha=0.3)
axes[-1].set_xlabel("Time (s)")
plt.show()

found, false = count_shared(centres[5:], events), len(events) - count_shared(centres, events)
print(f"Found {found} of the {len(centres) - 5} unmarked spindles, and {false} false events")

# %%
# Natural spindles vary more than these do, in map and in size, and are harder to find. Before you
# count or measure them, read :doc:`the page on events </events>`, which also covers trains of
# discharges.
