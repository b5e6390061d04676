"""What each tutorial must find for its text to be true. A check is given the script's variables."""

from types import SimpleNamespace as Variables
from typing import Any

import numpy as np

from sfpca_neuro import read_sfpca


def first_fit(run: Variables) -> None:
    (blink,) = run.model.labels_["blink"]
    assert blink == 0 and 1 in run.model.labels_["heartbeat"]
    assert max(row["amplitude"] for row in run.blinks) > 300e-6
    sources = run.sources.get_data()
    assert np.mean(sources[blink] == 0) > 0.5
    assert abs(np.corrcoef(sources[blink], run.raw.get_data("Fp1.")[0])[0, 1]) > 0.7
    saved = read_sfpca(run.folder / "first-sfpca.h5")
    assert np.array_equal(saved.get_sources(run.raw).get_data(), sources)
    assert (run.folder / "first-report.html").is_file()


def removing_blinks(run: Variables) -> None:
    assert run.peaks["SFPCA"] < 0.15 * run.peaks["Not cleaned"], run.peaks
    assert run.peaks["ICA"] < 0.5 * run.peaks["Not cleaned"], run.peaks
    assert run.unchanged["SFPCA"] > 0.4 > run.unchanged["ICA"], run.unchanged


def erp(run: Variables) -> None:
    plain, rejected, cleaned = run.evokeds.values()
    assert rejected.nave < cleaned.nave
    assert np.corrcoef(plain.get_data("PO8"), cleaned.get_data("PO8"))[0, 1] > 0.9


def has_wave(model: Any, channel: str, sign: int, first: float, last: float) -> bool:
    """Whether a component peaks in this span, with over half of its height at this channel."""
    signs = np.sign(model.time_courses_.sum(axis=1))
    is_there = sign * signs * model.get_components()[model.ch_names.index(channel)] > 0.5
    return bool(np.any(is_there & (first < model.latencies_) & (model.latencies_ < last)))


def evoked(run: Variables) -> None:
    assert has_wave(run.erp, "PO7", 1, 0.09, 0.13) and has_wave(run.erp, "PO7", -1, 0.14, 0.18)
    assert has_wave(run.erp, "Pz", 1, 0.3, 0.5)
    assert run.fitted_r > 0.4 and abs(run.held_out_r) < 0.2 and run.auc > 0.7
    assert has_wave(run.shared, "Fz", 1, 0.24, 0.28) and has_wave(run.shared, "CP1", 1, 0.4, 0.44)
    assert np.mean(run.shared.cross_validate_amplitudes(run.subjects) > 0) > 0.85
    assert run.between.p_values_[0] > 0.05


def spindles(run: Variables) -> None:
    assert run.model.labels_["spindle"] == [0] and run.model.p_values_[0] < 0.05
    assert run.found >= 8 and run.false <= 2, (run.found, run.false)
    assert run.shared >= 0.85 * len(run.events)
    assert len(run.long) >= 10 and 12 <= run.peak <= 14
    assert abs(np.corrcoef(run.source, run.truth)[0, 1]) > 0.9


def case_study(run: Variables) -> None:
    assert run.epochs.get_data().shape[:2] == (20, 57)
    blink = run.model.label_components(run.epochs).index("blink")
    assert run.model.explained_variance_ratio_.argmax() == blink
    assert min(run.comparison.map_correlation[blink], run.comparison.time_correlation[blink]) > 0.8
    assert {"blink", "heartbeat", "muscle"} <= set(run.default.label_components(run.epochs))
    assert has_wave(run.erp, "PO8", -1, 0.14, 0.2)
    assert not has_wave(run.erp, "PO8", 1, 0.08, 0.13)


def sparsity_and_smoothness(run: Variables) -> None:
    active = {name: model.active_fraction_[0] for name, model in run.in_time.items()}
    assert min(active["PCA"], active["Smooth"]) > 0.99, active
    assert max(active["Sparse"], active["Both"]) < 0.5, active
    plain, _, sparse = (model.get_components().round(9) for model in run.in_space.values())
    assert np.unique(sparse).size < np.unique(plain).size / 2
    assert run.amounts["Chosen from the data"].label_components(run.raw) == ["blink"]


def penalties(run: Variables) -> None:
    pca, lasso, adaptive = (fit.v[:, 0] for fit in run.tuned.values())
    assert abs(pca @ run.pulses) < min(abs(lasso @ run.pulses), abs(adaptive @ run.pulses))
    assert np.count_nonzero(adaptive) < np.count_nonzero(lasso)
    matches = {name: abs(fit.v[:, 0] @ run.steps) for name, fit in run.others.items()}
    assert max(matches, key=matches.__getitem__) == "Sparse fused lasso", matches


def fmri(run: Variables) -> None:
    assert run.r > 0.6
    assert sorted(run.matches.argmax(axis=1)) == [0, 1, 2]  # The spare component comes last.
    assert run.matches.max(axis=1).min() > 0.8


def bids_study(run: Variables) -> None:
    assert [row["status"] for row in run.summary] == ["cleaned"] * len(run.subjects)
    assert [row["status"] for row in run.again] == ["up to date"] * len(run.subjects)
    assert min(row["blinks"] for row in run.summary) > 0
    assert run.after.get_data("Fp1").std() < 0.7 * run.before.get_data("Fp1").std()


CHECKS = {
    "1_first_fit": first_fit,
    "2_removing_blinks": removing_blinks,
    "3_erp": erp,
    "3b_evoked": evoked,
    "4_spindles": spindles,
    "5_case_study": case_study,
    "6_sparsity_and_smoothness": sparsity_and_smoothness,
    "7_penalties": penalties,
    "8_fmri": fmri,
    "9_bids_study": bids_study,
}
