"""What moves when each constant of the paper's fit and of the fMRI fit is halved and doubled."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from benchmarks import recordings
from benchmarks.measuring import halved_and_doubled
from benchmarks.shapes import SHAPES, Array
from sfpca_neuro import SFPCA, NiftiSFPCA, sfpca
from sfpca_neuro.core.tuning import choice_constants
from sfpca_neuro.datasets import simulate_fmri

LEGEND = (
    "Constants of the paper's fit and of fMRI: for each kind of data, how many of the fits that "
    "read the constant move by more than 0.1%, and the largest move of maps × time courses, as a "
    "share of its length. Where the truth is known, × is the factor on their mean squared error."
)
_LEAST_MOVE = 1e-3
_TUNED: dict[str, Any] = {"lambda_v": "auto", "alpha_v": "auto", "penalty_v": "adaptive_lasso"}


class Case(NamedTuple):
    kind: str
    fit: Callable[[], Array]
    truth: Array | None = None


def rows(data: Path) -> Iterator[dict[str, str]]:
    cases = [*_matrices(), *_eeg(data), *_fmri()]
    usual = [_fit_and_constants_read(case) for case in cases]
    for name in list(vars(choice_constants)):
        if not name.isupper():
            continue
        readers = [
            (case, fit) for case, (fit, read) in zip(cases, usual, strict=True) if name in read
        ]
        yield halved_and_doubled(choice_constants, name, partial(_moves, readers))


def _moves(readers: list[tuple[Case, Array]]) -> str:
    if not readers:
        return "not reached"
    parts = []
    for kind in dict.fromkeys(case.kind for case, _ in readers):
        fits = [(old, _quietly(case), case.truth) for case, old in readers if case.kind == kind]
        moves = np.array([_distance(new, old) for old, new, _ in fits])
        if moved := np.count_nonzero(moves > _LEAST_MOVE):
            parts.append(f"{kind} {moved}/{moves.size}, {moves.max():.1%}")
            errors = [
                (_distance(old, truth) ** 2, _distance(new, truth) ** 2)
                for old, new, truth in fits
                if truth is not None
            ]
            if errors:
                before, after = np.sum(errors, axis=0)
                parts[-1] += f", × {after / before:.2f}"
    return "; ".join(parts) or "nothing"


def _distance(estimate: Array, reference: Array) -> float:
    size = np.linalg.norm(reference) or np.linalg.norm(estimate) or 1
    return float(np.linalg.norm(estimate - reference) / size)


def _quietly(case: Case) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return case.fit()


def _fit_and_constants_read(case: Case) -> tuple[Array, set[str]]:
    """Only the fits that read a constant have to be repeated for it."""
    read: set[str] = set()

    class Watched(ModuleType):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    choice_constants.__class__ = Watched
    try:
        return _quietly(case), read
    finally:
        choice_constants.__class__ = ModuleType


def _of_matrix(X: Array, n_components: int | str = 1, **settings: Any) -> Array:
    fit = sfpca(X, n_components, **_TUNED | settings)
    return fit.u * fit.d @ fit.v.T


def _matrices() -> Iterator[Case]:
    rng = np.random.default_rng(0)

    def case(shape: str, n: int, p: int, d: float, **settings: Any) -> Case:
        signal = np.outer(rng.standard_normal(n), SHAPES[shape](np.linspace(0, 1, p), rng))
        signal *= d / np.linalg.norm(signal)
        X = signal + rng.standard_normal((n, p))
        return Case("matrices", partial(_of_matrix, X, **settings), signal)

    for shape in SHAPES:
        yield case(shape, 100, 200, 17)
        yield case(shape, 100, 200, 30, penalty_v="lasso")
    for d in (10, 11, 12, 13, 14):  # about too weak for the SVD
        yield case("Hann pulse", 100, 200, d, n_components="auto")
    yield case("Box", 100, 200, 1e7)
    yield case("Spikes", 4, 30_000, 150)  # long enough to be tuned on a sample


def _of_recording(raw: Any, n_components: int, **settings: Any) -> Array:
    model = SFPCA(n_components, whiten=False, **settings).fit(raw)
    return model.get_components() @ model.get_sources(raw).get_data()


def _eeg(data: Path) -> Iterator[Case]:
    def first(name: str, seconds: float) -> Any:
        return recordings.read(data, name).crop(0, seconds).filter(*recordings.BAND)

    for name in ("S001R03", "S002R02", "Subject00", "v12p", "v196", "v140"):
        yield Case("EEG", partial(_of_recording, first(name, 10), 3))
    yield Case("EEG", partial(_of_recording, first("Subject01", 55), 1))
    yield Case("EEG", partial(_of_recording, first("S002R01", 5), 2, noise="white"))
    sparse = {"spatial_sparsity": 0.9, "temporal_sparsity": 0.9, "temporal_penalty": "lasso"}
    yield Case("EEG", partial(_of_recording, first("S002R01", 5), 2, **sparse))


def _of_runs(simulated: Any, n_components: int | str, **settings: Any) -> Array:
    model = NiftiSFPCA(n_components, simulated.mask_img, verbose=False, **settings)
    return model.fit(simulated.imgs).components_.T @ model.time_courses_.T


def _fmri() -> Iterator[Case]:
    small = partial(simulate_fmri, 3, n_voxels=3000, n_volumes=100)
    yield Case("fMRI", partial(_of_runs, small(amplitude=3), 6))
    yield Case("fMRI", partial(_of_runs, small(overlap=True, correlation=0.3, random_state=1), 5))
    yield Case("fMRI", partial(_of_runs, small(random_state=2), "auto", low_pass=0.1))
