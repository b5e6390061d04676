"""Time and memory on EEG and MEG, beside the SVD, FastICA and SparsePCA."""

import itertools
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.blinks import SUBJECTS
from benchmarks.measuring import fit_ica, in_new_process, medians, peak_memory, seconds
from sfpca_neuro import SFPCA, sfpca
from sfpca_neuro.core.checks import checked_roughness
from sfpca_neuro.datasets import read_uci_eeg, simulate_eeg

LEGEND = "Speed: medians, after compilation, on {threads} thread(s) for every method."

_SMALL_FIT = """
import mne, numpy as np
from sfpca_neuro import SFPCA
montage = mne.channels.make_standard_montage("biosemi32")
info = mne.create_info(montage.ch_names, 128, "eeg").set_montage(montage)
data = np.random.default_rng(0).standard_normal((32, 1280)).cumsum(axis=1) * 1e-6
SFPCA().fit(mne.io.RawArray(data, info, verbose=False), verbose=False)
"""


def row(work: str, ours: float, other: str, theirs: float, target: float | None) -> dict[str, str]:
    ratio = ours / theirs
    verdict = "" if target is None else f"≤ {target:g}: {'met' if ratio <= target else 'missed'}"
    return {
        "Work": work,
        "Measured": _duration(ours),
        "Against": f"{other}, {_duration(theirs)}",
        "Ratio": f"{ratio:.2g}",
        "Target": verdict,
    }


def _duration(value: float) -> str:
    return f"{1e3 * value:.3g} ms" if value < 0.1 else f"{value:.3g} s"


def small_recording(folder: Path) -> mne.EpochsArray:
    """21 trials of one subject, without their row means: 57 × 5376."""
    epochs = read_uci_eeg(folder, SUBJECTS[0], condition=None)
    parts = epochs["S2 nomatch"], epochs["S2 match"], epochs["S1 obj"][0]
    data = np.concatenate([part.get_data() for part in parts])
    return mne.EpochsArray(data - data.mean(axis=(0, 2), keepdims=True), epochs.info)


def long_recording(folder: Path, minutes: int) -> mne.io.RawArray:
    """Trials of all four subjects drawn at random, with 0.2 µV of noise so that none repeats."""
    subjects = [read_uci_eeg(folder, name, condition=None) for name in SUBJECTS]
    trials = np.concatenate([epochs.get_data() for epochs in subjects])
    trials -= trials.mean(axis=2, keepdims=True)
    rng = np.random.default_rng(0)
    data = np.hstack(trials[rng.integers(len(trials), size=60 * minutes)])
    return mne.io.RawArray(data + rng.normal(scale=2e-7, size=data.shape), subjects[0].info)


def fixed_parameters(X: np.ndarray) -> Iterator[dict[str, str]]:
    from sklearn.decomposition import SparsePCA

    def component(alpha: float = 10, solver: str = "auto") -> None:
        sfpca(X, lambda_v=20, alpha_v=alpha, solver=solver)

    component(1e6)
    ours, svd = medians(component, lambda: np.linalg.svd(X, full_matrices=False), repeats=31)
    yield row("One component, λv = 20, αv = 10, 57 × 5376", ours, "thin SVD", svd, 0.5)

    y = X.T @ np.linalg.svd(X, full_matrices=False)[0][:, 0]

    def subproblem(alpha: float) -> None:
        # From nothing: no start, and no operator or factorisation kept from the last time.
        checked_roughness(None, y.size, "Ω").smoother(alpha).solve_l1(y, np.full(y.size, 20.0))

    stiff, mild = medians(lambda: subproblem(1e6), lambda: subproblem(10), repeats=101)
    yield row("Its subproblem at α = 1e6, from a cold start", stiff, "α = 10", mild, 5)
    stiff, mild = medians(lambda: component(1e6), component, repeats=31)
    yield row("The whole component at α = 1e6", stiff, "α = 10", mild, None)

    # Its alpha is the same threshold on the same scale, but it has no smoothing.
    rival = SparsePCA(1, alpha=20, random_state=0)
    for name, other in {
        "Algorithm 1": lambda: component(solver="proximal_gradient"),
        "Algorithm 1, accelerated": lambda: component(solver="accelerated"),
        "SparsePCA": lambda: rival.fit(X),
    }.items():
        ours, theirs = medians(component, other, repeats=3)
        yield row("One component, as in the first row", ours, name, theirs, None)


def beside_ica(work: str, inst: Any, target: float) -> dict[str, str]:
    seeds = itertools.count()
    ours, ica = medians(lambda: SFPCA(5).fit(inst), lambda: fit_ica(inst, next(seeds)), repeats=5)
    return row(f"`SFPCA(5).fit`, {work}", ours, "FastICA", ica, target)


def write_large_recording(path: Path) -> int:
    """306 simulated channels, 1 kHz, 20 minutes; returns its size in float64."""
    height = np.linspace(0.97, -0.1, 306)
    turn, radius = 2.4 * np.arange(306), np.sqrt(1 - height**2)
    sites = 0.095 * np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    montage = mne.channels.make_dig_montage(
        {f"E{i}": site for i, site in enumerate(sites)}, coord_frame="head"
    )
    data = np.empty((306, 20 * 60_000))
    for seed, minute in enumerate(np.hsplit(data, 20)):
        part = simulate_eeg(duration=60, sfreq=1000, montage=montage, random_state=seed).raw
        minute[:] = part.get_data()
    mne.io.RawArray(data, part.info).save(path)
    return data.nbytes


def fit_from_disk(path: Path, threads: int) -> tuple[float, float]:
    mne.set_log_level("ERROR")
    with threadpool_limits(threads):
        return seconds(lambda: SFPCA(5).fit(mne.io.read_raw(path))), peak_memory()


def rows(data: Path, threads: int) -> Iterator[dict[str, str]]:
    folder = data / "uci-eeg"
    small, long = small_recording(folder), long_recording(folder, 10)
    with threadpool_limits(threads), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield from fixed_parameters(1e6 * np.hstack(small.get_data()))
        SFPCA(5).fit(small), fit_ica(small, 0)
        yield beside_ica("57 × 5376", small, 3)
        yield beside_ica("ten minutes, 57 × 153,600", long, 1.5)
        longer = long_recording(folder, 100)
        times = medians(lambda: SFPCA(5).fit(longer), lambda: SFPCA(5).fit(long), repeats=3)
        yield row("The same, 100 minutes", times[0], "ten minutes", times[1], 12)

    def start_up() -> None:
        subprocess.run([sys.executable, "-c", _SMALL_FIT], check=True)

    start_up()
    (cached,) = medians(start_up, repeats=5)
    yield row("A new process: import, and a fit of 32 × 1280", cached, "the limit", 3, 1)

    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "large_raw.fif"
        size = write_large_recording(path)
        taken, peak = in_new_process(fit_from_disk, path, threads)
    yield row("306 channels, 1 kHz, 20 minutes, not preloaded", peak, "", size, 2.5) | {
        "Measured": f"{peak / 1e9:.2f} GB at the peak; {taken:.0f} s",
        "Against": f"the data in float64, {size / 1e9:.2f} GB",
    }
