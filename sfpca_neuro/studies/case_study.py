"""The paper's EEG case study: SFPCA beside FastICA and four more methods, on UCI trials."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import datasets
from .._files import StrPath
from .._names import component_name
from ..compare.baselines import BASELINES, Axis, fit_baseline
from ..compare.ica import Samples
from ..compare.pairs import Comparison
from ..compare.panels import panel_of
from ..estimators.evoked import EvokedSFPCA
from ..estimators.sensor import SFPCA
from ..operators import sensor_operator, temporal_operator
from ..viz.canvas import ACCENT, MUTED
from ..viz.folder import ReportFolder
from ..viz.panel import Panel
from ..viz.sensors.components import plot_panels
from ..viz.table import Table

_FILES = (
    "summary.png",
    "default_fit.png",
    "sfpca_and_ica.png",
    "six_methods.png",
    "search.png",
    "evoked.png",
    "evoked.csv",
    "parameters.csv",
    "parameters_and_paper.csv",
    "sfpca_and_ica.csv",
)
_N_COMPONENTS = 5
_PAPER_TRIALS = 21
_FEWEST_EVOKED_TRIALS = 6  # with fewer, no sign flip can give p ≤ 0.05
_RESPONSE, _BASELINE = (0, 0.5), (0, 0.05)  # seconds
_OTHER_METHODS = ("pca", "twfpca", "pmd", "sgpca")
# What Allen and Weylandt report over their five components, by the name of our result's field.
_PAPER_PARAMETERS = {
    "alpha_u": ("spatial smoothness α", "10 to 12"),
    "lambda_u": ("spatial sparsity λ", "0"),
    "alpha_v": ("temporal smoothness α", "0.5 to 10"),
    "lambda_v": ("temporal sparsity λ", "1 to 2.5"),
}
_NOT_PORTABLE = (
    "The two sets are on different scales and are not expected to agree: λ depends on the "
    "scale of the data, which the paper does not give, and α on that of the operators. Ours "
    "were chosen from the data, with no regard to the paper's."
)


def run_case_study(
    data: StrPath | None,
    out: StrPath,
    *,
    subject: str,
    condition: str | None,
    overwrite: bool,
    say: Callable[[str], None],
) -> list[Path]:
    """Run the study on the database at `data` (None downloads it); return the files written."""
    folder = ReportFolder(out, _FILES, f"SFPCA case study: {subject}", overwrite=overwrite)
    epochs = read_trials(datasets.fetch_uci_eeg() if data is None else data, subject, condition)
    trials = describe_trials(epochs, subject, condition)
    say(f"{trials}\nFitting; the first run also compiles the solver.")
    model = SFPCA(_N_COMPONENTS, whiten=False).fit(epochs)
    samples = Samples.of(model, epochs)
    comparison = samples.compare(*samples.fastica(None, 0))
    beside_paper = parameters_beside_paper(model)
    say(f"\n{comparison}\n\n{beside_paper}\n{_NOT_PORTABLE}\n\nFitting four more methods.")
    six_methods = _six_panels(samples, comparison)

    folder.add_text(
        f"{trials} Each trial's channel medians were subtracted; nothing was filtered. All "
        "methods got the same samples.\n\nThe study follows Allen and Weylandt, Sparse and "
        "Functional Principal Components Analysis (arXiv:1309.2895). The data are from the UCI "
        "EEG Database (Henri Begleiter; DOI 10.24432/C5TS3D; CC BY 4.0).",
        "Data",
    )
    folder.add_figure(
        "summary.png",
        model.plot_summary(epochs, show=False),
        "The paper's fit",
        "SFPCA as the paper has it, without whitening: the loudest components first. Grey "
        "stretches are exactly zero; dotted lines separate the trials.",
    )
    folder.add_figure(
        "default_fit.png",
        SFPCA(_N_COMPONENTS).fit(epochs).plot_summary(epochs, show=False),
        "The default fit",
        "The same trials, with events measured against the background: the clearest first.",
    )
    folder.add_figure(
        "sfpca_and_ica.png",
        comparison.plot(show=False),
        "SFPCA and FastICA",
        f"Each SFPCA component beside its match among {comparison.n_ica_components} from FastICA. "
        f"{comparison.note or 'FastICA converged.'}",
    )
    folder.add_table(
        "sfpca_and_ica.csv", comparison._by_method(), "The pairs", comparison._caption()
    )
    folder.add_table(
        "parameters.csv",
        model.parameter_table(),
        "Chosen parameters",
        "All were chosen from the data, for each component.",
    )
    folder.add_table(
        "parameters_and_paper.csv", beside_paper, "Ours and the paper's", _NOT_PORTABLE
    )
    folder.add_figure(
        "six_methods.png",
        plot_panels(*samples.canvas(), six_methods),
        "Six methods",
        "ICA's components are those matched to SFPCA's; every other method shows its first five.",
    )
    folder.add_figure(
        "search.png",
        model.plot_search(show=False),
        "How the parameters were chosen",
        "The candidates of each component's last search. The chosen one is ringed; it need not "
        "have the lowest BIC, which is only one step of the tuning rule.",
    )
    add_evoked_components(folder, epochs)
    return folder.finish()


def add_evoked_components(folder: ReportFolder, epochs: Any) -> None:
    """Add the waves of the response to the picture, or say why there are none."""
    title = "The response to the picture"
    if len(epochs) < _FEWEST_EVOKED_TRIALS:
        folder.add_text(f"It needs at least {_FEWEST_EVOKED_TRIALS} trials.", title)
        return
    model = EvokedSFPCA().fit(epochs.copy().crop(*_RESPONSE).apply_baseline(_BASELINE))
    if not model.n_components_:
        folder.add_text("These trials show no significant response.", title)
        return
    folder.add_figure(
        "evoked.png",
        model.plot_summary(show=False),
        title,
        "EvokedSFPCA, which unlike the paper's fit uses that the trials are aligned. It has the "
        "first half second, since later many trials hold a blink, with 0 to 50 ms as the baseline.",
    )
    folder.add_table(
        "evoked.csv", model.parameter_table(), "Latencies", "From the picture's onset."
    )


def read_trials(path: StrPath, subject: str, condition: str | None) -> Any:
    """Return a subject's trials as Epochs, ready to decompose."""
    epochs = datasets.read_uci_eeg(path, subject=subject, condition=condition)
    # Each trial has offsets of its own. The median, unlike the mean, is not moved by a blink.
    return epochs.apply_function(_without_offsets, channel_wise=False)


