"""What each constant of the paper's fit and of the fMRI fit moves, if it is halved or doubled."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import mne
import numpy as np

from benchmarks import fmri_faces, fmri_haxby, fmri_recovery, planting, real_blinks, shapes
from benchmarks.fmri_options import arguments
from benchmarks.measuring import halved_and_doubled, print_table
from benchmarks.recordings import like
from sfpca_neuro import SFPCA, NiftiSFPCA, sfpca
from sfpca_neuro.compare.matching import correlate
from sfpca_neuro.core.tuning import fmri_constants, paper_constants
from sfpca_neuro.datasets import simulate_fmri
from sfpca_neuro.studies.simulation import run_study

Scores = dict[str, float]

LEGEND = (
    "Constants of the paper's fit and of fMRI: the scores that move by 0.01 or more. The first row "
    "has the usual scores."
)
_LEAST_MOVE = 0.01
_MODULES = paper_constants, fmri_constants
_QUIET = ("S001R02", "S002R02", "Subject00", "Subject01")
_BLINKING = ("S001R03", "S002R01", "S003R01", "v12p", "v140", "v177", "v196", "v204")


def matrices(data: Path) -> Scores:
    """Errors over the SVD's and false positives in white noise, and counts of components."""
    errors = {
        shape: [shapes.error_over_svd(shape, 100, 200, d, s) for d in (17, 25) for s in range(5)]
        for shape in shapes.SHAPES
    }
    scores = {
        "dense error": np.mean([each for shape, each in errors.items() if "Dense" in shape]),
        "sparse error": np.mean([each for shape, each in errors.items() if "Dense" not in shape]),
    }
    for name, replicates in (("one-way-100", 10), ("two-way", 2)):
        study = run_study(name, replicates=replicates, methods=["SFPCA lasso", "SFPCA adaptive"])
        for method in study.scores:
            summary, label = study.summary(method), f"{name[:7]} {method[6:]}"
            scores[f"{label} rSE"] = summary["", "rSE"][0]
            scores[f"{label} FP"] = np.mean([summary[key][0] for key in summary if "FP" in key])
    weak = [shapes.draw("Hann pulse", 100, 200, d, s)[1] for d in (11, 13) for s in range(10)]
    noise = np.random.default_rng(0).standard_normal((20, 100, 200))
    for name, draws in (("weak found", weak), ("noise taken", noise)):
        scores[name] = np.mean([sfpca(X, "auto").d.size > 0 for X in draws])
    return {name: float(score) for name, score in scores.items()}


@cache
def _planted(data: Path) -> list[tuple[Any, np.ndarray, np.ndarray]]:
    """Recordings with loud events, and their time course and map."""
    rng, cases = np.random.default_rng(0), []
    for name in _QUIET:
        host = planting.host(data, name)
        for shape, height in (("spike", 12), ("sharp wave", 8), ("slow wave", 30), ("spindle", 8)):
            raw, (course,) = planting.plant(host, planting.Case((shape,), height), rng)
            cases.append((raw, course, (raw.get_data() - host.get_data()) @ course))
    return cases


@cache
def _blinking(data: Path) -> list[tuple[Any, np.ndarray]]:
    hosts = [planting.host(data, name).copy().crop(0, 30) for name in _BLINKING]
    return [(raw, real_blinks.find_blinks(raw)) for raw in hosts]


def eeg(data: Path) -> Scores:
    """`whiten=False` on real EEG: planted events, its own blinks, and ongoing activity alone."""
    planted, left, ongoing = [], [], []
    for raw, course, field in _planted(data):
        model = SFPCA(2, whiten=False).fit(raw)
        sources = model.get_sources(raw).get_data()
        best, r = planting.best_match(sources, course)
        found = model.get_components()[:, best]
        cosine = abs(found @ field) / np.linalg.norm(found) / np.linalg.norm(field)
        planted.append((r, cosine, np.mean(sources[best] != 0)))
    for raw, peaks in _blinking(data):
        model = SFPCA(3, whiten=False).fit(raw)
        cleaned = [model.apply(raw.copy(), exclude=[k]) for k in range(3)]
        left.append(min(real_blinks.left(raw, each, peaks) for each in cleaned))
    for name in _QUIET:
        host = planting.host(data, name)
        start = like(host, host.get_data()[:, :3000])
        raw = planting.without_events(start, np.random.default_rng(0))
        model = SFPCA(2, whiten=False).fit(raw)
        active = np.mean(model.get_sources(raw).get_data() != 0)
        count = SFPCA("auto", whiten=False).fit(raw).n_components_
        ongoing.append((model.explained_variance_ratio_.sum(), active, count))
    names = ("planted r", "planted map", "planted active", "blink left")
    names += ("bursts explain", "bursts active", "false transients")
    values = np.r_[np.mean(planted, axis=0), np.mean(left), np.mean(ongoing, axis=0)]
    return dict(zip(names, values.tolist(), strict=True))


