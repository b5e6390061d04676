"""Validation of what users pass to the core."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from .arrays import FloatArray
from .linear.chain import Chain
from .linear.smoothing import Roughness

# Beyond this, S = I + αΩ loses its identity part to rounding.
_MAX_STIFFNESS = 1e14


def checked_matrix(X: Any) -> FloatArray:
    """`X` as a finite float64 matrix, copied only if it has to be."""
    if sparse.issparse(X):
        raise TypeError("X is a sparse matrix; pass X.toarray().")
    if np.ma.is_masked(X):
        raise ValueError("X has masked entries; fill or drop them first.")
    if np.iscomplexobj(X):
        raise TypeError("X must be real, not complex.")
    try:
        matrix = np.asarray(X, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"X must be a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"X must be a non-empty 2-D array, not of shape {matrix.shape}.")
    if not (matrix.flags.c_contiguous or matrix.flags.f_contiguous):
        matrix = np.ascontiguousarray(matrix)
    flat = matrix.ravel(order="K")
    with np.errstate(all="ignore"):
        energy = flat @ flat
    if not np.isfinite(energy) and not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(f"X holds {matrix[row, column]} at row {row}, column {column}.")
    if not 1e-140 < energy < 1e140 and matrix.any():
        raise ValueError("The values of X are too large or too small to square; rescale it.")
    return matrix


def check_choice(value: object, name: str, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}.")


def check_count(value: object, name: str, alternative: str = "") -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a positive integer{alternative}, not {value!r}.")


def check_tolerance(tol: object) -> None:
    if not isinstance(tol, Real) or not 0 < float(tol) < np.inf:
        raise ValueError(f"tol must be a positive number, not {tol!r}.")


def checked_candidates(value: Any, name: str, *, fraction: bool = False) -> FloatArray | None:
    """The ascending candidates that a λ or an α stands for; None for "auto"."""
    if isinstance(value, str) and value == "auto":
        return None
    try:
        given = np.atleast_1d(np.asarray(value))
    except ValueError:
        given = np.array([])
    if given.dtype.kind not in "iuf" or given.ndim != 1 or given.size == 0:
        raise ValueError(
            f'{name} must be a number, a sequence of numbers or "auto": got {value!r}.'
        )
    candidates = given.astype(float) if given.size == 1 else np.unique(given.astype(float))
    lowest, highest = candidates[0], candidates[-1]  # NaN is sorted last
    if fraction and not 0 <= lowest <= highest < 1:
        raise ValueError(f"{name} is a fraction and must lie in [0, 1): got {value!r}.")
    if not 0 <= lowest <= highest < np.inf:
        raise ValueError(f"{name} must be finite and not negative: got {value!r}.")
    return candidates


def check_stiffness(alpha: float, roughness: Roughness, name: str) -> None:
    if alpha and alpha * roughness.diagonal.max() > _MAX_STIFFNESS:
        limit = _MAX_STIFFNESS / roughness.diagonal.max()
        raise ValueError(
            f"{name} = {alpha:g} is too large for double precision (limit {limit:.0e})."
        )


def checked_roughness(omega: Any, size: int, name: str) -> Roughness:
    """Ω, known to be symmetric and positive semi-definite; None gives second differences."""
    if isinstance(omega, Roughness):
        return omega
    if omega is None:
        return Roughness(Chain(np.array([size])))
    if np.iscomplexobj(omega):
        raise TypeError(f"{name} must be real, not complex.")
    try:
        given = omega if sparse.issparse(omega) else np.asarray(omega, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a dense or sparse matrix of numbers.") from None
    if given.shape != (size, size):
        raise ValueError(f"{name} must have shape ({size}, {size}), not {given.shape}.")
    matrix = sparse.csr_array(given, dtype=float)
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} holds NaN or infinite values.")
    scale = np.abs(matrix.data).max(initial=0)
    asymmetry = np.abs((matrix - matrix.T).data).max(initial=0)
    if asymmetry > 1e-6 * scale:
        raise ValueError(f"{name} must be symmetric.")
    roughness = Roughness((matrix + matrix.T) / 2 if asymmetry else matrix)
    if scale and not _is_semidefinite(roughness, slack=1e-10 * scale):
        raise ValueError(f"{name} is indefinite; it must be positive semi-definite.")
    return roughness


def _is_semidefinite(roughness: Roughness, slack: float) -> bool:
    if roughness.chain is not None:
        return True
    matrix = roughness.matrix
    if (2 * roughness.diagonal + slack >= abs(matrix).sum(axis=1)).all():
        return True  # diagonally dominant, as graph Laplacians are
    from scipy.linalg import LinAlgError, cholesky_banded
    from scipy.sparse.linalg import eigsh

    if roughness.bands is None:
        # Too large to factorise. Lanczos finds all but a very slightly negative eigenvalue.
        top = roughness.largest_eigenvalue
        flipped = top * sparse.eye_array(roughness.size) - matrix
        start = np.random.default_rng(0).standard_normal(roughness.size)
        highest = eigsh(flipped, 1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)
        return bool(highest[0] <= top + slack)
    upper = roughness.bands.T[::-1].copy()
    upper[-1] += slack
    try:
        cholesky_banded(upper)
    except LinAlgError:
        return False
    return True
