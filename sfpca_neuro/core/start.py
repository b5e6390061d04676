"""Singular vectors to start the alternation from."""

import numpy as np

from .alternation import unit
from .arrays import FloatArray
from .noise import robust_spread
from .residual import Residual
from .side import CheckedSide

INITS = ("auto", "svd", "truncated", "randomized")
MAX_ROTATED = 15

# Up to this short side, one Gram matrix is cheaper than iterating for each component.
_GRAM_LIMIT = 700
_OVERSAMPLING = 10
_POWER_STEPS = 7
_VARIMAX_ROWS = 20_000
_VARIMAX_TOL = 1e-4


def leading_singular_pairs(
    residual: Residual, count: int, init: str, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """At least `count` singular values, descending, and their vectors on the shorter side."""
    size = min(residual.shape)
    if init == "svd":
        left, values, right = np.linalg.svd(residual.dense(), full_matrices=False)
        return values, left if residual.wide else right.T
    if init == "auto" and size <= _GRAM_LIMIT:
        squares, vectors = np.linalg.eigh(residual.gram)
    elif init == "randomized" or count + _OVERSAMPLING >= size:
        basis = rng.standard_normal((size, min(size, count + _OVERSAMPLING)))
        for _ in range(_POWER_STEPS):
            basis = np.linalg.qr(residual.to_short(residual.to_long(basis)))[0]
        image = residual.to_long(basis)
        squares, rotation = np.linalg.eigh(image.T @ image)
        squares, vectors = squares[-count:], basis @ rotation[:, -count:]
    else:
        from scipy.sparse.linalg import LinearOperator, eigsh

        gram = LinearOperator(
            (size, size), lambda x: residual.to_short(residual.to_long(x)), dtype=float
        )
        squares, vectors = eigsh(gram, count, v0=rng.standard_normal(size), tol=1e-8)
    return np.sqrt(np.maximum(squares[::-1], 0)), vectors[:, ::-1]


def starting_vector(
    residual: Residual,
    sides: list[CheckedSide],
    n_signal: int,
    init: str,
    rng: np.random.Generator,
    known: tuple[FloatArray, FloatArray] | None,
) -> FloatArray:
    """The vector of the shorter side to fit the next component from.

    Singular vectors mix sources of similar strength, and sparsity does not always unmix them
    again. Where λ is ours to set, the leading ones are therefore turned towards sparsity first.
    `n_signal` singular values are clear of the noise; `known` are the leading pairs, if at hand.
    """
    short, long = sides if residual.wide else sides[::-1]
    seeking = [side for side in (long, short) if side.seeks_sparsity]
    count = 1
    if seeking:
        among_ongoing = seeking[0].noise == "background"
        count = min(MAX_ROTATED if among_ongoing else n_signal + 1, MAX_ROTATED, *residual.shape)
    values, vectors = known or leading_singular_pairs(residual, count, init, rng)
    count = int(np.sum(values[:count] > 1e-5 * values[0]))
    if count < 2:
        return vectors[:, 0]

    values, vectors = values[:count], vectors[:, :count]
    loadings = residual.to_long(vectors / values) if seeking[0] is long else vectors
    rotation = rotate_towards_sparsity(loadings)
    strength = values**2 @ rotation**2
    if among_ongoing:
        strength *= [_energy_of_transients(source) for source in rotation.T @ loadings.T]
    direction = rotation[:, np.argmax(strength)]
    return unit(vectors @ (direction / values if seeking[0] is long else direction))


def rotate_towards_sparsity(loadings: FloatArray) -> FloatArray:
    """The varimax rotation of the orthonormal columns of `loadings`."""
    size = len(loadings)
    if size > _VARIMAX_ROWS:  # fourth powers of small rows hardly count
        lengths = np.einsum("ij,ij->i", loadings, loadings)
        loadings = loadings[np.sort(np.argpartition(lengths, -_VARIMAX_ROWS)[-_VARIMAX_ROWS:])]
    rotation = np.eye(loadings.shape[1])
    reached = 0.0
    for _ in range(200):
        rotated = loadings @ rotation
        left, values, right = np.linalg.svd(loadings.T @ (rotated * (rotated**2 - 1 / size)))
        rotation = left @ right
        if values.sum() <= reached * (1 + _VARIMAX_TOL):
            break
        reached = values.sum()
    return rotation


def _energy_of_transients(source: FloatArray) -> float:
    large = source[np.abs(source) > 2.5 * robust_spread(source)]
    return max(float(large @ large), 0.01)  # of a source of unit length
