"""Degrees of freedom: the trace of the smoother within the subspace that a solution moves in."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray
from ..linear.bordered import BorderedSystem, lower_triangle

if TYPE_CHECKING:
    from ..linear.smoothing import Smoother

# On a graph that is too large to factorise, traces of more unknowns than this are estimated.
MAX_EXACT_SIZE = 2000
_PROBES = 8


def tied_trace(x: FloatArray, clusters: IntArray, smoother: "Smoother") -> float:
    """tr (QᵀSQ)⁻¹, where each column of Q moves one non-zero cluster of `x` as a whole."""
    support = np.flatnonzero(x)
    _, column, counts = np.unique(clusters[support], return_inverse=True, return_counts=True)
    if smoother.alpha == 0 or counts.size == 0:
        return float(counts.size)
    entries = np.sign(x[support]) / np.sqrt(counts[column])
    basis = sparse.csr_array((entries, (support, column)), shape=(x.size, counts.size))
    return _trace(basis.T @ smoother.matrix @ basis, sparse.coo_array((0, counts.size)), smoother)


def curved_trace(
    x: FloatArray,
    curvature: FloatArray,
    smoother: "Smoother",
    relief: tuple[IntArray, FloatArray] | None = None,
) -> float:
    """tr (S + H)⁻¹ on the support of `x`, where H is the Hessian of the penalty there.

    H is diag(`curvature`), less one term bbᵀ for each cluster if `relief` gives each entry's
    cluster and its value in b.
    """
    support = np.flatnonzero(x)
    if support.size == 0:
        return 0.0
    border = sparse.coo_array((0, support.size))
    if relief is not None:
        row = np.unique(relief[0][support], return_inverse=True)[1]
        border = sparse.coo_array((relief[1][support], (row, np.arange(support.size))))
    matrix = smoother.matrix[support][:, support] + sparse.diags_array(curvature[support])
    return _trace(matrix, border, smoother)


def _trace(matrix: sparse.csr_array, border: sparse.coo_array, smoother: "Smoother") -> float:
    """tr (M − BᵀB)⁻¹."""
    size = matrix.shape[0]
    if smoother.roughness.bands is not None or size <= MAX_EXACT_SIZE:
        return BorderedSystem(lower_triangle(matrix), border).trace_inverse(0.0, 1.0)
    from scipy.sparse.linalg import LinearOperator, cg

    operator = LinearOperator(matrix.shape, lambda x: matrix @ x - border.T @ (border @ x))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, size))
    return float(np.mean([probe @ cg(operator, probe, rtol=1e-3)[0] for probe in probes]))
