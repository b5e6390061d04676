"""Smooth components that are too weak for the SVD, but stand out once the noise is smoothed.

In: a residual R, both sides and the noise level σ. Out: the singular vectors of Su^(−½)·R·Sv^(−½)
whose values exceed σ(√dfu + √dfv + a margin), which is Gordon's bound for noise; df = tr S⁻¹.
"""

import numpy as np
from scipy.linalg import eigh

from ..arrays import FloatArray
from ..linear.smoothing import Roughness, Smoother
from ..side import CheckedSide
from ..tuning import paper_constants
from ..tuning.lattice import alpha_grid
from .residual import Residual

_POWER_STEPS = 6  # an iteration limit


def smooth_signals(
    residual: Residual,
    sides: list[CheckedSide],
    sigma: float,
    count: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Up to `count` vectors of the shorter side whose smoothed singular values exceed the noise's.

    Either side is smoothed, and both, mildly and strongly. The way that finds most is taken.
    """
    short, long = (side.roughness for side in (sides if residual.wide else sides[::-1]))
    found = []
    share = paper_constants.SMOOTHED_SHARE
    ways = [
        (_keeping(short, share**on_short), _keeping(long, share**on_long))
        for on_short, on_long in ((0, 1), (1, 0), (1, 1), (0, 2), (2, 0), (2, 2))
    ]
    for smoothers in ways:
        values, vectors = _smoothed_singular_pairs(residual, *smoothers, count, rng)
        bound = sum(np.sqrt(each.dense_df) for each in smoothers)
        edge = sigma * (bound + paper_constants.SMOOTH_SIGNAL_MARGIN)
        found.append((values[0] - edge, vectors[:, values > edge]))
    return max(found, key=lambda each: (each[1].shape[1], each[0]))[1]


def _keeping(roughness: Roughness, share: float) -> Smoother:
    """The mildest smoother whose df is at most this share of the size."""
    for alpha in alpha_grid(roughness):
        smoother = roughness.smoother(alpha)
        if smoother.dense_df <= share * roughness.size:
            break
    return smoother


def _smoothed_singular_pairs(
    residual: Residual, short: Smoother, long: Smoother, count: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """The leading solutions of the problem without sparsity, by subspace iteration."""

    def smoothed(smoother: Smoother, columns: FloatArray) -> FloatArray:
        return np.column_stack([smoother.solve(column, 1e-4) for column in columns.T])

    size = short.roughness.size
    basis = rng.standard_normal((size, min(count + 2, size)))
    for _ in range(_POWER_STEPS):
        image = smoothed(long, residual.to_long(basis))
        basis = np.linalg.qr(smoothed(short, residual.to_short(image)))[0]
    image = residual.to_long(basis)
    squares, rotation = eigh(image.T @ smoothed(long, image), basis.T @ (short.matrix @ basis))
    return np.sqrt(np.maximum(squares[::-1][:count], 0)), basis @ rotation[:, ::-1][:, :count]
