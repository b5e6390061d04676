"""Remove known artefacts from real EEG with SFPCA and with FastICA."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from benchmarks.measuring import fit_ica
from sfpca_neuro import SFPCA
from sfpca_neuro.datasets import read_uci_eeg

Array = NDArray[np.float64]

SUBJECTS = ("co2a0000364", "co2a0000370", "co2c0000337", "co2c0000340")
SEEDS = range(5)
LEGEND = (
    "Cleaning: ‖removed − added‖ / ‖added‖ with default settings, the mean of five seeds, and the "
    "share of artefact-free samples that SFPCA leaves bit-identical (ICA leaves none)."
)
REAL_LEGEND = (
    "Real blinks, high-passed at 1 Hz, without what find_bads_eog finds: the cut in the peak of "
    "the blink-locked average, for FastICA the median and range of five seeds."
)


def blink(length: int, positions: Array) -> tuple[Array, Array]:
    """A Hann pulse that falls off from a point between the eyes."""
    return np.hanning(length), _fall_off(positions, (0, 0.09, -0.01))


def saccade(length: int, positions: Array) -> tuple[Array, Array]:
    """A glance aside and back: a plateau with steep edges, of opposite sign at the temples."""
    edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / 8
    field = _fall_off(positions, (0.06, 0.07, -0.01)) - _fall_off(positions, (-0.06, 0.07, -0.01))
    return np.minimum(edge, 1), field


def line_noise(length: int, positions: Array) -> tuple[Array, Array]:
    """A continuous 60 Hz hum, which is what a sparse time course does not suit."""
    return 0.15 * np.sin(2 * np.pi * 60 * np.arange(length) / 256), _fall_off(
        positions, (0.08, 0, 0)
    )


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


def score(model: Any, epochs: mne.BaseEpochs, pulses: Array, added: Array) -> tuple[float, float]:
    """The error after removing the best-matching component, and the share left untouched."""
    sources = np.hstack(model.get_sources(epochs).get_data())
    match = [abs(np.corrcoef(row, pulses.ravel())[0, 1]) if row.any() else 0 for row in sources]
    before = epochs.get_data()
    after = model.apply(epochs.copy(), exclude=[int(np.argmax(match))]).get_data()
    error = np.linalg.norm(before - after - added) / np.linalg.norm(added)
    quiet = (before == after).all(axis=1)[pulses == 0]
    return float(error), float(quiet.mean())


def rows(folder: Path) -> Iterator[dict[str, str]]:
    subjects = {name: read_uci_eeg(folder, name, condition=None) for name in SUBJECTS}
    for shape in (blink, saccade, line_noise):
        tables = {}
        for name, clean in subjects.items():
            runs = []
            for seed in SEEDS:
                epochs, *truth = contaminate(clean, shape, seed)
                ica_error = score(fit_ica(epochs, seed), epochs, *truth)[0]
                runs.append((ica_error, *score(SFPCA().fit(epochs), epochs, *truth)))
            tables[name] = np.array(runs)
        pooled = {"all four": np.vstack(list(tables.values()))}
        for name, table in (tables | pooled if shape is blink else pooled).items():
            ica, ours, untouched = table.mean(axis=0)
            yield {
                "Artefact": shape.__name__.replace("_", " "),
                "Subject": name,
                "FastICA": f"{ica:.3f}",
                "SFPCA": f"{ours:.3f}",
                "Ratio": f"{ours / ica:.2f}",
                "ICA wins": f"{np.sum(table[:, 0] < table[:, 1])} of {len(table)}",
                "Untouched": "" if shape is line_noise else f"{untouched:.1%}",
            }


def real_rows(folder: Path) -> Iterator[dict[str, str]]:
    tutorial = mne.io.read_raw(folder / "test_raw.set", preload=True)
    montage = mne.channels.read_custom_montage(folder / "test_chans.locs")
    tutorial.rename_channels(dict(zip(tutorial.ch_names, montage.ch_names, strict=True)))
    tutorial.set_montage(montage).set_channel_types({"EOG1": "eog", "EOG2": "eog"})
    restless = mne.io.read_raw(folder / "dotted_names.edf", preload=True).crop(0, 120)
    for file, raw, channel, cap in (
        ("test_raw.set", tutorial, "FPz", None),
        ("dotted_names.edf", restless, "Fp1.", "standard_1005"),
    ):
        raw.filter(1, None)
        events = mne.preprocessing.find_eog_events(raw, ch_name=channel)
        ours = [outcome(SFPCA().fit(raw, montage=cap), raw, events, channel)]
        ica = [outcome(fit_ica(raw, seed), raw, events, channel) for seed in SEEDS]
        for method, outcomes in ("SFPCA", ours), ("FastICA", ica):
            cuts, untouched = np.transpose(outcomes)
            spread = f" ({cuts.min():.0%} to {cuts.max():.0%})" if cuts.size > 1 else ""
            yield {
                "Recording": f"{file}: {len(events)} blinks at {channel.rstrip('.')}",
                "Method": method,
                "Cut": f"{np.median(cuts):.0%}{spread}",
                "Untouched": f"{np.median(untouched):.0%}",
            }


def outcome(model: Any, raw: Any, events: Array, channel: str) -> tuple[float, float]:
    """The cut in the peak of the blink-locked average, and the share of samples left alone."""
    cleaned = model.apply(raw.copy(), exclude=model.find_bads_eog(raw, ch_name=channel)[0])
    before, after = (
        np.abs(mne.Epochs(inst, events, None, -0.5, 0.5, None, [channel]).average().data).max()
        for inst in (raw, cleaned)
    )
    return 1 - after / before, (cleaned.get_data() == raw.get_data()).all(axis=0).mean()