def describe_trials(epochs: Any, subject: str, condition: str | None) -> str:
    """Say how many trials are used, how many were skipped, and how many the paper has."""
    skipped = [
        f"{count} {kind}"
        for reason, kind in (("err", "with a wrong answer"), ("empty", "empty"))
        if (count := epochs.drop_log.count((reason,)))
    ]
    return (
        f"Subject {subject}, {condition or 'all conditions'}: {len(epochs)} trials used "
        f"(the paper uses {_PAPER_TRIALS}), {len(epochs.ch_names)} channels × "
        f"{len(epochs) * len(epochs.times)} samples."
    ) + (f" Skipped: {' and '.join(skipped)}." if skipped else "")


def parameters_beside_paper(model: Any) -> Table:
    """Return a row for each of the four parameters: the paper's range, then our values."""
    result = model._require_fit().result
    return Table(
        {"parameter": name, "paper": theirs}
        | {component_name(k): float(ours) for k, ours in enumerate(getattr(result, field))}
        for field, (name, theirs) in _PAPER_PARAMETERS.items()
    )


def _without_offsets(trials: Any) -> Any:
    return trials - np.median(trials, axis=-1, keepdims=True)


def _six_panels(samples: Samples, comparison: Comparison) -> list[Panel]:
    info, lengths = samples.model.info, samples.matrix.lengths
    centred = _without_offsets(samples.matrix.data)
    rows = Axis(sensor_operator(info), np.array([channel["loc"][:3] for channel in info["chs"]]))
    # The gaps keep a smoothing kernel from reaching into the next trial.
    gaps = np.repeat(np.arange(len(lengths)) * max(lengths), lengths)
    columns = Axis(temporal_operator(lengths), np.arange(sum(lengths), dtype=float) + gaps)
    panels = [panel_of(comparison.sfpca, "SFPCA"), panel_of(comparison.ica, "ICA", ACCENT)]
    for name in _OTHER_METHODS:
        factors = fit_baseline(name, centred, _N_COMPONENTS, rows=rows, columns=columns)
        strongest = factors.u[np.abs(factors.u).argmax(axis=0), np.arange(_N_COMPONENTS)]
        signs = np.where(strongest < 0, -1.0, 1.0)
        components = samples.measure(factors.u * signs, (factors.v * factors.d * signs).T)
        panels.append(panel_of(components, BASELINES[name], MUTED, method=name.upper()))
    return panels
