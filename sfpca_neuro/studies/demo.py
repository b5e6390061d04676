"""The demonstration: SFPCA, PCA and ICA on simulated EEG whose sources are known."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .._files import StrPath
from .._names import component_name
from ..compare.ica import Samples
from ..compare.pairs import Components, match_jointly
from ..compare.panels import correlation_remarks
from ..datasets import simulate_eeg
from ..estimators.sensor import SFPCA
from ..viz.canvas import ACCENT, INK, MUTED
from ..viz.folder import ReportFolder
from ..viz.panel import Panel
from ..viz.sensors.components import plot_panels
from ..viz.table import Table

_FILES = ("summary.png", "events.png", "recovery.png", "recovery.csv", "parameters.csv")
_COLORS = {"SFPCA": INK, "PCA": MUTED, "ICA": ACCENT}
_RECOVERY_LEGEND = (
    "r is the correlation with the truth. 'Activity kept' is the share of a source's non-zero "
    "samples that are non-zero in the estimate, and 'silence kept' the share of its zeros that "
    "are exactly zero."
)


def run_demo(out: StrPath, *, seed: int, overwrite: bool, say: Callable[[str], None]) -> list[Path]:
    """Run the demonstration, tell `say` the results, and return the files written to `out`."""
    folder = ReportFolder(out, _FILES, "SFPCA on simulated EEG", overwrite=overwrite)
    truth = simulate_eeg(random_state=seed)
    raw = truth.raw
    setting = (
        f"Simulated {raw.n_times / raw.info['sfreq']:g} s of {len(raw.ch_names)}-channel EEG "
        f"(seed {seed}): {len(truth.names)} dipoles that fire in pulses, over 1/f background."
    )
    say(f"{setting}\nFitting; the first run also compiles the solver.")
    model = SFPCA().fit(raw)
    model.label_components(raw)
    samples = Samples.of(model, raw)
    ica, note = samples.fastica(None, seed)
    methods = {"SFPCA": samples.sfpca(), "PCA": _pca(samples, len(ica.indices)), "ICA": ica}
    rules = (
        f"Each source is matched to one of {model.n_components_} SFPCA components, with default "
        f"settings, and to one of {len(ica.indices)} from PCA and from FastICA. {note}"
    ).strip()
    known = samples.measure(truth.maps, truth.time_courses)
    table, panels = score_recovery(known, truth.names, methods)
    say(f"\n{table}\n\n{rules}\n{_RECOVERY_LEGEND}")

    folder.add_text(f"{setting}\n\n{rules}", "What was run")
    folder.add_figure(
        "summary.png",
        model.plot_summary(raw, show=False),
        "SFPCA components",
        "Each map beside its time course. Grey stretches are exactly zero.",
    )
    folder.add_figure(
        "events.png",
        model.plot_events(raw, show=False),
        "Close-ups",
        "Events of each component over the data, and their average before and after removal.",
    )
    folder.add_figure(
        "recovery.png",
        plot_panels(*samples.canvas(), panels),
        "The truth and three estimates",
        "Each source beside the component of each method that matches it.",
    )
    folder.add_table("recovery.csv", table, "Recovery", _RECOVERY_LEGEND)
    folder.add_table(
        "parameters.csv",
        model.parameter_table(),
        "Chosen parameters",
        "All were chosen from the data, for each component.",
    )
    return folder.finish()


def score_recovery(
    truth: Components, names: tuple[str, ...], methods: dict[str, Components]
) -> tuple[Table, list[Panel]]:
    """Match each method to the true sources; return a table, and panels to draw."""
    rows = []
    panels = [Panel(truth.maps, truth.sources, names, "Truth", "black")]
    for method, components in methods.items():
        match, map_r, time_r = match_jointly(truth, components)
        found = components.take(match.other, match.signs)
        remarks = correlation_remarks(map_r, time_r)
        captions = []
        for pair, source in enumerate(match.reference):
            silent, zero = truth.sources[source] == 0, found.sources[pair] == 0
            captions.append(f"{names[source]}  ·  {remarks[pair]}")
            rows.append(
                {
                    "source": names[source],
                    "method": method,
                    "component": component_name(found.indices[pair], method),
                    "map r": float(map_r[pair]),
                    "time r": float(time_r[pair]),
                    "activity kept": float(np.mean(~zero[~silent])),
                    "silence kept": float(np.mean(zero[silent])),
                }
            )
        panels.append(Panel(found.maps, found.sources, captions, method, _COLORS[method]))
    return Table(sorted(rows, key=lambda row: names.index(str(row["source"])))), panels


def _pca(samples: Samples, n_components: int) -> Components:
    centred = samples.matrix.data - samples.matrix.data.mean(axis=1, keepdims=True)
    maps = np.linalg.svd(centred, full_matrices=False)[0][:, :n_components]
    return samples.measure(maps, maps.T @ centred)
