"""The data less the components found so far, held without copying the data.

In: X, and each component to deflate. Out: products with R = X − Σ aₖbₖᵀ, and its Gram matrix. The
schemes are Hotelling's, projection and the Schur complement (Mackey 2009).
"""

import numpy as np

from ..arrays import FloatArray, blocks

DEFLATIONS = ("hotelling", "projection", "schur")


def times_sparse(X: FloatArray, v: FloatArray) -> FloatArray:
    """Xv, reading only the columns that count if X is large and `v` is mostly zero."""
    # Both sizes set the speed alone.
    if v.ndim > 1 or X.size < 2_000_000 or np.count_nonzero(v) > v.size / 12:
        return X @ v
    support = np.flatnonzero(v)
    return X.take(support, axis=1) @ v[support] if X.flags.c_contiguous else X @ v


class Residual:
    """R = X − Σ aₖbₖᵀ."""

    def __init__(self, X: FloatArray) -> None:
        self.shape: tuple[int, int] = X.shape
        self.wide = X.shape[0] <= X.shape[1]
        self._X = X
        self._left = np.empty((0, X.shape[0]))
        self._right = np.empty((0, X.shape[1]))
        self._gram: FloatArray | None = None

    def times(self, v: FloatArray) -> FloatArray:
        """Rv, for a vector or a matrix."""
        product = times_sparse(self._X, v)
        return product - self._left.T @ (self._right @ v) if len(self._left) else product

    def transpose_times(self, u: FloatArray) -> FloatArray:
        """Rᵀu, for a vector or a matrix."""
        product = u.T @ self._X
        if len(self._left):
            overlap = (self._left @ u).T
            for block in blocks(self.shape[1]):
                product[..., block] -= overlap @ self._right[:, block]
        return product.T

    def to_long(self, short: FloatArray) -> FloatArray:
        """The product that takes vectors of the shorter side to the longer."""
        return self.transpose_times(short) if self.wide else self.times(short)

    def to_short(self, long: FloatArray) -> FloatArray:
        return self.times(long) if self.wide else self.transpose_times(long)

    @property
    def gram(self) -> FloatArray:
        """RRᵀ or RᵀR, whichever is smaller. Ask for it before deflating, or never."""
        if self._gram is None:
            assert not len(self._left)
            self._gram = self._X @ self._X.T if self.wide else self._X.T @ self._X
        return self._gram

    @property
    def energy(self) -> float:
        """‖X‖²."""
        flat = self._X.ravel(order="K")
        return float(flat @ flat)

    @property
    def is_zero(self) -> bool:
        """Whether X is, which its first row nearly always settles."""
        return not (self._X[0] @ self._X[0] or self.energy)

    def dense(self) -> FloatArray:
        return self._X - self._left.T @ self._right

    def deflate(self, u: FloatArray, d: float, v: FloatArray, scheme: str) -> None:
        """Remove the component with unit-length `u` and `v`, and d = uᵀRv."""
        if scheme == "hotelling":
            self._subtract(d * u, v)
        elif scheme == "schur":
            self._subtract(self.times(v) / d, self.transpose_times(u))
        else:
            self._subtract(u, self.transpose_times(u))
            self._subtract(self.times(v), v)

    def _subtract(self, left: FloatArray, right: FloatArray) -> None:
        if self._gram is not None:
            short, long = (left, right) if self.wide else (right, left)
            cross = np.outer(short, self.to_short(long) - (long @ long) / 2 * short)
            self._gram = self._gram - cross - cross.T
        self._left = np.vstack([self._left, left])
        self._right = np.vstack([self._right, right])
