"""The tuning under white noise, on other truths than the paper's, and the rule for the rank."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from benchmarks.measuring import print_table
from sfpca_neuro import sfpca
from sfpca_neuro.datasets.paper_simulations import one_way_simulation, two_way_simulation

Array = NDArray[np.float64]

REPLICATES = 20
LEGEND = (
    'One component with "auto" and the adaptive lasso on v: the squared error over that of the '
    f"SVD, the mean of {REPLICATES} draws, for n × p and d."
)
RANK_LEGEND = 'How often n_components="auto" is right, in 200 draws.'
SETTINGS = ((100, 200, 17), (100, 200, 25), (100, 200, 60), (40, 1000, 30), (200, 60, 25))
SHAPES: dict[str, Callable[[Array, np.random.Generator], Array]] = {
    "Dense, rough": lambda t, rng: rng.standard_normal(t.size),
    "Dense, heavy tails": lambda t, rng: rng.laplace(size=t.size),
    "Dense, smooth": lambda t, rng: np.sin(9 * t) + 0.3,
    "Dense, smooth plus rough": lambda t, rng: np.sin(9 * t) + rng.standard_normal(t.size) / 2,
    "Spikes": lambda t, rng: 1.0 * (np.arange(t.size) % 23 == 3),
    "Box": lambda t, rng: 1.0 * (np.abs(t - 0.5) < 0.15),
    "Hann pulse": lambda t, rng: np.cos(15 * (t - 0.4)) ** 2 * (np.abs(t - 0.4) < np.pi / 30),
}


def draw(shape: str, n: int, p: int, d: float, seed: int) -> tuple[Array, Array]:
    """The signal, and the same in white noise."""
    rng = np.random.default_rng([1, seed])
    signal = np.outer(rng.standard_normal(n), SHAPES[shape](np.linspace(0, 1, p), rng))
    signal *= d / np.linalg.norm(signal)
    return signal, signal + rng.standard_normal((n, p))


def error_over_svd(shape: str, n: int, p: int, d: float, seed: int) -> float:
    signal, X = draw(shape, n, p, d, seed)
    tuned = sfpca(X, lambda_v="auto", alpha_v="auto", penalty_v="adaptive_lasso")
    ours, svd = (np.sum((signal - fit.u * fit.d @ fit.v.T) ** 2) for fit in (tuned, sfpca(X)))
    return float(ours / svd)


def rows() -> Iterator[dict[str, str]]:
    for shape in SHAPES:
        row = {"True v": shape}
        for n, p, d in SETTINGS:
            errors = [error_over_svd(shape, n, p, d, seed) for seed in range(REPLICATES)]
            row[f"{n} × {p}, {d}"] = f"{np.mean(errors):.2f}"
        yield row


def rank_rows() -> Iterator[dict[str, str]]:
    cases: dict[str, tuple[Callable[[int], Array], int]] = {
        "One-way, n = 100": (lambda seed: one_way_simulation(100, seed).X, 3),
        "One-way, n = 300": (lambda seed: one_way_simulation(300, seed).X, 3),
        "Two-way": (lambda seed: two_way_simulation(seed).X, 2),
        "Noise, 100 × 200": (lambda seed: np.random.default_rng(seed).normal(size=(100, 200)), 0),
    }
    yield {
        name: str(sum(sfpca(matrix(seed), "auto").d.size == rank for seed in range(200)))
        for name, (matrix, rank) in cases.items()
    }


if __name__ == "__main__":
    print_table(LEGEND, rows())
    print_table(RANK_LEGEND, rank_rows())
