"""Remove known artefacts from real EEG with SFPCA and with FastICA.

python -m benchmarks.blinks --data DIR
"""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import read_uci_eeg

Array = NDArray[np.float64]

SUBJECTS = ("co2a0000364", "co2a0000370", "co2c0000337", "co2c0000340")
SEEDS = range(5)


def blink(length: int, offsets: Array) -> tuple[Array, Array]:
    """A Hann pulse that falls off from a point between the eyes."""
    return np.hanning(length), _fall_off(offsets, (0, 0.09, -0.01))


def saccade(length: int, offsets: Array) -> tuple[Array, Array]:
    """A glance aside and back: a plateau with steep edges, of opposite sign at the temples."""
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / 8
    field = _fall_off(offsets, (0.06, 0.07, -0.01)) - _fall_off(offsets, (-0.06, 0.07, -0.01))
    return np.minimum(edge, 1), field


def line_noise(length: int, offsets: Array) -> tuple[Array, Array]:
    """A continuous 60 Hz hum, which is what a sparse time course does not suit."""
    return 0.15 * np.sin(2 * np.pi * 60 * np.arange(length) / 256), _fall_off(offsets, (0.08, 0, 0))


def _fall_off(positions: Array, origin: tuple[float, float, float]) -> Array:
    return np.exp(-np.linalg.norm(positions - origin, axis=1) / 0.04)


def contaminate(
    clean: mne.BaseEpochs, shape: Callable[[int, Array], tuple[Array, Array]], seed: int
) -> tuple[mne.BaseEpochs, Array, Array]:
    """The epochs with the artefact in nine trials, its time course, and what was added."""
    rng = np.random.default_rng(seed)
    data = clean.get_data()
    n_trials, _, n_times = data.shape
    positions = np.array([channel["loc"][:3] for channel in clean.info["chs"]])
    pulses = np.zeros((n_trials, n_times))
    continuous = shape is line_noise
    for trial in range(n_trials) if continuous else rng.choice(n_trials, 9, replace=False):
        length = n_times if continuous else int(rng.integers(60, 101))
        start = rng.integers(0, n_times - length + 1)
        pulse, field = shape(length, positions)
        pulses[trial, start : start + length] = rng.uniform(100e-6, 200e-6) * pulse
    added = pulses[:, None, :] * (field / np.abs(field).max())[:, None]
    data = data - data.mean(axis=2, keepdims=True) + added
    return mne.EpochsArray(data, clean.info), pulses, added


def score(model: SFPCA, epochs: mne.BaseEpochs, pulses: Array, added: Array) -> tuple[float, float]:
    """The error after removing the best-matching component, and the share left untouched."""
    sources = np.hstack(model.get_sources(epochs).get_data())
    match = [abs(np.corrcoef(row, pulses.ravel())[0, 1]) if row.any() else 0 for row in sources]
    before = epochs.get_data()
    after = model.apply(epochs.copy(), exclude=[int(np.argmax(match))]).get_data()
    error = np.linalg.norm(before - after - added) / np.linalg.norm(added)
    quiet = (before == after).all(axis=1)[pulses == 0]
    return float(error), float(quiet.mean())


def fit_ica(epochs: mne.BaseEpochs, seed: int) -> mne.preprocessing.ICA:
    """MNE's FastICA with 20 components."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its advice to high-pass, and to iterate longer
        return mne.preprocessing.ICA(20, method="fastica", random_state=seed).fit(epochs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder that holds uci-eeg/")
    folder = parser.parse_args().data / "uci-eeg"
    mne.set_log_level("ERROR")
    subjects = {name: read_uci_eeg(folder, name, condition=None) for name in SUBJECTS}
    print("| Artefact | Subject | FastICA | SFPCA | Ratio | ICA wins | Untouched |")
    print("|---|---|---|---|---|---|---|")
    for shape in (blink, saccade, line_noise):
        rows = {}
        for name, clean in subjects.items():
            runs = []
            for seed in SEEDS:
                epochs, *truth = contaminate(clean, shape, seed)
                ica_error = score(fit_ica(epochs, seed), epochs, *truth)[0]
                runs.append((ica_error, *score(SFPCA().fit(epochs), epochs, *truth)))
            rows[name] = np.array(runs)
        rows["all"] = np.vstack(list(rows.values()))
        for name, table in rows.items():
            ica, ours, untouched = table.mean(axis=0)
            wins = f"{np.sum(table[:, 0] < table[:, 1])} of {len(table)}"
            share = "" if shape is line_noise else f"{untouched:.1%}"
            label = shape.__name__.replace("_", " ")
            print(
                f"| {label} | {name} | {ica:.3f} | {ours:.3f} | {ours / ica:.2f} | {wins} | {share} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
