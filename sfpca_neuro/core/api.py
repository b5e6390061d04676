"""The problem of the paper, in its notation."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import check_choice, checked_matrix
from .fitting.decompose import collect, decompose
from .fitting.options import Options
from .result import SFPCAResult
from .side import CheckedSide, Parameter, Side
from .solvers.subproblem import SOLVERS


def sfpca(
    X: ArrayLike,
    n_components: int | str = 1,
    lambda_u: Parameter = 0,
    lambda_v: Parameter = 0,
    alpha_u: Parameter = 0,
    alpha_v: Parameter = 0,
    omega_u: Any = None,
    omega_v: Any = None,
    penalty_u: Any = "lasso",
    penalty_v: Any = "lasso",
    noise: str = "white",
    deflation: str = "hotelling",
    tol: float = 1e-8,
    *,
    solver: str = "auto",
    init: str = "auto",
    max_iter: int = 1000,
    random_state: int | np.random.Generator | None = 0,
) -> SFPCAResult:
    """Sparse and functional principal components of a matrix.

    Each component solves ::

        max  uᵀXv − λu·Pu(u) − λv·Pv(v)   with   uᵀ(I + αu·Ωu)u ≤ 1,   vᵀ(I + αv·Ωv)v ≤ 1

    and is then removed from X.

    Parameters
    ----------
    X : array-like of shape (n, p)
        Used as given: neither centred nor scaled.
    n_components : int or "auto"
        "auto" counts the singular values, plain or smoothed, that white noise could not give;
        with `noise="background"` it stops at the first component without transients. At most 50.
    lambda_u, lambda_v : float, sequence of float or "auto"
        Sparsity, in the units of X. A sequence lists the candidates for each component's tuning.
    alpha_u, alpha_v : float, sequence of float or "auto"
        Smoothness.
    omega_u, omega_v : dense or sparse matrix of shape (n, n) and (p, p), or None
        Symmetric positive semi-definite roughness operators. None: squared second differences.
    penalty_u, penalty_v : str or Penalty
        A name, such as "lasso", "adaptive_lasso", "fused_lasso", "slope" or "scad", or an object
        from `sfpca_neuro.penalties`.
    noise : "white" or "background"
        What the search takes for noise. "white": independent errors in the entries of X.
        "background": all ongoing activity along v, as in EEG, so that only transients are kept;
        u is then smoothed so that each entry is best predicted from its neighbours.
    deflation : "hotelling", "projection" or "schur"
        How a component is removed: X − d·uvᵀ, (I − uuᵀ)X(I − vvᵀ) or X − XvuᵀX / d.
    tol : float
        The alternation stops when neither unit vector moves further than this.
    solver : "auto", "proximal_gradient" or "accelerated"
        "auto" takes the fastest route for the penalty. The others are Algorithm 1 of the paper
        and its accelerated form.
    init : "auto", "svd", "truncated" or "randomized"
        How the singular vectors to start from are found. "auto" uses the Gram matrix of the
        shorter side, or "truncated" (Lanczos) if both sides are long.
    max_iter : int
        The most alternations for one component.
    random_state : int, numpy.random.Generator or None
        Seeds the truncated and randomised starts.

    Returns
    -------
    SFPCAResult
        `u` (n, K), `d` (K,), `v` (p, K), the parameters and the record of the fit. K is smaller
        than `n_components`, with a warning, if a λ zeroes a component or the rank runs out.

    See Also
    --------
    MatrixSFPCA : The same as a scikit-learn transformer, with settings that need no units.
    SFPCA : For EEG and MEG.

    Notes
    -----
    With every λ and α at 0, the result is the singular value decomposition.

    References
    ----------
    Genevera I. Allen and Michael Weylandt, *Sparse and Functional Principal Components Analysis*,
    arXiv:1309.2895.

    Examples
    --------
    >>> import numpy as np
    >>> from sfpca_neuro import sfpca
    >>> rng = np.random.default_rng(0)
    >>> pulse = np.pad(np.hanning(60), 70)
    >>> X = np.outer(rng.standard_normal(50), pulse) + rng.standard_normal((50, 200))
    >>> fit = sfpca(X, lambda_v="auto", alpha_v="auto", penalty_v="adaptive_lasso")
    >>> bool(fit.v[:60].any() or fit.v[140:].any())
    False
    """
    check_choice(noise, "noise", ("white", "background"))
    u = Side(
        omega=omega_u,
        alpha=alpha_u,
        lam=lambda_u,
        penalty=penalty_u,
        noise="neighbours" if noise == "background" else noise,
        names=("lambda_u", "alpha_u", "omega_u", "penalty_u"),
    )
    v = Side(
        omega=omega_v,
        alpha=alpha_v,
        lam=lambda_v,
        penalty=penalty_v,
        noise=noise,
        names=("lambda_v", "alpha_v", "omega_v", "penalty_v"),
    )
    matrix = checked_matrix(X)
    options = Options(
        deflation=deflation, init=init, tol=tol, max_iter=max_iter, random_state=random_state
    )
    check_choice(solver, "solver", SOLVERS)
    sides = [CheckedSide(u, matrix.shape[0], solver), CheckedSide(v, matrix.shape[1], solver)]
    return collect(decompose(matrix, n_components, sides, options), matrix.shape, tol)
