"""SFPCA of a samples × features matrix, as a scikit-learn transformer."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from ..core.arrays import FloatArray
from ..core.checks import checked_matrix
from ..core.fitting.decompose import collect, decompose
from ..core.fitting.options import Options
from ..core.penalties import resolve_penalty
from ..core.result import SFPCAResult
from ..core.side import CheckedSide, Parameter, Side

# A component this close to the span of the others adds nothing to it.
_DEPENDENT = 1e-7


class MatrixSFPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Principal components that are sparse, and smooth along the features.

    By default both are tuned for the features, where smoothing backs off if their order means
    nothing, and the samples are left alone. No setting depends on the units of the data.

    Parameters
    ----------
    n_components : int or "auto"
        Fewer are kept, with a warning, if the data hold fewer. "auto" stops at the first
        component that noise alone could have given.
    feature_smoothness, sample_smoothness : float, sequence of float or "auto"
        α ≥ 0, or candidates for it. With 0 the order of that axis does not matter.
    feature_sparsity, sample_sparsity : float, sequence of float or "auto"
        λ as a fraction in [0, 1) of the λ that zeroes the component, or candidates for it.
    feature_operator, sample_operator : square matrix, dense or sparse, or None
        The roughness Ω, for example from `sfpca_neuro.operators`. None: second differences.
    feature_penalty, sample_penalty : str or Penalty
        A name, or an object from `sfpca_neuro.penalties`.
    center : bool
        Whether to subtract the mean of each feature first.
    deflation : {"hotelling", "projection", "schur"}
        How a component is removed before the next is fitted.
    tol : float
        A component is done when its unit vectors move less than this.
    max_iter : int
        The most alternations for one component.

    Attributes
    ----------
    components_ : ndarray of shape (n_components_, n_features_in_)
        Of unit length, and in general not orthogonal. The largest entry of each is positive,
        unless a non-negativity constraint decides the sign.
    explained_variance_, explained_variance_ratio_ : ndarray of shape (n_components_,)
        The variance that each component adds to what those before it explain, and its share.
    mean_ : ndarray of shape (n_features_in_,)
        Zero if `center` is false.
    n_components_ : int
    n_iter_ : int
        The most alternations that any component took.
    result_ : SFPCAResult
        The chosen parameters, the searches, and in `u` the regularised vectors of the samples.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Only if the features had names.

    See Also
    --------
    sfpca : The same problem in the notation and the units of the paper.

    Notes
    -----
    With no smoothness and no sparsity, this is PCA. Otherwise the components are not orthogonal,
    so `transform` regresses each row on all of them together. Features are never scaled:
    standardise those that have different units.

    References
    ----------
    Genevera I. Allen and Michael Weylandt, *Sparse and Functional Principal Components Analysis*,
    arXiv:1309.2895.

    Examples
    --------
    >>> import numpy as np
    >>> from sfpca_neuro import MatrixSFPCA
    >>> rng = np.random.default_rng(0)
    >>> X = np.outer(rng.standard_normal(50), np.pad(np.hanning(60), 70))
    >>> MatrixSFPCA(1).fit_transform(X + rng.standard_normal(X.shape)).shape
    (50, 1)
    """

    def __init__(
        self,
        n_components: int | str = 5,
        *,
        feature_smoothness: Parameter = "auto",
        feature_sparsity: Parameter = "auto",
        sample_smoothness: Parameter = 0.0,
        sample_sparsity: Parameter = 0.0,
        feature_operator: Any = None,
        sample_operator: Any = None,
        feature_penalty: Any = "adaptive_lasso",
        sample_penalty: Any = "adaptive_lasso",
        center: bool = True,
        deflation: str = "hotelling",
        tol: float = 1e-8,
        max_iter: int = 1000,
    ) -> None:
        self.n_components = n_components
        self.feature_smoothness = feature_smoothness
        self.feature_sparsity = feature_sparsity
        self.sample_smoothness = sample_smoothness
        self.sample_sparsity = sample_sparsity
        self.feature_operator = feature_operator
        self.sample_operator = sample_operator
        self.feature_penalty = feature_penalty
        self.sample_penalty = sample_penalty
        self.center = center
        self.deflation = deflation
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Find the components.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
        y : ignored

        Returns
        -------
        self
        """
        if not isinstance(self.center, bool | np.bool_):
            raise TypeError(f"center must be True or False, not {self.center!r}.")
        data = checked_matrix(validate_data(self, X, dtype=np.float64, ensure_min_samples=2))
        mean = np.zeros(data.shape[1])
        if self.center:
            # Measured from the first row, so that a constant feature becomes exactly zero.
            mean = data[0] + (data - data[0]).mean(axis=0)
            data = data - mean
        sides = self._side("sample"), self._side("feature")
        options = Options(deflation=self.deflation, tol=self.tol, max_iter=self.max_iter)
        checked = [CheckedSide(side, size) for side, size in zip(sides, data.shape, strict=True)]
        result = collect(decompose(data, self.n_components, checked, options), data.shape, self.tol)
        if not any(_is_nonnegative(side) for side in sides):
            result = _with_positive_peaks(result)
        self.result_, self.mean_ = result, mean
        self.components_ = np.ascontiguousarray(result.v.T)
        self.n_components_ = result.d.size
        self.n_iter_ = int(result.n_iter.max(initial=0))
        gains = np.sum((data @ _new_directions(self.components_).T) ** 2, axis=0)
        self.explained_variance_ = gains / (len(data) - self.center)
        self.explained_variance_ratio_ = gains / (np.linalg.norm(data) ** 2 or 1)
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """The least-squares scores of each row on the components, whatever the other rows are.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)

        Returns
        -------
        ndarray of shape (n_samples, n_components_)
        """
        check_is_fitted(self, "components_")
        data = validate_data(self, X, dtype=np.float64, reset=False)
        return (data - self.mean_) @ np.linalg.pinv(self.components_, _DEPENDENT)

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """The rows that the scores `X` stand for.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_components_)

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        check_is_fitted(self, "components_")
        scores = check_array(X, dtype=np.float64, ensure_min_features=0)
        if scores.shape[1] != self.n_components_:
            raise ValueError(
                f"X has {scores.shape[1]} columns, but there are {self.n_components_} components."
            )
        return scores @ self.components_ + self.mean_

    @property
    def _n_features_out(self) -> int:
        return self.n_components_

    def _side(self, axis: str) -> Side:
        names = f"{axis}_sparsity", f"{axis}_smoothness", f"{axis}_operator", f"{axis}_penalty"
        lam, alpha, omega, penalty = (getattr(self, name) for name in names)
        return Side(omega=omega, alpha=alpha, lam=lam, penalty=penalty, relative=True, names=names)


def _is_nonnegative(side: Side) -> bool:
    return resolve_penalty(side.penalty, side.names[-1]).nonnegative


def _with_positive_peaks(result: SFPCAResult) -> SFPCAResult:
    """Signs set by the features, as in scikit-learn's PCA, so that no one sample decides them."""
    peaks = np.abs(result.v).argmax(axis=0)
    signs = np.sign(result.v[peaks, np.arange(result.d.size)])
    return replace(result, u=result.u * signs + 0.0, v=result.v * signs + 0.0)


def _new_directions(components: FloatArray) -> FloatArray:
    """The part of each row outside the span of those before it: of unit length, or zero."""
    basis = np.zeros_like(components)
    for k, direction in enumerate(components):
        for _ in range(2):  # one pass of Gram-Schmidt leaves nearly parallel rows skewed
            direction = direction - basis @ direction @ basis
        length = np.linalg.norm(direction)
        basis[k] = direction / length if length > _DEPENDENT else 0
    return basis
