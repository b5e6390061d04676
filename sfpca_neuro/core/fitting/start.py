"""Singular vectors to start the alternation from.

In: a residual R and both sides. Out: a unit vector of the shorter side. It is the leading singular
vector or, where sparsity is sought, one of the leading ones after the rotation Q that maximises
Σ (VQ)⁴ (varimax; Kaiser 1958): the strongest, or against a background the one whose variance times
kurtosis is highest.
"""

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray, blocks
from ..side import CheckedSide
from ..tuning import paper_constants
from .alternation import unit
from .residual import Residual
from .weak_signals import smooth_signals

INITS = ("auto", "svd", "truncated", "randomized")

# Up to this short side, one Gram matrix is cheaper than iterating for each component.
_GRAM_LIMIT = 700
# The usual sizes of a randomised SVD (Halko, Martinsson and Tropp 2011).
_OVERSAMPLING = 10
_POWER_STEPS = 7
# Block sizes and an iteration limit: the rows that varimax reads, and its steps.
_FEWEST_ROWS, _MOST_ROWS, _ONE_ROW_IN, _MAX_TURNS = 2000, 20_000, 20, 200


def leading_singular_pairs(
    residual: Residual, count: int, init: str, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """At least `count` singular values, descending, and their vectors on the shorter side."""
    size = min(residual.shape)
    if init == "svd":
        left, values, right = np.linalg.svd(residual.dense(), full_matrices=False)
        return values, left if residual.wide else right.T
    if init == "auto" and size <= _GRAM_LIMIT:
        squares, vectors = _top_eigenpairs(residual.gram, count)
    elif init == "randomized" or count + _OVERSAMPLING >= size:
        # scikit-learn's randomised SVD is slower, and needs the residual as a matrix of its own.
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


def _top_eigenpairs(gram: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """At least `count` of them, ascending."""
    size = len(gram)
    if count == 1 < size:  # in a third of the time, but not to be trusted in a tie
        values, vectors, found, _, failed = lapack.dsyevx(gram, range="I", il=size - 1, iu=size)
        if found == 2 and not failed and values[0] < (1 - 1e-6) * values[1]:
            return values[:2], vectors
    return np.linalg.eigh(gram)


def numerical_rank(values: FloatArray, size: int) -> int:
    """How many of the singular `values`, from a Gram matrix of this `size`, are not rounding."""
    return int(np.count_nonzero(values**2 > 4 * np.finfo(float).eps * size * values[0] ** 2))


def n_rotated(residual: Residual, sides: list[CheckedSide], n_signal: int) -> int:
    """How many singular vectors the start is made from, if `n_signal` are clear of the noise."""
    seeking = [side.noise for side in sides if side.seeks_sparsity]
    count = paper_constants.MOST_ROTATED if "background" in seeking else n_signal + 1
    return min(count, paper_constants.MOST_ROTATED, *residual.shape) if seeking else 1


def starting_vector(
    residual: Residual,
    sides: list[CheckedSide],
    leading: tuple[FloatArray, FloatArray],
    sigma: float,
    n_signal: int,
    rng: np.random.Generator,
) -> FloatArray:
    """The vector of the shorter side to fit the next component from.

    The `leading` singular vectors mix sources of similar strength, and sparsity does not always
    unmix them again. Where λ is ours to set, they are therefore turned towards sparsity first.
    """
    values, vectors = leading
    count = n_rotated(residual, sides, n_signal)
    count = int(np.sum(values[:count] > 1e-5 * values[0]))
    if count < 2:
        if not n_signal and any(side.alphas is None and side.noise == "white" for side in sides):
            for hidden in smooth_signals(residual, sides, sigma, 1, rng).T:
                return unit(hidden)
        return vectors[:, 0]

    values, vectors = values[:count], vectors[:, :count]
    short, long = sides if residual.wide else sides[::-1]
    sparse = long if long.seeks_sparsity else short
    loadings = residual.to_long(vectors / values) if sparse is long else vectors.copy()
    n_rows = max(_FEWEST_ROWS, len(loadings) // _ONE_ROW_IN)
    rotation = rotate_towards_sparsity(loadings, n_rows=n_rows, tol=1e-3)
    strength = values**2 @ rotation**2
    if sparse.noise == "background":
        sources = loadings.T
        for block in blocks(len(loadings)):
            sources[:, block] = rotation.T @ sources[:, block]
        strength *= [source**2 @ source**2 for source in sources]  # the kurtosis, over p
    direction = rotation[:, np.argmax(strength)]
    return unit(vectors @ (direction / values if sparse is long else direction))


def rotate_towards_sparsity(
    loadings: FloatArray, *, n_rows: int = _MOST_ROWS, tol: float = 1e-4
) -> FloatArray:
    """The varimax rotation of the orthonormal columns of `loadings`, from its longest rows."""
    size = len(loadings)
    if size > n_rows:  # fourth powers of small rows hardly count
        lengths = np.einsum("ij,ij->i", loadings, loadings)
        loadings = loadings[np.sort(np.argpartition(lengths, -n_rows)[-n_rows:])]
    rotation = np.eye(loadings.shape[1])
    reached = 0.0
    for _ in range(_MAX_TURNS):
        rotated = loadings @ rotation
        left, values, right = np.linalg.svd(loadings.T @ (rotated * (rotated**2 - 1 / size)))
        rotation = left @ right
        if values.sum() <= reached * (1 + tol):
            break
        reached = values.sum()
    return rotation
