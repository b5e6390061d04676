"""Linear systems of a sparse matrix with a few dense-looking rows, or constraints, attached.

Structured penalties add rank-one terms or equality constraints to S. Written as extra unknowns,
each placed just after the last entry it involves, they keep a banded system cheap at any α.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from . import skyline

Solve = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]

# Operations a row, and in all, beyond which a general sparse factorisation is the faster.
_SKYLINE_WORK_PER_ROW, _SKYLINE_WORK = 2e3, 2e7
_COMPLEX_STEP = 1e-30


def lower_triangle(matrix: sparse.csr_array) -> sparse.coo_array:
    """The entries of a symmetric matrix on and below its diagonal."""
    lower = sparse.coo_array(sparse.tril(matrix))
    lower.sum_duplicates()
    return lower


class BorderedSystem:
    """The matrices [[M + diag(shift), Bᵀ], [B, diag(corner)]] for one M and one B.

    Parameters
    ----------
    lower : coo_array of shape (p, p)
        The lower triangle of the positive definite M.
    border : coo_array of shape (m, p)
        B, without repeated entries.
    """

    def __init__(self, lower: sparse.coo_array, border: sparse.coo_array) -> None:
        self._count, self._size = border.shape
        total = self._size + self._count
        last = np.zeros(self._count, dtype=np.intp)
        np.maximum.at(last, border.row, border.col.astype(np.intp))
        self._order = np.argsort(np.concatenate([np.arange(self._size), last]), kind="stable")
        place = self._place = np.empty(total, dtype=np.intp)
        place[self._order] = np.arange(total)
        self._rows = np.concatenate([place[lower.row], place[self._size :][border.row]])
        self._columns = np.concatenate([place[lower.col], place[border.col]])
        self._values = np.concatenate([lower.data, border.data])
        self._first, work = skyline.profile(self._rows, self._columns, total)
        self._is_narrow = work <= _SKYLINE_WORK_PER_ROW * total + _SKYLINE_WORK
        if self._is_narrow:
            self._diagonal = np.cumsum(np.arange(1, total + 1) - self._first) - 1
            self._offset = self._diagonal - np.arange(total)
            self._entries = np.zeros(self._diagonal[-1] + 1)
            self._entries[self._offset[self._rows] + self._columns] = self._values

    def factorise(self, shift: FloatArray | float, corner: FloatArray | float) -> Solve:
        """A function from the two parts of a right-hand side to the two parts of the solution."""
        diagonal = self._added_diagonal(shift, corner)
        if self._is_narrow:
            entries = self._skyline_factors(diagonal)
        else:
            factors = self._general_factors(diagonal, definite=bool(np.all(corner > 0)))

        def solve(top: FloatArray, bottom: FloatArray) -> tuple[FloatArray, FloatArray]:
            x = np.concatenate([top, bottom])[self._order]
            if self._is_narrow:
                skyline.substitute(entries, self._first, self._offset, x)
            else:
                x = factors.solve(x)
            x = x[self._place]
            return x[: self._size], x[self._size :]

        return solve

    def trace_inverse(self, shift: FloatArray | float, corner: FloatArray | float) -> float:
        """The trace of the leading p × p block of the inverse.

        It is the derivative of the log determinant in the shift, which one factorisation with a
        tiny imaginary shift gives to full precision.
        """
        diagonal = self._added_diagonal(shift, corner).astype(complex)
        diagonal[self._place[: self._size]] += 1j * _COMPLEX_STEP
        if self._is_narrow:
            pivots = self._skyline_factors(diagonal)[self._diagonal]
        else:
            definite = bool(np.all(corner > 0))
            pivots = self._general_factors(diagonal, definite=definite).U.diagonal()
        return float(np.sum(pivots.imag / pivots.real) / _COMPLEX_STEP)

    def _added_diagonal(self, shift: FloatArray | float, corner: FloatArray | float) -> FloatArray:
        diagonal = np.empty(self._size + self._count)
        diagonal[: self._size], diagonal[self._size :] = shift, corner
        return diagonal[self._order]

    def _skyline_factors(self, diagonal: skyline.Entries) -> skyline.Entries:
        entries = self._entries.astype(diagonal.dtype)
        entries[self._diagonal] += diagonal
        skyline.factor(entries, self._first, self._offset)
        return entries

    def _general_factors(self, diagonal: skyline.Entries, *, definite: bool) -> Any:
        from scipy.sparse.linalg import splu  # slow to import, and not needed along time

        every, off = np.arange(diagonal.size), self._rows != self._columns
        rows = np.concatenate([self._rows, self._columns[off], every])
        columns = np.concatenate([self._columns, self._rows[off], every])
        values = np.concatenate([self._values, self._values[off], diagonal])
        matrix = sparse.csc_array((values, (rows.astype(np.intc), columns.astype(np.intc))))
        if definite:
            options = {"SymmetricMode": True}
            return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        return splu(matrix)
