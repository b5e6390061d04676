"""Each component's amplitude in a trial, by generalised least squares.

For Y = Σ aₖuₖvₖᵀ + noise of covariance Σ ⊗ T, the matched filters give mₖ = uₖᵀΣ⁻¹YT⁻¹vₖ, and
a = G⁻¹m with G = (UᵀΣ⁻¹U) ∘ (VᵀT⁻¹V). An amplitude of 1 is the component as it was fitted, and no
component leaks into another's amplitude. The filters are blind to a trial's offsets.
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
        cls, maps: FloatArray, courses: FloatArray, noise: Noise, timebase: Timebase
    ) -> "Filters":
        varying = slice(int(timebase.has_constant), None)
        cosines = timebase.cosines[varying]
        spatial = noise.whitener.T @ (noise.whitener @ maps)
        temporal = courses @ cosines.T / noise.spectrum[varying] @ cosines
        gram = (spatial.T @ maps) * (temporal @ courses.T)
        sizes = np.outer(*[np.sqrt(gram.diagonal())] * 2)
        return cls(spatial, temporal, np.linalg.pinv(gram / sizes, hermitian=True) / sizes)

    def of(self, trial: FloatArray) -> FloatArray:
        """(K,) for a trial of (n_channels, n_times)."""
        return self.unmixing @ np.sum(self.spatial.T @ trial * self.temporal, axis=1)

    def of_cosines(self, trials: FloatArray, timebase: Timebase) -> FloatArray:
        """(n_trials, K) for trials of (n_trials, n_channels, n_cosines)."""
        temporal = self.temporal @ timebase.cosines.T
        return np.sum(self.spatial.T @ trials * temporal, axis=2) @ self.unmixing.T
