"""The accuracy benchmarks as plots, with a point for every recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure


def _points(axes: Any, place: float, width: float, values: Any, **style: Any) -> None:
    axes.plot(place + width * np.linspace(-0.35, 0.35, len(values)), values, "o", ms=3, **style)
    axes.hlines(np.median(values), place - 0.45 * width, place + 0.45 * width, "black")


def draw_events(found: dict[str, list[list[float]]], methods: Sequence[str], path: Path) -> None:
    """For each kind of event, the correlations that each of the `methods` reached."""
    figure = Figure((11, 3.8), layout="constrained")
    axes = figure.subplots()
    for place, matches in enumerate(found.values()):
        for number, values in enumerate(np.transpose(matches)):
            label = "" if place else methods[number]
            _points(axes, place + 0.28 * (number - 1), 0.26, values, c=f"C{number}", label=label)
    axes.set_xticks(range(len(found)), list(found))
    axes.set(ylabel="Correlation with the truth", ylim=(0, 1.02), xmargin=0.01)
    figure.legend(loc="outside upper center", ncols=len(methods), frameon=False)
    figure.savefig(path, dpi=90)


def draw_blinks(panels: dict[str, tuple[list[dict[str, str]], int]], path: Path) -> None:
    """By the label of its axis: each panel's table, and which part of a cell "a / b" it shows."""
    figure = Figure((11, 6.4), layout="constrained")
    for axes, (label, (rows, part)) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        summaries = ("mean", "aside")
        rows = [row for row in rows if not next(iter(row.values())).startswith(summaries)]
        names = list(rows[0])
        methods = [name for name in names[names.index("SFPCA") :] if "Untouched" not in name]
        for place, method in enumerate(methods):
            _points(axes, place, 0.7, [float(row[method].split(" / ")[part]) for row in rows])
        axes.set_xticks(range(len(methods)), [name.replace(", ", ",\n") for name in methods])
        axes.set(ylabel=label, ylim=(-0.03, None))
    figure.savefig(path, dpi=90)
