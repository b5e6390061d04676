"""Write evoked-vN.h5, and beside it two simulated trials with what the model makes of them.

N is the format version of the package that runs this. The files stand for what users have on disk:
once a release has written a version, do not write its files again.
"""

from pathlib import Path

import mne
import numpy as np

from sfpca_neuro import EvokedSFPCA
from sfpca_neuro.datasets import simulate_eeg
from sfpca_neuro.io.model_file import FORMAT_VERSION

if __name__ == "__main__":
    stem = Path(__file__).parent / f"evoked-v{FORMAT_VERSION}"
    simulated = simulate_eeg(duration=60.0, sfreq=64.0, montage="biosemi16")
    rows, onsets = np.nonzero(np.diff(1 * (simulated.time_courses[1:3] != 0)) > 0)
    events = np.column_stack([onsets, 0 * rows, 1 + rows])[np.argsort(onsets)]
    epochs = mne.Epochs(simulated.raw, events, {"slow wave": 1, "spike": 2}, -0.1, 0.7)
    model = EvokedSFPCA(3, ("slow wave", "spike")).fit(epochs).save(f"{stem}.h5", overwrite=True)
    trials = epochs.get_data()[:2]
    np.savez_compressed(
        f"{stem}-expected.npz",
        trials=trials,
        amplitudes=model.transform(trials),
        response=model.get_evoked().data,
        p_values=model.p_values_,
    )
