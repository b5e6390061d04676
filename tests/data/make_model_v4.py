"""Write model-v4.h5, and beside it a simulated recording with what the model makes of it.

The two files stand for what users have on disk. Once a release has written format version 4,
do not run this again: add files for the new version instead.

The model has a component of each kind that this version added: spikes from examples, with a matched
filter and its guard; blinks that were sought; and a heartbeat that only the ECG channel can time.
"""

from pathlib import Path

import mne
import numpy as np

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import simulate_eeg


def recording() -> mne.io.RawArray:
    """With three of its spikes annotated."""
    rng = np.random.default_rng(0)
    eeg = simulate_eeg(duration=24.0, sfreq=100.0, montage="biosemi16")
    spikes = np.arange(2, 23, 2.9) + rng.uniform(-0.5, 0.5, 8)
    beats = np.arange(0.5, 23.6, 0.8) + rng.uniform(-0.03, 0.03, 29)
    spike, qrs = (
        np.exp(-(((eeg.raw.times - times[:, None]) / 0.02) ** 2)).sum(axis=0)
        for times in (spikes, beats)
    )
    data = eeg.raw.get_data() - eeg.maps[:, 2:] @ eeg.time_courses[2:]
    data += 80e-6 * np.outer(eeg.maps[:, 2], spike) + 6e-6 * np.outer(np.cos(0.4 * np.r_[:16]), qrs)
    ecg = 1e-3 * qrs + 2e-5 * rng.standard_normal(qrs.size)
    info = mne.create_info([*eeg.raw.ch_names, "ECG"], 100.0, ["eeg"] * 16 + ["ecg"])
    raw = mne.io.RawArray(np.vstack([data, ecg]).astype(np.float32).astype(float), info)
    return raw.set_montage("biosemi16").set_annotations(mne.Annotations(spikes[:3], 0, "spike"))


if __name__ == "__main__":
    folder, raw = Path(__file__).parent, recording()
    model = SFPCA(3).fit(raw, examples="spike")
    labels = model.label_components(raw)
    model.exclude = model.labels_["blink"] + model.labels_["heartbeat"]
    model.save(folder / "model-v4.h5", overwrite=True)
    np.savez_compressed(
        folder / "model-v4-expected.npz",
        ch_names=raw.ch_names,
        ch_types=raw.get_channel_types(),
        sfreq=raw.info["sfreq"],
        data=raw.get_data().astype(np.float32),
        exclude=model.exclude,
        p_values=model.p_values_,
        labels=labels,
        events=model.get_events(raw).to_events(),
        maps=model.get_components(),
        sources=model.get_sources(raw).get_data(),
        removed=raw.get_data() - model.apply(raw.copy()).get_data(),
    )
