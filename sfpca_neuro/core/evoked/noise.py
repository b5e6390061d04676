"""The noise of trials (n_trials, n_channels, n_cosines), given as cosine coefficients.

Trial i has the covariance Σ ⊗ diag(s) / wᵢ: a covariance Σ of the sensors, a spectrum s, and a
weight w that is 1 for a typical trial and falls as a trial gets noisier. Each of the three is
estimated from the residuals whitened by the other two.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..tuning import evoked_constants

_ROUNDING = 1e-12  # of the trials' power


@dataclass(frozen=True, eq=False)
class Noise:
    """Σ is ``axes @ diag(variances) @ axes.T``, with the noisiest axis first."""

    weights: FloatArray
    axes: FloatArray
    variances: FloatArray
    spectrum: FloatArray

    @property
    def whitener(self) -> FloatArray:
        return (self.axes / np.sqrt(self.variances)).T

    @property
    def colorer(self) -> FloatArray:
        return self.axes * np.sqrt(self.variances)


def estimate_noise(
    trials: FloatArray, residuals_of: Callable[[FloatArray, FloatArray], FloatArray], lost: int
) -> Noise:
    """The noise in ``residuals_of(trials, weights)``, which lack `lost` degrees of freedom."""
    n_trials, n_channels, n_cosines = trials.shape
    # Whitening hides an artefact that is large enough to shape the covariance, so a trial whose
    # plain power is beyond Tukey's fence loses weight in any case.
    power = np.einsum("icf,icf->i", trials, trials)
    lower, upper = np.quantile(power, [0.25, 0.75], method="lower")
    most = _weights(power, upper + 1.5 * (upper - lower))
    weights, spectrum = most, np.ones(n_cosines)
    # Trials that do not differ at all, as in a simulation, still need a scale.
    least = _ROUNDING * np.average(power, weights=most) / trials[0].size
    for last in (False, True):
        residuals = residuals_of(trials, weights)
        scaled = residuals * np.sqrt(weights[:, None, None] / spectrum)
        columns = scaled.transpose(1, 0, 2).reshape(n_channels, -1)
        variances, axes = np.linalg.eigh(columns @ columns.T / columns.shape[1])
        variances, axes = np.maximum(variances[::-1], least), axes[:, ::-1]
        # Few samples underestimate the quietest directions, and whitening would inflate those.
        floored = variances + variances.sum() / columns.shape[1]
        energy = ((axes / np.sqrt(floored)).T @ residuals) ** 2
        energy = energy.sum(axis=1) / np.sum(variances / floored)
        spectrum = weights @ energy / (n_trials - lost)
        spectrum += evoked_constants.NOISE_FLOOR * spectrum.mean() + _ROUNDING
        if not last:
            power = energy @ (1 / spectrum)
            weights = np.minimum(most, _weights(power, np.median(power)))
    return Noise(weights, axes, floored, spectrum)


def _weights(power: FloatArray, typical: float) -> FloatArray:
    """Inverse variances, but no trial counts for more than a typical one: it may be flat."""
    return typical / np.maximum(power, typical) if typical else np.ones(power.size)
