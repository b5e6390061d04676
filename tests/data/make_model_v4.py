"""Write model-v4.h5, and beside it a simulated recording with what the model makes of it.

The two files stand for what users have on disk. Once a release has written format version 4,
do not run this again: add files for the new version instead.
"""

from pathlib import Path

import numpy as np

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import simulate_eeg

if __name__ == "__main__":
    folder = Path(__file__).parent
    raw = simulate_eeg(duration=16.0, sfreq=100.0, montage="biosemi16").raw
    raw[:] = raw.get_data().astype(np.float32)
    model = SFPCA(2).fit(raw)
    model.exclude = model.find_bads_eog(raw, "Fp1")[0]
    model.save(folder / "model-v4.h5", overwrite=True)
    np.savez_compressed(
        folder / "model-v4-expected.npz",
        ch_names=raw.ch_names,
        sfreq=raw.info["sfreq"],
        data=raw.get_data().astype(np.float32),
        exclude=model.exclude,
        p_values=model.p_values_,
        maps=model.get_components(),
        sources=model.get_sources(raw).get_data(),
        removed=raw.get_data() - model.apply(raw.copy()).get_data(),
    )
