"""The adaptive lasso."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray
from .base import WeightedL1

if TYPE_CHECKING:
    from ..smoothing import Smoother

_MAX_WEIGHT = 1e16


@dataclass(frozen=True, kw_only=True)
class AdaptiveLasso(WeightedL1):
    """P(x) = Σ wᵢ|xᵢ| with wᵢ = (reference / eᵢ)^power.

    e is the local RMS envelope of the smooth-only estimate S⁻¹y, so a strong pulse is hardly
    shrunk, its zero crossings survive, and the stretches between pulses are exactly zero.

    Parameters
    ----------
    power : float
        How steeply the weights fall as the envelope rises.
    reference : float or None
        The envelope at which the weight is 1, in the units of y. None: its largest value.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    power: float = 2.0
    reference: float | None = None
    nonnegative: bool = False
    _weights: FloatArray | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.power <= 8:
            raise ValueError(f"AdaptiveLasso needs 0 < power ≤ 8, not {self.power!r}.")
        if self.reference is not None and not 0 < self.reference < np.inf:
            raise ValueError(f"AdaptiveLasso needs a positive reference, not {self.reference!r}.")

    def l1_weights(self, size: int) -> FloatArray:
        return np.ones(size) if self._weights is None else self._weights

    def adapt(self, y: FloatArray, smoother: "Smoother") -> "AdaptiveLasso":
        pilot = smoother.solve(y, 1e-4)
        energy = (np.maximum(pilot, 0) if self.nonnegative else pilot) ** 2
        # The local mean dips below zero beside a strong pulse, where it must not hide a weak one.
        energy = (energy + np.maximum(smoother.solve(energy, 1e-4), 0)) / 2
        reference = self.reference or float(np.sqrt(energy.max())) or 1.0
        relative = np.maximum(energy / reference**2, _MAX_WEIGHT ** (-2 / self.power))
        return replace(self, reference=reference, _weights=relative ** (-self.power / 2))

    def df_of_weights(self, x: FloatArray, lam: float, df: float) -> float:
        """The freedom that comes from the weights following y; exact without smoothing."""
        if self.reference is None or not x.any():
            return 0.0
        weights = self.l1_weights(x.size)[x != 0]
        threshold_over_envelope = lam / self.reference * weights ** (1 + 1 / self.power)
        return df * self.power * float(np.minimum(threshold_over_envelope, 1).mean())
