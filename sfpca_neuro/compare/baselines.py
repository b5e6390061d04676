"""The methods that the paper compares SFPCA with, behind one function."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import FloatArray
from ..core.checks import check_choice, check_count, checked_matrix, checked_roughness
from . import baselines_smooth, baselines_sparse
from .baselines_loop import Term, leading_term
from .metrics import Factors

#: The name of each method, and its label in tables and figures.
BASELINES = {
    "pca": "PCA",
    "twfpca": "Two-way FPCA",
    "ssvd": "SSVD",
    "pmd": "PMD",
    "sgpca": "Sparse GPCA",
}


@dataclass(frozen=True, eq=False)
class Axis:
    """The structure of the rows or of the columns of a matrix.

    Attributes
    ----------
    omega : sparse matrix of shape (size, size)
        The roughness operator, for two-way FPCA.
    coordinates : array-like of shape (size,) or (size, n_dimensions)
        Positions in any unit, for the kernel of sparse GPCA.
    """

    omega: Any
    coordinates: ArrayLike


def fit_baseline(
    name: str,
    X: ArrayLike,
    n_components: int,
    *,
    rows: Axis | None,
    columns: Axis,
    sigma: float = 1.0,
    random_state: int = 0,
) -> Factors:
    """Decompose `X`, as given, by one of the paper's baselines, tuning each component anew.

    Parameters
    ----------
    name : {"pca", "twfpca", "ssvd", "pmd", "sgpca"}
    X : array-like of shape (n, p)
    n_components : int
    rows : Axis or None
        None leaves u without a penalty.
    columns : Axis
    sigma : float
        For "sgpca": the σ of the kernel exp(−distance² / σ), where the typical distance between
        nearest neighbours is one.
    random_state : int
        For "pmd": seeds the folds of the cross-validation.

    Returns
    -------
    Factors
        `u` (n, K), `d` (K,) and `v` (p, K). A component that vanished is all zero.
    """
    check_choice(name, "name", BASELINES)
    check_count(n_components, "n_components")
    residual = checked_matrix(X).copy()
    (n, p), two_way = residual.shape, rows is not None
    axes = [(rows, n, "rows"), (columns, p, "columns")]
    method: Term = leading_term
    if name == "twfpca":
        method = baselines_smooth.TwoWayFPCA(
            *(
                checked_roughness(axis.omega, size, label) if axis else None
                for axis, size, label in axes
            )
        )
    elif name == "sgpca":
        method = baselines_smooth.SparseGPCA(
            *(
                baselines_smooth.Kernel(axis.coordinates, size, sigma, label) if axis else None
                for axis, size, label in axes
            )
        )
    elif name == "ssvd":
        method = baselines_sparse.SparseSVD(two_way)
    elif name == "pmd":
        method = baselines_sparse.PMD(two_way, np.random.default_rng(random_state))

    fit = Factors(np.zeros((n, n_components)), np.zeros(n_components), np.zeros((p, n_components)))
    negligible = 1e-12 * np.linalg.norm(residual)
    for k in range(min(n_components, n, p)):
        if np.linalg.norm(residual) <= negligible:
            break
        u, d, v = method(residual)
        if d == 0:
            break
        residual -= d * np.outer(u, v)
        sign = _sign_of_peak(u)
        fit.u[:, k], fit.d[k], fit.v[:, k] = sign * u, d, sign * v
    return fit


def _sign_of_peak(x: FloatArray) -> float:
    return float(np.sign(x[np.argmax(np.abs(x))]))
