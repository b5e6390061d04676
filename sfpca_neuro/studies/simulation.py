"""Running the paper's simulation studies: every method on the same replicates."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

from ..compare.baselines import Axis, fit_baseline
from ..compare.metrics import Decomposition, Factors, Scores, align, recovery
from ..core.api import sfpca
from ..core.checks import check_choice, check_count
from ..datasets.paper_simulations import Simulation, one_way_simulation, two_way_simulation
from ..operators import temporal_operator, voxel_operator

STUDIES: dict[str, Callable[[np.random.SeedSequence], Simulation]] = {
    "one-way-100": partial(one_way_simulation, 100),
    "one-way-300": partial(one_way_simulation, 300),
    "two-way": two_way_simulation,
}


def _fit_sfpca(
    penalty: str, X: Any, n_components: int, *, rows: Axis | None, columns: Axis
) -> Decomposition:
    left: dict[str, Any] = {}
    if rows is not None:
        left = {"lambda_u": "auto", "alpha_u": "auto", "omega_u": rows.omega, "penalty_u": penalty}
    right = {"lambda_v": "auto", "alpha_v": "auto", "omega_v": columns.omega, "penalty_v": penalty}
    return sfpca(X, n_components, **left, **right)


METHODS: dict[str, Callable[..., Decomposition]] = {
    "Two-way FPCA": partial(fit_baseline, "twfpca"),
    "SSVD": partial(fit_baseline, "ssvd"),
    "PMD": partial(fit_baseline, "pmd"),
    "SGPCA σ=1": partial(fit_baseline, "sgpca", sigma=1),
    "SGPCA σ=5": partial(fit_baseline, "sgpca", sigma=5),
    "SFPCA lasso": partial(_fit_sfpca, "lasso"),
    "SFPCA adaptive": partial(_fit_sfpca, "adaptive_lasso"),
}


@dataclass(frozen=True)
class StudyResult:
    """The outcome of one study.

    Attributes
    ----------
    name : str
    scores : dict
        For each method, the `recovery` scores of each replicate.
    example : dict
        The true factors of the first replicate, the SVD's, and each method's, aligned to them.
    grid : tuple of int or None
        The shape of the image that a column of u is, if it is one.
    """

    name: str
    scores: dict[str, list[Scores]]
    example: dict[str, Factors]
    grid: tuple[int, int] | None

    def summary(self, method: str) -> dict[tuple[str, str], tuple[float, float]]:
        """The mean of each score and its standard error, which is NaN for one replicate."""
        replicates = self.scores[method]
        values = np.array([list(scores.values()) for scores in replicates])
        errors = np.full(values.shape[1], np.nan)
        if len(values) > 1:
            errors = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        pairs = zip(values.mean(axis=0).tolist(), errors.tolist(), strict=True)
        return dict(zip(replicates[0], pairs, strict=True))


def run_study(
    name: str,
    *,
    replicates: int = 50,
    jobs: int = 1,
    seed: int = 0,
    methods: Sequence[str] = tuple(METHODS),
    progress: Callable[[], object] | None = None,
) -> StudyResult:
    """Score `methods` on fresh draws of the study `name`; `jobs` does not change the result."""
    check_choice(name, "The study", STUDIES)
    check_count(replicates, "replicates")
    seeds = np.random.SeedSequence([seed, list(STUDIES).index(name)]).spawn(replicates)
    tasks = (delayed(_replicate)(name, each, methods, i == 0) for i, each in enumerate(seeds))
    scores: dict[str, list[Scores]] = {method: [] for method in methods}
    example: dict[str, Factors] = {}
    for scored, factors, caught in Parallel(jobs, return_as="generator")(tasks):
        for method in methods:
            scores[method].append(scored[method])
        example |= factors
        for warning in caught:  # those of other processes would otherwise be lost
            warnings.warn(warning, stacklevel=2)
        if progress is not None:
            progress()
    return StudyResult(name, scores, example, STUDIES[name](seeds[0]).grid)


def _replicate(
    name: str, seed: np.random.SeedSequence, methods: Sequence[str], keep_factors: bool
) -> tuple[dict[str, Scores], dict[str, Factors], list[Warning | str]]:
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = STUDIES[name](seed)
        fits = dict(_fit_all(data, methods))
        sides = "v" if data.grid is None else "uv"
        scores = {method: recovery(data, fits[method], fits["SVD"], sides) for method in methods}
    factors = {label: align(data, fit) for label, fit in fits.items()} if keep_factors else {}
    return scores, factors, [each.message for each in caught]


def _fit_all(data: Simulation, methods: Sequence[str]) -> Iterator[tuple[str, Decomposition]]:
    n_times, rows = len(data.v), None
    # The paper's operators: squared second differences in one study, Laplacians in the other.
    columns = Axis(temporal_operator(n_times, order=1 if data.grid else 2), np.arange(n_times))
    if data.grid is not None:
        pixels = np.ones(data.grid, dtype=bool)
        rows = Axis(voxel_operator(pixels), np.argwhere(pixels))
    yield "Truth", data
    yield "SVD", fit_baseline("pca", data.X, data.d.size, rows=rows, columns=columns)
    for method in methods:
        yield method, METHODS[method](data.X, data.d.size, rows=rows, columns=columns)
