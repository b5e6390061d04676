"""Each component's amplitude in a trial Y = Σ aₖuₖvₖᵀ + noise (n_channels, n_times).

The matched filter tₖ = T⁻¹vₖ, for the noise's covariance T in time, turns a trial into a map. The
beamformer sₖ = Cₖ⁻¹uₖ, for the covariance Cₖ of the noise in such maps, turns that into a number
mₖ = sₖᵀYtₖ. Then a = G⁻¹m with G = (SᵀU) ∘ (TᵀV), so an amplitude of 1 is the component as it was
fitted, and no component leaks into another's. The filters are blind to a trial's offsets.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from .noise import Noise
from .timebase import Timebase


@dataclass(frozen=True, eq=False)
class Filters:
    """`spatial` is (n_channels, K), `temporal` (K, n_times) and `unmixing` (K, K)."""

    spatial: FloatArray
    temporal: FloatArray
    unmixing: FloatArray

    @classmethod
    def matched(
        cls,
        maps: FloatArray,
        courses: FloatArray,
        residuals: FloatArray,
        noise: Noise,
        timebase: Timebase,
    ) -> "Filters":
        """`residuals` (n_trials, n_axes, n_cosines) are whitened by `noise` in space."""
        in_cosines = courses @ timebase.cosines.T / noise.spectrum
        in_cosines[:, : int(timebase.has_constant)] = 0
        spatial = noise.whitener @ maps
        for k, samples in enumerate((residuals @ in_cosines.T).T * np.sqrt(noise.weights)):
            covariance = samples @ samples.T
            # A beamformer cancels some of what it is fitted on, true changes of amplitude too.
            # This ridge leaves it at most √n of the n trials' degrees of freedom.
            ridge = np.trace(covariance) / np.sqrt(len(residuals))
            covariance += (ridge or 1.0) * np.eye(len(samples))
            spatial[:, k] = np.linalg.solve(covariance, spatial[:, k])
        spatial, temporal = noise.whitener.T @ spatial, in_cosines @ timebase.cosines
        gains = (spatial.T @ maps) * (temporal @ courses.T)
        own = np.where(gains.diagonal() > 0, gains.diagonal(), np.inf)
        unmixing = np.asarray(np.linalg.pinv(gains / own[:, None]), float)
        return cls(spatial / own, temporal, unmixing)

    def of(self, trial: FloatArray) -> FloatArray:
        """(K,) for a trial of (n_channels, n_times)."""
        return self.unmixing @ np.sum(self.spatial.T @ trial * self.temporal, axis=1)

    def of_cosines(self, trials: FloatArray, timebase: Timebase) -> FloatArray:
        """(n_trials, K) for trials of (n_trials, n_channels, n_cosines)."""
        temporal = self.temporal @ timebase.cosines.T
        return np.sum(self.spatial.T @ trials * temporal, axis=2) @ self.unmixing.T
