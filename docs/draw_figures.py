"""Draw the manual's pictures: ``python docs/draw_figures.py FOLDER``, with the real recordings."""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np

from sfpca_neuro import SFPCA

DOCS = Path(__file__).parent


def before_and_after(raw: Any, model: SFPCA) -> None:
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
    figure.savefig(DOCS / "before-and-after.png", dpi=100)


def benchmark_points(heading: str, first: int, label: str, axes: Any) -> None:
    """A point for every recording in the table of benchmarks.md that has this first heading."""
    text = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
    lines = text[text.index(f"| {heading} |") :].split("\n\n")[0].splitlines()
    headings, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    names = [name for name in headings[first:] if not name.startswith("Untouched")]
    rows = [row[first : first + len(names)] for row in rows if row[0] not in ("median", "mean")]
    for place, values in enumerate(np.array(rows, float).T):
        axes.plot(place + np.linspace(-0.2, 0.2, values.size), values, "o", ms=3.5)
        axes.hlines(np.median(values), place - 0.3, place + 0.3, "black")
    axes.set_xticks(range(len(names)), [name.replace(", ", ",\n") for name in names])
    axes.set(ylabel=label, ylim=(0, None))


def main(data: Path) -> None:
    mne.set_log_level("ERROR")
    raw = mne.io.read_raw(data / "MNE-eegbci-data/files/eegmmidb/1.0.0/S003/S003R01.edf")
    mne.datasets.eegbci.standardize(raw)
    model = SFPCA().fit(raw.load_data().crop(0, 60).filter(1, 40), montage="standard_1005")
    model.label_components(raw)
    before_and_after(raw, model)
    model.plot_summary(raw, show=False).savefig(DOCS / "summary.png", dpi=80)

    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
    benchmark_points("Recording | Role", 2, "Share of real blinks left", left)
    benchmark_points("Blink of, in", 1, "Error with transplanted blinks", right)
    figure.savefig(DOCS / "blinks.png", dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
