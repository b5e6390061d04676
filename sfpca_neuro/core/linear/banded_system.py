"""Direct solutions with S = I + αΩ for a banded Ω."""

from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from .active_set import descend
from .banded import factorize, invert_in_band, substitute
from .chain import Chain

# An edge of the support moves about one sample a step, and may have α^(1/2·order) samples to go.
# Above this α the answer at half the rate is found first, which leaves it a sample or two.
_COARSEN_ABOVE = 100.0
# Work, in factorisations of the whole matrix, after which a warm start is given up for that.
_WARM_BUDGET = 8
_BUDGET = 20_000
# A tolerance this loose is a search's, and is taken at its word. Any other gets the exact answer.
_ROUGH = 1e-3


class BandedSystem:
    """S for the Ω whose rows and columns, taken in `order`, have these `bands`."""

    def __init__(
        self,
        bands: FloatArray,
        alpha: float,
        *,
        chain: Chain | None = None,
        order: IntArray | None = None,
    ) -> None:
        self._bands = alpha * bands
        self._bands[:, 0] += 1
        self._alpha = alpha
        self._chain = chain
        self._order = order

    def solve(self, y: FloatArray, tol: float = 0.0) -> FloatArray:
        """S⁻¹y."""
        x = np.array(self._permute(y))
        substitute(self._factor, x.size, x)
        return self._restore(x)

    def solve_on(self, y: FloatArray, support: BoolArray) -> FloatArray:
        """The solution for each row of `y` that is zero outside `support`."""
        index = np.flatnonzero(self._permute(support))
        factor, solved = self._factor_on(index), np.zeros(y.shape)
        places = index if self._order is None else self._order[index]
        for row, target in zip(solved, y, strict=True):
            values = target[places].astype(np.float64, copy=False)
            substitute(factor, values.size, values)
            row[places] = values
        return solved

    def solve_l1(
        self,
        y: FloatArray,
        thresholds: FloatArray,
        start: FloatArray | None,
        nonnegative: bool,
        tol: float = 0.0,
    ) -> tuple[FloatArray, bool]:
        """The minimiser of ½xᵀSx − yᵀx + Σ thresholds·|x|, and whether it was reached."""
        y, thresholds = self._permute(y), self._permute(thresholds)
        x = np.zeros(y.size) if start is None else np.array(self._permute(start))
        if nonnegative:
            np.maximum(x, 0, out=x)
        negligible = (tol / 3) ** 2 * float(y @ y) / y.size if tol >= _ROUGH else 0.0
        chain = self._chain
        reach = y.size if chain is None else int(20 + 3 * self._alpha ** (0.5 / chain.order))
        # A leap cuts holes in a stiff solution that take long to mend.
        may_leap = chain is not None and self._alpha <= _COARSEN_ABOVE and not negligible

        def finish(x: FloatArray, passes: float) -> bool:
            limits = float(passes * y.size), negligible, reach, may_leap
            return descend(self._bands, y, thresholds, x, nonnegative, *limits)

        if chain is not None and self._alpha > _COARSEN_ABOVE and chain.lengths.max() > 16:
            if x.any() and finish(x, _WARM_BUDGET):
                return x, True
            half = chain.halved
            alpha = self._alpha / 4**chain.order
            coarse = BandedSystem(half.coarse.bands, alpha, chain=half.coarse)
            rough, _ = coarse.solve_l1(
                half.restrict(y), half.restrict(thresholds), None, nonnegative, tol
            )
            x = half.interpolate(rough)
        reached = finish(x, _BUDGET)
        return self._restore(x), reached

    def trace_inverse(self, support: BoolArray) -> float:
        """tr (S_AA)⁻¹."""
        return float(
            _inverse_diagonal(self._factor_on(np.flatnonzero(self._permute(support)))).sum()
        )

    def leverages(self) -> FloatArray:
        """The diagonal of S⁻¹."""
        return self._restore(_inverse_diagonal(self._factor))

    @cached_property
    def _factor(self) -> FloatArray:
        return self._factor_on(np.arange(len(self._bands)))

    def _factor_on(self, index: IntArray) -> FloatArray:
        factor = np.empty((index.size, self._bands.shape[1]))
        factorize(self._bands, index, index.size, factor)
        return factor

    def _permute(self, values: np.ndarray) -> np.ndarray:
        # One memory layout, so that each kernel is compiled once.
        return np.ascontiguousarray(values) if self._order is None else values[self._order]

    def _restore(self, values: FloatArray) -> FloatArray:
        if self._order is None:
            return values
        restored = np.empty_like(values)
        restored[self._order] = values
        return restored


def _inverse_diagonal(factor: FloatArray) -> FloatArray:
    inverse = np.empty_like(factor)
    invert_in_band(factor, inverse)
    return inverse[:, 0].copy()
