"""The two simulation studies of Allen and Weylandt (2019).

The paper does not give its signals, so the shapes here stand in for them. Sizes, signal strengths
and noise are the paper's.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import FloatArray

N_TIMES = 200
GRID = (25, 25)


@dataclass(frozen=True)
class Simulation:
    """Data X = u diag(d) vᵀ + standard normal noise, with the factors that made them.

    Attributes
    ----------
    X : ndarray of shape (n, p)
    u : ndarray of shape (n, K)
    d : ndarray of shape (K,)
    v : ndarray of shape (p, K)
    grid : tuple of int or None
        The shape of the image that a column of `u` is, if it is one.
    """

    X: FloatArray
    u: FloatArray
    d: FloatArray
    v: FloatArray
    grid: tuple[int, int] | None = None

    @property
    def signal(self) -> FloatArray:
        """The data without their noise, of shape (n, p)."""
        return (self.u * self.d) @ self.v.T


def pulses() -> FloatArray:
    """Three sinusoidal pulses of unit length that do not overlap, of shape (200, 3)."""
    t = np.arange(1, N_TIMES + 1)
    early = np.sin((t + 15) * np.pi / 17) * (t < 70)
    burst = np.exp(-((t - 100) ** 2) / 650) * np.sin(2 * np.pi * (t - 100) / 21)
    late = np.sin((t - 40) * np.pi / 30) * (t > 130)
    return _unit_columns([early, burst * ((t > 70) & (t < 130)), late])


def images() -> FloatArray:
    """Two flattened 25 × 25 images of unit length, of shape (625, 2).

    The first is two raised-cosine bumps of radius 5, the second a 7 × 7 square clear of both.
    """
    row, column = np.indices(GRID)
    bumps = np.zeros(GRID)
    for centre in (6, 18):
        radius = np.hypot(row - centre, column - centre) / 5
        bumps += np.where(radius < 1, 1 + np.cos(np.pi * radius), 0)
    square = (np.abs(row - 18) <= 3) & (np.abs(column - 6) <= 3)
    return _unit_columns([bumps.ravel(), square.ravel().astype(float)])


def one_way_simulation(n: int, random_state: int | np.random.SeedSequence) -> Simulation:
    """An n × 200 matrix of rank three plus noise, with structure in `v` alone."""
    rng = np.random.default_rng(random_state)
    basis, triangle = np.linalg.qr(rng.standard_normal((n, 3)))
    u = basis * np.sign(np.diag(triangle))  # without this, QR's sign rule would bias the draw
    return _with_noise(u, n / np.array([4.0, 5.0, 6.0]), pulses(), rng)


def two_way_simulation(random_state: int | np.random.SeedSequence) -> Simulation:
    """A 625 × 200 matrix of rank two plus noise, whose rows are the pixels of an image."""
    rng = np.random.default_rng(random_state)
    return _with_noise(images(), N_TIMES / np.array([6.0, 7.0]), pulses()[:, :2], rng, GRID)


def _with_noise(
    u: FloatArray,
    d: FloatArray,
    v: FloatArray,
    rng: np.random.Generator,
    grid: tuple[int, int] | None = None,
) -> Simulation:
    return Simulation((u * d) @ v.T + rng.standard_normal((len(u), len(v))), u, d, v, grid)


def _unit_columns(columns: list[FloatArray]) -> FloatArray:
    matrix = np.column_stack(columns)
    matrix /= np.linalg.norm(matrix, axis=0)
    matrix[np.abs(matrix) < 1e-10] = 0  # the zero crossings of a sine are zero only up to rounding
    return matrix
