"""The smoothness and sparsity of a map whose noise is known.

A measured map y, with noise of covariance N, has been shrunk to Gy. α minimises Stein's unbiased
estimate of the error after smoothing that too, ‖y − HGy‖² + 2 tr(HGN), where H = (I + αΩ)⁻¹.
Noise that is itself smooth asks for little.
"""

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Choice

# From no change to a map that keeps little but its gradient; see `sensor_operator`.
_ALPHAS = np.r_[0, 2.0 ** np.arange(-12, 7)]
_TOL = 1e-8


class MapSmoother:
    """For maps whose noise has the covariance ``colorer @ colorer.T``."""

    def __init__(self, side: CheckedSide, colorer: FloatArray) -> None:
        self._side = side
        self._alphas = _ALPHAS if side.alphas is None else side.alphas
        roughness, self._modes = np.linalg.eigh(side.roughness.matrix.toarray())
        self._gains = 1 / (1 + np.outer(self._alphas, np.maximum(roughness, 0)))
        self._noise_kept = self._gains @ (self._modes.T @ colorer) ** 2

    def choose(self, measured: FloatArray, shrunk: FloatArray, shares: FloatArray) -> Choice:
        """The best α, and no sparsity or the least that is offered.

        `shrunk` keeps these `shares` of `measured`, along the columns of the colorer.
        """
        lost = np.sum((measured @ self._modes - self._gains * (shrunk @ self._modes)) ** 2, axis=1)
        alpha = self._alphas[np.argmin(lost + 2 * self._noise_kept @ shares)]
        level = 0.0 if self._side.levels is None else self._side.levels[0]
        return Choice(float(alpha), float(level))

    def smooth(self, y: FloatArray, choice: Choice) -> FloatArray:
        """The solution of the paper's subproblem. What a threshold took of its size is restored."""
        x = self._side.subproblem(choice, y).solve(y, None, _TOL)
        return x * (x @ y) / (x @ x or 1.0) if choice.level else x
