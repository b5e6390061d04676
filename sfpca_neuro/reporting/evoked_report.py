"""The report of a fitted EvokedSFPCA: what was found, in words and then in figures."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from ..adapters.sensors.channels import listing
from ..core.evoked.decompose import MOST_AUTOMATIC
from ..viz.report import ROWS_A_FIGURE, add_figure, add_image, add_table, add_text, save_figure
from .evoked import View, plot_response, plot_summary
from .evoked_tables import describe, parameter_table

TERMS = {
    "Component": "A map over the sensors together with one wave, which is exactly zero outside "
    "its latencies. Components are numbered from the clearest down, and drawn by latency.",
    "p value": "The first is the chance that the same search finds as strong an effect after the "
    "trials' signs are flipped, or their conditions are shuffled. Each later one asks whether "
    "there is one more component. Above 0.05 a component is drawn in grey.",
    "Latency, onset, offset": "When the wave peaks, and its first and last sample that is not "
    "zero. They describe the fit; no p-value says that the effect begins or ends there.",
    "Amplitude": "The size of the component in one trial or subject, at its peak channel and "
    "latency. Orange marks are means with their standard errors.",
    "Cross-validated": "Measured with components that were fitted to other trials. Amplitudes of "
    "the trials that fitted a contrast show a difference even in pure noise.",
    "Variance explained": "The share of the measured response, with its noise, that a component "
    "adds to those before it.",
}


def add_to_report(report: Any, view: View, title: str, *, folder: Path | None = None) -> None:
    """Add a section to `report`.

    With a `folder`, write response.png into it and, if there are components, components.png.
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, not {type(report).__name__}.")

    def add(figure: Figure, file: str, name: str, caption: str) -> None:
        if folder is None:
            add_figure(report, figure, name, caption=caption, section=title)
            return
        save_figure(figure, folder / f"{file}.png", overwrite=False)
        plt.close(figure)
        add_image(report, folder / f"{file}.png", name, caption=caption, section=title)

    add_text(report, "\n\n".join(_in_words(view)), "What was found", section=title)
    add(plot_response(view, None, None), "response", "The response", "A line for each channel.")
    for page, first in enumerate(range(0, view.fit.n_components, ROWS_A_FIGURE), 1):
        picks = view.by_latency[first : first + ROWS_A_FIGURE]
        add(
            plot_summary(view, picks, ch_type=None, sphere=None, title=None, axes=None),
            "components" + f"-{page}" * (page > 1),
            "Components" + f", part {page}" * (page > 1),
            "Each map shows the component at its peak, and each time course at its peak channel.",
        )
    if view.fit.n_components:
        add_table(report, parameter_table(view.fit), "Latencies and parameters", section=title)
        terms = [{"term": term, "meaning": meaning} for term, meaning in TERMS.items()]
        add_table(report, terms, "Terms", section=title)


def _in_words(view: View) -> list[str]:
    fit = view.fit
    lines = [f"{describe(fit)}."]
    clear = [k for k in view.by_latency if not view.is_doubtful(k)]
    if clear:
        peaks = ", ".join(f"{1e3 * time:.0f}" for time in fit.times[fit.peak_samples[clear]])
        lines.append(f"Significant components peak at {peaks} ms.")
    else:
        lines.append(f"Nothing is significant: these {fit.noun}s do not tell an effect from noise.")
    if fit.settings.count is None and fit.n_components == MOST_AUTOMATIC:
        lines[-1] += f' "auto" stops at {MOST_AUTOMATIC} components, so there may be more.'
    if (noisy := np.flatnonzero(fit.used & (fit.weights < 0.5))).size:
        numbers = listing([str(number) for number in noisy])
        lines.append(
            f"These {fit.noun}s, counted from 0, are noisy and weigh under half: {numbers}."
        )
    return lines
