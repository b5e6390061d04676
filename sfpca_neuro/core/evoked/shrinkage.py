"""The expected response, given a noisy estimate of it (empirical Bayes).

The estimate Z (n_axes, n_cosines) is whitened, so its noise is independent with variance 1. The
response has the prior covariance diag(a) ⊗ Σ γⱼbⱼbⱼᵀ, with bⱼ the whitened shapes. a prefers broad
maps. γ says at which latencies and widths there is a response, and is learnt by the fixed point of
sparse Bayesian learning (Wipf and Nagarajan 2009). In the eigenvectors of the temporal prior, with
eigenvalues b, the posterior mean is a Wiener filter: Z·ab / (ab + 1).
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..tuning import evoked_constants
from .noise import Noise
from .timebase import Timebase


@dataclass(frozen=True, eq=False)
class Shrunk:
    """The posterior mean `response` (n_channels, n_times).

    It keeps the share `gains` (n_axes, n_modes) of each axis of the noise in each of the whitened
    time courses `modes` (n_cosines, n_modes). `balanced` (n_axes, n_times) is the response along
    those axes over √a, so that the maps which the prior favours do not also shape every wave.
    """

    response: FloatArray
    balanced: FloatArray
    gains: FloatArray
    modes: FloatArray


def shrink(effect: FloatArray, noise: Noise, timebase: Timebase) -> Shrunk:
    """For an `effect` (n_channels, n_cosines) with this `noise`."""
    white = noise.whitener @ effect / np.sqrt(noise.spectrum)
    shapes = timebase.shapes @ timebase.cosines.T / np.sqrt(noise.spectrum)
    lengths = np.linalg.norm(shapes, axis=1)
    shapes /= lengths[:, None]
    a = noise.variances**evoked_constants.BROAD_MAP_PRIOR
    a /= a.mean()
    # Each shape starts with its own power, shared among the shapes that resemble it.
    alike = np.sum(shapes @ (shapes.T @ shapes) * shapes, axis=1)
    gamma = np.maximum(np.mean((white @ shapes.T) ** 2, axis=0), 1) / alike
    for _ in range(evoked_constants.PRIOR_ROUNDS):
        b, modes = np.linalg.eigh(shapes.T * gamma @ shapes)
        rotated, precision = shapes @ modes, 1 / (np.outer(a, np.maximum(b, 0)) + 1)
        pulls = (white @ modes * precision) @ rotated.T
        maps = a[:, None] * pulls * gamma
        gamma = gamma * np.sqrt(a @ pulls**2 / (rotated**2 @ (a @ precision)))
    response = noise.colorer @ (maps / lengths) @ timebase.shapes
    if timebase.rest.any():
        response -= response[:, timebase.rest].mean(axis=1, keepdims=True)
    return Shrunk(response, (noise.axes / np.sqrt(a)).T @ response, 1 - precision, modes)
