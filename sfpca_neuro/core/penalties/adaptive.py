"""The adaptive lasso."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..tuning import paper_constants
from .base import WeightedL1

if TYPE_CHECKING:
    from ..linear.smoothing import Smoother

_LOWEST_ENVELOPE = 1e-8  # of its peak; it keeps the weights finite
_PILOT_TOL = 1e-4


@dataclass(frozen=True, kw_only=True)
class AdaptiveLasso(WeightedL1):
    """Set small entries to zero, and hardly shrink the large ones.

    P(x) = Σ wᵢ|xᵢ| with wᵢ = (λ / eᵢ)^power.

    e is the local RMS envelope of a smooth-only estimate. As in the lasso, λ is about the amplitude
    below which x is zero. But a pulse well above λ is hardly shrunk, its zero crossings survive,
    and the stretches between pulses are exactly zero however smooth x is.

    Parameters
    ----------
    power : float
        How steeply the weights fall as the envelope rises.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    power: float = 4.0
    nonnegative: bool = False
    # The peak of the envelope and the weights for a λ of that size, once adapted to a y.
    _peak: float | None = field(default=None, repr=False, compare=False)
    _weights: FloatArray | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.power <= 8:
            raise ValueError(f"AdaptiveLasso needs 0 < power ≤ 8, not {self.power!r}.")

    def l1_weights(self, size: int) -> FloatArray:
        return np.ones(size) if self._weights is None else self._weights

    def strength(self, lam: float) -> float:
        """The factor on `l1_weights` that gives the thresholds λw."""
        return lam if self._peak is None else lam * min(lam / self._peak, 1e8) ** self.power

    def cost(self, x: FloatArray, lam: float) -> float:
        return self.strength(lam) * self.value(x)

    def lambda_max(self, y: FloatArray) -> float:
        strength = super().lambda_max(y)
        if self._peak is None:
            return strength
        return self._peak * (strength / self._peak) ** (1 / (1 + self.power))

    def adapt(self, y: FloatArray, smoother: "Smoother") -> "AdaptiveLasso":
        # One step of the grid of α sharper than the fit, so that the envelope ends with the pulse.
        sharper = smoother.roughness.smoother(smoother.alpha / 2)
        pilot = sharper.solve(y, _PILOT_TOL)
        energy = (np.maximum(pilot, 0) if self.nonnegative else pilot) ** 2
        # The local mean bridges zero crossings. It dips below zero beside a strong pulse, where
        # it must not hide a weak one.
        nearby = np.maximum(sharper.solve(energy, _PILOT_TOL), 0)
        share = paper_constants.ENVELOPE_SHARE
        return self.following((1 - share) * energy + share * nearby)

    def following(self, energy: FloatArray) -> "AdaptiveLasso":
        """A copy whose weights follow this squared envelope."""
        highest = float(energy.max()) or 1.0
        weights = highest / np.maximum(energy, highest * _LOWEST_ENVELOPE**2)
        return replace(self, _peak=highest**0.5, _weights=weights ** (self.power / 2))

    def relative_df_of_weights(self, support: BoolArray, lam: float) -> float:
        """By what share df grows because the weights follow y; exact without smoothing."""
        if self._peak is None or not support.any():
            return 0.0
        weights = self.l1_weights(support.size)[support]
        threshold_over_envelope = self.strength(lam) / self._peak * weights ** (1 + 1 / self.power)
        return self.power * float(np.minimum(threshold_over_envelope, 1).mean())
