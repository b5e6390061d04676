"""The smoothness and sparsity of a map whose noise is known.

α minimises Stein's unbiased estimate of the error, ‖y − Hy‖² + 2 tr(HN), where H = (I + αΩ)⁻¹ and N
is the covariance of the noise in the measured map y. Noise that is itself smooth asks for little.
"""

import numpy as np

from ..arrays import FloatArray
from ..side import CheckedSide, Choice

# From no change to a map that keeps little but its gradient; see `sensor_operator`.
_ALPHAS = np.r_[0, 2.0 ** np.arange(-12, 7)]
_TOL = 1e-8


class MapSmoother:
    """For maps whose noise has a multiple of the covariance ``colorer @ colorer.T``."""

    def __init__(self, side: CheckedSide, colorer: FloatArray) -> None:
        self._side = side
        self._alphas = _ALPHAS if side.alphas is None else side.alphas
        roughness, self._modes = np.linalg.eigh(side.roughness.matrix.toarray())
        self._gains = 1 / (1 + np.outer(self._alphas, np.maximum(roughness, 0)))
        self._noise_kept = self._gains @ np.sum((self._modes.T @ colorer) ** 2, axis=1)

    def choose(self, measured: FloatArray, variance: float) -> Choice:
        """The α for this map, and no sparsity or the least that is offered."""
        lost = (1 - self._gains) ** 2 @ (self._modes.T @ measured) ** 2
        alpha = self._alphas[np.argmin(lost + 2 * variance * self._noise_kept)]
        return Choice(float(alpha), 0.0 if self._side.levels is None else self._side.levels[0])

    def smooth(self, y: FloatArray, choice: Choice) -> FloatArray:
        """The solution of the paper's subproblem, at the size that fits `y`."""
        x = self._side.subproblem(choice, y).solve(y, None, _TOL)
        return x * (x @ y) / (x @ x or 1.0)