@cache
def _brains() -> list[Any]:
    cases: list[dict[str, Any]] = [{"amplitude": 3}, {"amplitude": 0.5}, {"n_sources": 3}]
    cases += [{"overlap": True, "correlation": 0.3}, {"global_signal": 0.5, "drift": 0.5}]
    usual = {"n_sources": 6, "n_voxels": 5000}
    return [simulate_fmri(**usual | case, random_state=seed) for seed, case in enumerate(cases)]


def fmri(data: Path) -> Scores:
    """Simulated maps and their count, and the task in the Haxby runs."""
    recovered, miscounts, task = [], [], []
    for brain in _brains():
        model = NiftiSFPCA(6, brain.mask_img, verbose=False).fit(brain.imgs)
        recovered.append(fmri_recovery.score(brain.maps, model.components_)[:2])
    for brain, low_pass in zip(_brains()[2:], (0.1, None, None), strict=True):
        dense: dict[str, Any] = {"spatial_sparsity": 0, "spatial_smoothness": 0, "verbose": False}
        model = NiftiSFPCA("auto", brain.mask_img, low_pass=low_pass, **dense).fit(brain.imgs)
        miscounts.append(abs(model.n_components_ - len(brain.maps)))
    for _, runs, _, model in fmri_haxby.fits(data / "fmri/haxby"):
        expected = fmri_haxby.stimulus(data / "fmri/haxby", runs, model)
        task.append(np.abs(correlate(model.time_courses_, expected)).max(axis=0))
    values = np.r_[np.mean(recovered, axis=0), np.mean(miscounts), np.mean(task)]
    return dict(zip(("map r", "Dice", "miscount", "Haxby r"), values.tolist(), strict=True))


def faces(data: Path) -> Scores:
    """A real whole brain: the task in the time courses, and the GLM's map."""
    img, mask, expected = fmri_faces.load(data / "fmri/faces")
    glm = fmri_faces.t_map(img, mask, expected)
    fits = [fmri_faces.fit("SFPCA", size, img, mask) for size in fmri_faces.SIZES]
    task, likeness = np.mean([fmri_faces.score(each, expected, glm) for each in fits], axis=0)
    return {"faces r": task, "faces map": likeness}


FAMILIES: dict[str, Callable[[Path], Scores]] = {
    each.__name__: each for each in (matrices, eeg, fmri, faces)
}


def measured(family: str, data: Path) -> Scores:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return FAMILIES[family](data)


def rows(
    data: Path, names: Sequence[str] = (), families: Sequence[str] = tuple(FAMILIES)
) -> Iterator[dict[str, str]]:
    usual = {family: _scores_and_constants_read(family, data) for family in families}
    listed = (f"{key} {value:.3f}" for scores, _ in usual.values() for key, value in scores.items())
    yield {"Constant": "As they are", "Halved": "; ".join(listed), "Doubled": ""}
    for module in _MODULES:
        for name in [name for name in vars(module) if name.isupper()]:
            if name in names or not names:
                readers = {family: own for family, (own, read) in usual.items() if name in read}
                yield halved_and_doubled(module, name, partial(_moves, readers, data))


def _moves(usual: dict[str, Scores], data: Path) -> str:
    moved = [
        f"{key} {value:.3f}"
        for family, before in usual.items()
        for key, value in measured(family, data).items()
        if abs(value - before[key]) >= _LEAST_MOVE
    ]
    return "; ".join(moved) or ("nothing" if usual else "not reached")


def _scores_and_constants_read(family: str, data: Path) -> tuple[Scores, set[str]]:
    """Only the fits that read a constant have to be repeated for it."""
    read: set[str] = set()

    class Watched(ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    for module in _MODULES:
        module.__class__ = Watched
    try:
        return measured(family, data), read
    finally:
        for module in _MODULES:
            module.__class__ = ModuleType


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("names", nargs="*", help="the constants to change; by default all")
    parser.add_argument("--on", nargs="+", choices=FAMILIES, default=FAMILIES, help="which data")
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    print_table(LEGEND, rows(args.data, args.names, args.on))
