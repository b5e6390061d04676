"""The adaptive lasso."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import BoolArray, FloatArray
from .base import WeightedL1

if TYPE_CHECKING:
    from ..smoothing import Smoother

_MAX_WEIGHT = 1e24
_PILOT_TOL = 1e-4


@dataclass(frozen=True, kw_only=True)
class AdaptiveLasso(WeightedL1):
    """P(x) = Σ wᵢ|xᵢ| with wᵢ = (reference / eᵢ)^power.

    e is the local RMS envelope of a smooth-only estimate, so a strong pulse is hardly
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

    power: float = 4.0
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
        # A slightly sharper smoother than the fit's, so that the envelope ends with the pulse.
        sharper = smoother.roughness.smoother(smoother.alpha / 2)
        pilot = sharper.solve(y, _PILOT_TOL)
        energy = (np.maximum(pilot, 0) if self.nonnegative else pilot) ** 2
        # The local mean bridges zero crossings. It dips below zero beside a strong pulse, where
        # it must not hide a weak one.
        nearby = np.maximum(sharper.solve(energy, _PILOT_TOL), 0)
        energy = 0.75 * energy + 0.25 * nearby
        reference = self.reference or float(np.sqrt(energy.max())) or 1.0
        weights = reference**2 / np.maximum(energy, reference**2 / _MAX_WEIGHT ** (2 / self.power))
        return replace(self, reference=reference, _weights=weights ** (self.power / 2))

    def relative_df_of_weights(self, support: BoolArray, lam: float) -> float:
        """By what share df grows because the weights follow y; exact without smoothing."""
        if self.reference is None or not support.any():
            return 0.0
        weights = self.l1_weights(support.size)[support]
        threshold_over_envelope = lam / self.reference * weights ** (1 + 1 / self.power)
        return self.power * float(np.minimum(threshold_over_envelope, 1).mean())
