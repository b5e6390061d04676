"""
Finding spindles, and judging them
==================================

SFPCA finds any repeated event that stands out from the background, and not only artefacts. But a
search always finds something. Here you look for spindles, and then test in four ways whether what
you found is real. The steps are the same for spikes.

The background is real: a minute with closed eyes and strong alpha, from PhysioNet's EEG Motor
Movement/Imagery Dataset (Schalk et al. 2004, ODC-By 1.0), which MNE downloads once. The subject is
awake, so **the spindles are simulated** and added to it. That way the truth is known.
"""

import os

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

# %%
# Add eight spindles of 13 Hz and about 40 µV. They are largest at Cz, and fade with the distance
# from it.

cap = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
distances = [np.linalg.norm(cap[name] - cap["Cz"]) if name in cap else 1 for name in raw.ch_names]
field = np.exp(-((np.array(distances) / 0.06) ** 2))

centres = np.linspace(4, 56, 8) + rng.uniform(-2, 2, 8)
lags = raw.times - centres[:, np.newaxis]
truth = 40e-6 * np.sum(np.exp(-((lags / 0.3) ** 2)) * np.cos(2 * np.pi * 13 * lags), axis=0)
raw.apply_function(lambda eeg: eeg + np.outer(field, truth), channel_wise=False)

# %%
# Search
# ------
#
# The fit is told nothing about spindles. It returns the clearest events of any kind, so this
# subject's own are among them.

model = SFPCA(n_components=5).fit(raw, montage="standard_1005")
figure = model.plot_summary(raw, start=0, stop=30)

# %%
# Pick the component by what you are looking for, and never by its number. Here that is the share of
# its power between 12 and 14 Hz.


def most_like_spindles(model: SFPCA, raw: mne.io.BaseRaw) -> int:
    power, hertz = mne.time_frequency.psd_array_welch(
        model.get_sources(raw).get_data(), raw.info["sfreq"]
    )
    return int(np.argmax(power[:, (hertz >= 12) & (hertz <= 14)].sum(axis=1) / power.sum(axis=1)))


spindles = most_like_spindles(model, raw)

# %%
# 1. Could noise have given it?
# -----------------------------
#
# The p-value says how often noise with the same spectra, but without events, gives any component as
# clear.

print(f"Component {spindles}: p = {model.p_values_[spindles]:.4f}")

# %%
# To see what that guards against, make such noise yourself: give every frequency a random phase,
# the same on all channels. The fit still returns bursts on a flat baseline, and it is the p-values
# that tell you that they are nothing.


def with_random_phases(eeg: np.ndarray) -> np.ndarray:
    spectrum = np.fft.rfft(eeg)
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape[1])), eeg.shape[1])


noise = raw.copy().apply_function(with_random_phases, channel_wise=False)
control = SFPCA(n_components=2).fit(noise, montage="standard_1005")
figure = control.plot_summary(noise, title="Noise without events")

# %%
# 2. Can you see it in the recording?
# -----------------------------------
#
# A source is estimated partly from the component's usual shape, so it always looks clean. Judge the
# data behind it, and above all the smallest event.

figure = model.plot_events(raw, picks=spindles, n_events=2, window=1.5)

# %%
# 3. Does it come back?
# ---------------------
#
# Fit each half of the recording on its own. A real source has the same map in both.

maps = []
for half in raw.copy().crop(0, 30), raw.copy().crop(30, None):
    again = SFPCA(n_components=5).fit(half, montage="standard_1005")
    maps.append(again.get_components()[:, most_like_spindles(again, half)])
agreement = abs(np.corrcoef(maps)[0, 1])
print(f"The maps of the two halves correlate by {agreement:.2f}")

# %%
# 4. Could it be an artefact?
# ---------------------------
#
# A blink or a loose electrode passes all three tests too. A source in the brain has a map that
# spreads over several neighbouring electrodes, away from the eyes and the muscles at the rim of the
# cap. The labels `"events"` and `"ongoing"` say only that it fits no rule for an artefact.

print(model.label_components(raw)[spindles])

# %%
# Against the truth
# -----------------
#
# Skip this cell for your own recording. The spindles are hard to tell from the alpha at Cz, but the
# model reads them from all channels, with weights that cancel the background.

source = model.get_sources(raw).get_data()[spindles]
traces = {"Cz": raw.get_data("Cz")[0], "Added": truth, "Found": source}
figure, axes = plt.subplots(3, sharex=True, sharey=True, figsize=(9, 4.5), layout="constrained")
for ax, (name, trace) in zip(axes, traces.items(), strict=True):
    ax.plot(raw.times, 1e6 * trace, linewidth=0.7)
    ax.set(ylabel=f"{name} (µV)", xlim=(0, 30))
axes[-1].set_xlabel("Time (s)")
plt.show()

found = np.count_nonzero(source[raw.time_as_index(centres)])
stretches = model.get_annotations(raw, spindles)
print(f"{found} of {len(centres)} spindles are among the {len(stretches)} stretches found")
print(f"The source and the truth correlate by {np.corrcoef(source, truth)[0, 1]:.2f}")

# %%
# A real component can still hold false events. Before you count or measure them, read
# :doc:`the limits </components>`.
