"""Draw the manual's pictures: ``python docs/draw_figures.py FOLDER``, with the real recordings."""

import io
import sys
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from PIL import Image

from sfpca_neuro import SFPCA, EvokedSFPCA, NiftiSFPCA, compare_with_ica
from sfpca_neuro.datasets import read_uci_eeg, simulate_eeg

DOCS = Path(__file__).parent
# For each label: a channel at which a typical map is large, and the runs to look in, in turn.
KINDS = {
    "blink": ("Fpz", ["S003R01", "S001R01"]),
    "eye movement": ("AF7", ["S038R02", "S002R02", "S001R03", "S001R01"]),
    "heartbeat": ("Iz", ["S001R01", "S001R03"]),
    "muscle": ("FT7", ["S001R01", "S001R03", "S002R02", "S038R02"]),
    "bad channel": ("FT8", ["S004R02", "S038R01", "S002R01"]),
    "events": ("Cz", ["S002R01", "S002R02"]),
    "ongoing": ("Oz", ["S001R02", "S003R02", "S003R01"]),
}


def save(figure: Any, name: str, dpi: int = 90) -> None:
    """With a palette, which makes the file a third of the size."""
    picture = io.BytesIO()
    figure.savefig(picture, dpi=dpi)
    plt.close(figure)
    colours = (
        Image.open(picture).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    )
    colours.save(DOCS / f"{name}.png", optimize=True)


@cache
def fitted(data: Path, run: str) -> tuple[Any, SFPCA]:
    """The first minute of a run of the EEG Motor Movement/Imagery Dataset, and its labelled fit."""
    raw = mne.io.read_raw(data / "MNE-eegbci-data/files/eegmmidb/1.0.0" / run[:4] / f"{run}.edf")
    mne.datasets.eegbci.standardize(raw)
    model = SFPCA().fit(raw.load_data().crop(0, 60).filter(1, 40), montage="standard_1005")
    model.label_components(raw)
    return raw, model


def before_and_after(raw: Any, model: SFPCA) -> Any:
    eyes = model.labels_["blink"] + model.labels_["eye movement"]
    cleaned, names = model.apply(raw.copy(), exclude=eyes), ["Fp1", "F3", "Cz", "O1"]
    window = slice(*raw.time_as_index([20, 35]))
    figure, axes = plt.subplots(figsize=(9, 3.2), layout="constrained")
    offsets = -400 * np.arange(len(names))
    for inst, colour, label in (raw, "tab:red", "before"), (cleaned, "black", "after"):
        traces = 1e6 * inst.get_data(names)[:, window].T + offsets
        axes.plot(raw.times[window], traces, colour, lw=0.6)[0].set_label(label)
    axes.set(xlabel="Time (s)", ylabel="400 µV between channels", xmargin=0)
    axes.set_yticks(offsets, names)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def kind(data: Path, label: str, seconds: int = 15) -> Any:
    """A significant component with this label, where it is busy, not just at one giant event."""
    channel, runs = KINDS[label]
    for run in runs:
        raw, model = fitted(data, run)
        if clear := [k for k in model.labels_[label] if model.p_values_[k] <= 0.05]:
            break
    else:
        raise LookupError(f"No component of {runs} is labelled {label!r}: add a run to KINDS.")
    heights = np.abs(model.get_components()[model.ch_names.index(channel)])
    pick = max(clear, key=heights.__getitem__)
    size = np.sqrt(np.abs(model.get_sources(raw).get_data(pick)[0]))
    starts = range(60 - seconds)
    start = max(starts, key=lambda at: size[slice(*raw.time_as_index([at, at + seconds]))].sum())
    return model.plot_summary(raw, pick, start, start + seconds, show=False)


def figures_of_a_model(raw: Any, model: SFPCA) -> None:
    blink = model.labels_["blink"][:1]
    save(model.plot_components(show=False), "pictures/components")
    save(model.plot_events(raw, blink, show=False), "pictures/events")
    save(model.plot_overlay(raw, blink, show=False), "pictures/overlay")
    save(
        model.plot_properties(raw, blink, psd_args={"fmax": 40}, show=False)[0],
        "pictures/properties",
    )


def comparison(data: Path) -> Any:
    raw, _ = fitted(data, "S001R01")
    part = raw.copy().crop(0, 30)
    return compare_with_ica(SFPCA(3).fit(part, montage="standard_1005"), part).plot(show=False)


def first_summary() -> Any:
    """What the example of getting-started.md saves."""
    raw = simulate_eeg().raw.filter(1.0, None)
    return SFPCA(n_components=4).fit(raw).plot_summary(raw, show=False)


def case_study(data: Path) -> Any:
    epochs = read_uci_eeg(data / "uci-case-study", subject="co2a0000364", condition="S2 nomatch")
    epochs.apply_function(lambda x: x - np.median(x, axis=-1, keepdims=True), channel_wise=False)
    return compare_with_ica(SFPCA(5, whiten=False).fit(epochs), epochs).plot(show=False)


def evoked(data: Path) -> Any:
    """Prepared as in the tutorial: the components nearest the usual P1, N170 and P3."""
    epochs = mne.read_epochs(data / "erp/co2c0000337-epo.fif.gz").drop_channels("Cz")
    epochs.filter(None, 30.0).crop(0, 0.6).apply_baseline((0, 0.05)).set_eeg_reference("average")
    model = EvokedSFPCA().fit(epochs)
    picks = [np.abs(model.latencies_ - latency).argmin() for latency in (0.11, 0.16, 0.4)]
    return model.plot_summary(picks=picks, show=False)


def fmri(data: Path) -> Any:
    runs = sorted(data.glob("fmri/haxby/run*_1slice.nii.gz"))
    return NiftiSFPCA(6, verbose=False).fit(runs).plot_summary([0, 1, 2, 3], show=False)


def main(data: Path) -> None:
    mne.set_log_level("ERROR")
    raw, model = fitted(data, "S003R01")
    save(before_and_after(raw, model), "before-and-after", dpi=100)
    save(model.plot_summary(raw, show=False), "summary", dpi=80)
    figures_of_a_model(*fitted(data, "S001R01"))
    for label in KINDS:
        save(kind(data, label), f"pictures/kind-{label.replace(' ', '-')}")
    save(first_summary(), "pictures/first-summary", dpi=80)
    save(comparison(data), "pictures/comparison", dpi=75)
    save(case_study(data), "pictures/case-study", dpi=75)
    save(evoked(data), "pictures/evoked")
    save(fmri(data), "pictures/fmri", dpi=80)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
