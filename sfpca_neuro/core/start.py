"""Singular vectors to start the alternation from."""

import numpy as np

from .arrays import FloatArray
from .residual import Residual

INITS = ("auto", "svd", "truncated", "randomized")

# Up to this short side, one Gram matrix is cheaper than iterating for each component.
_GRAM_LIMIT = 700
_OVERSAMPLING = 10
_POWER_STEPS = 7
_VARIMAX_ROWS = 20_000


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


def rotate_towards_sparsity(loadings: FloatArray) -> FloatArray:
    """The varimax rotation of the orthonormal columns of `loadings`."""
    size = len(loadings)
    if size > _VARIMAX_ROWS:  # fourth powers of small rows hardly count
        loadings = loadings[np.argsort((loadings**2).sum(axis=1))[-_VARIMAX_ROWS:]]
    rotation = np.eye(loadings.shape[1])
    reached = 0.0
    for _ in range(200):
        rotated = loadings @ rotation
        left, values, right = np.linalg.svd(loadings.T @ (rotated * (rotated**2 - 1 / size)))
        rotation = left @ right
        if values.sum() <= reached * (1 + 1e-6):
            break
        reached = values.sum()
    return rotation
