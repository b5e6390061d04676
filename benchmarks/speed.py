"""Time and memory on EEG and MEG, beside the SVD, FastICA and SparsePCA."""

import itertools
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import blinks, peers, real_blinks, recordings
from benchmarks.measuring import in_new_process, medians, peak_memory, seconds
from sfpca_neuro import SFPCA, sfpca
from sfpca_neuro.core.checks import checked_roughness
from sfpca_neuro.datasets import read_uci_eeg, simulate_eeg

LEGEND = "Speed: medians, after compilation, on {threads} thread(s) for every method."

MEMORY_LEGEND = "Peak memory of the whole process."
CONTINUOUS = (
    *("S001R03", "S001R06", "S002R01", "S003R01", "S004R02", "Subject02"),
    *("v250", "v254", "v56p", "test_raw.set"),
)


def row(work: str, ours: float, other: str, theirs: float) -> dict[str, str]:
    return {
        "Work": work,
        "Measured": _duration(ours),
        "Against": f"{other}, {_duration(theirs)}",
        "Ratio": f"{ours / theirs:.2g}",
    }


def _duration(value: float) -> str:
    return f"{1e3 * value:.3g} ms" if value < 0.1 else f"{value:.3g} s"


def small_recording(folder: Path) -> mne.EpochsArray:
    """21 trials of one subject, without their row means: 57 × 5376."""
    epochs = read_uci_eeg(folder, "co2a0000364", condition=None)
    parts = epochs["S2 nomatch"], epochs["S2 match"], epochs["S1 obj"][0]
    data = np.concatenate([part.get_data() for part in parts])
    return mne.EpochsArray(data - data.mean(axis=(0, 2), keepdims=True), epochs.info)


def fixed_parameters(X: np.ndarray) -> Iterator[dict[str, str]]:
    from sklearn.decomposition import SparsePCA

    def component(alpha: float = 10, solver: str = "auto") -> None:
        sfpca(X, lambda_v=20, alpha_v=alpha, solver=solver)

    component(1e6)
    ours, svd = medians(component, lambda: np.linalg.svd(X, full_matrices=False), repeats=31)
    yield row("One component, λv = 20, αv = 10, 57 × 5376", ours, "thin SVD", svd)

    y = X.T @ np.linalg.svd(X, full_matrices=False)[0][:, 0]

    def subproblem(alpha: float) -> None:
        # From nothing: no start, and no operator or factorisation kept from the last time.
        checked_roughness(None, y.size, "Ω").smoother(alpha).solve_l1(y, np.full(y.size, 20.0))

    stiff, mild = medians(lambda: subproblem(1e6), lambda: subproblem(10), repeats=101)
    yield row("Its subproblem at α = 1e6, from a cold start", stiff, "α = 10", mild)
    stiff, mild = medians(lambda: component(1e6), component, repeats=31)
    yield row("The whole component at α = 1e6", stiff, "α = 10", mild)

    # Its alpha is the same threshold on the same scale, but it has no smoothing.
    rival = SparsePCA(1, alpha=20, random_state=0)
    for name, other in {
        "Algorithm 1": lambda: component(solver="proximal_gradient"),
        "Algorithm 1, accelerated": lambda: component(solver="accelerated"),
        "SparsePCA": lambda: rival.fit(X),
    }.items():
        ours, theirs = medians(component, other, repeats=3)
        yield row("One component, as in the first row", ours, name, theirs)


def beside_ica(name: str, raw: Any) -> dict[str, str]:
    seeds = itertools.count()

    def clean_with_ica() -> None:
        ica = peers.fit_ica(raw, seed=next(seeds))
        ica.apply(raw.copy(), exclude=ica.find_bads_eog(raw, real_blinks.frontal(raw))[0])

    methods = {"FastICA": "fastica"} | ({"Picard": "picard"} if find_spec("picard") else {})
    rivals = {
        f"÷ {label}({count})": lambda c=count, m=method: peers.fit_ica(raw, c, m, next(seeds))
        for label, method in methods.items()
        for count in (20, 5)
    }
    works = lambda: SFPCA().fit(raw), lambda: blinks.cleaned_by_label(raw), clean_with_ica
    fit, ours, theirs, *others = medians(*works, *rivals.values(), repeats=11)
    return {
        "Recording": f"{name}, {raw.info['nchan']} channels, {raw.times[-1] / 60:.0f} min",
        "`SFPCA(5).fit`": _duration(fit),
        **{label: f"{fit / other:.2f}" for label, other in zip(rivals, others, strict=True)},
        "With cleaning, ÷ FastICA(20)": f"{ours / theirs:.2f}",
    }


def large_montage() -> Any:
    """306 electrodes that spiral down the head."""
    height = np.linspace(0.97, -0.1, 306)
    turn, radius = 2.4 * np.arange(306), np.sqrt(1 - height**2)
    sites = 0.095 * np.column_stack([radius * np.cos(turn), radius * np.sin(turn), height])
    return mne.channels.make_dig_montage(
        {f"E{i}": site for i, site in enumerate(sites)}, coord_frame="head"
    )


def write_large_recording(path: Path) -> int:
    """306 simulated channels, 1 kHz, 20 minutes; returns its size in float64."""
    data, montage = np.empty((306, 20 * 60_000)), large_montage()
    for seed, minute in enumerate(np.hsplit(data, 20)):
        part = simulate_eeg(duration=60, sfreq=1000, montage=montage, random_state=seed).raw
        minute[:] = part.get_data()
    mne.io.RawArray(data, part.info).save(path)
    return data.nbytes


def fit_from_disk(path: Path, threads: int) -> tuple[float, float]:
    mne.set_log_level("ERROR")
    with threadpool_limits(threads):
        return seconds(lambda: SFPCA(5).fit(mne.io.read_raw(path))), peak_memory()


def recording_rows(data: Path, threads: int) -> Iterator[dict[str, str]]:
    with threadpool_limits(threads), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        SFPCA().fit(_filtered(data, CONTINUOUS[0]))
        for name in CONTINUOUS:
            yield beside_ica(name, _filtered(data, name))
        yield beside_ica("six runs of S001", _ten_minutes(data))


def rows(data: Path, threads: int) -> Iterator[dict[str, str]]:
    with threadpool_limits(threads), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield from fixed_parameters(1e6 * np.hstack(small_recording(data / "uci-eeg").get_data()))
        long = _ten_minutes(data)
        short = long.copy().crop(0, long.times[-1] / 10)
        times = medians(lambda: SFPCA().fit(long), lambda: SFPCA().fit(short), repeats=3)
        yield row("`SFPCA(5).fit`, ten minutes", times[0], "a tenth of them", times[1])
        for name, raw in {"ten minutes": long, "one minute": short}.items():
            works = (partial(_fit_on, raw, count) for count in (2, 1))
            two, one = medians(*works, repeats=9)
            yield row(f"`SFPCA(5).fit`, {name}, two threads", two, "one thread", one)


def _fit_on(raw: Any, threads: int) -> None:
    with threadpool_limits(threads):
        SFPCA().fit(raw)


def memory_rows(threads: int) -> Iterator[dict[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "large_raw.fif"
        size = write_large_recording(path)
        taken, peak = in_new_process(fit_from_disk, path, threads)
    yield {
        "Work": "306 channels, 1 kHz, 20 minutes, not preloaded",
        "Measured": f"{peak / 1e9:.2f} GB at the peak; {taken:.0f} s",
        "Against": f"the data in float64, {size / 1e9:.2f} GB",
        "Ratio": f"{peak / size:.2g}",
    }


def _filtered(data: Path, name: str) -> Any:
    return recordings.read(data, name).filter(*recordings.BAND)


def _ten_minutes(data: Path) -> Any:
    return mne.concatenate_raws([_filtered(data, f"S001R{run:02}") for run in (1, 2, 3, 6, 10, 14)])
