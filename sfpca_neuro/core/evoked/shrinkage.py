"""The expected response, given a noisy estimate of it (empirical Bayes).

The estimate Z (n_channels, n_cosines) is whitened, so its noise is independent with variance 1. The
response has the prior covariance A ⊗ Σ γⱼbⱼbⱼᵀ, with b the whitened shapes. γ says at which
latencies and widths there is a response, and is learnt by the fixed point of sparse Bayesian
learning. A says in which maps: it is the mean of a preference for broad maps and of the covariance
of the response's own. In their eigenvectors the posterior mean is a Wiener filter, Z·ab / (ab + 1).
"""

import numpy as np

from ..arrays import FloatArray
from ..tuning import evoked_constants
from .noise import Noise
from .timebase import Timebase

_ROUNDS = 6  # more change the result by less than its noise


def expected_response(effect: FloatArray, noise: Noise, timebase: Timebase) -> FloatArray:
    """The posterior mean (n_channels, n_times) for an `effect` in cosines with this `noise`."""
    white = noise.whitener @ effect / np.sqrt(noise.spectrum)
    shapes = timebase.shapes @ timebase.cosines.T / np.sqrt(noise.spectrum)
    lengths = np.linalg.norm(shapes, axis=1)
    broad = noise.variances**evoked_constants.BROAD_MAP_PRIOR
    maps = _posterior_maps(white, shapes / lengths[:, None], np.diag(broad / broad.mean()))
    response = noise.colorer @ (maps / lengths) @ timebase.shapes
    if timebase.rest.any():
        response -= response[:, timebase.rest].mean(axis=1, keepdims=True)
    return response


def _posterior_maps(white: FloatArray, shapes: FloatArray, broad: FloatArray) -> FloatArray:
    """The map of each shape, (n_channels, n_shapes)."""
    spatial = broad
    gamma = np.maximum(np.mean((white @ shapes.T) ** 2, axis=0), 1) / np.sum(
        (shapes @ shapes.T) ** 2, axis=1
    )
    for _ in range(_ROUNDS + 1):
        a, maps = np.linalg.eigh(spatial)
        b, courses = np.linalg.eigh(shapes.T * gamma @ shapes)
        b, rotated = np.maximum(b, 0), shapes @ courses
        precision = 1 / (np.outer(a, b) + 1)
        innovation = maps.T @ white @ courses * precision
        pulls = innovation @ rotated.T
        posterior = maps * a @ pulls * gamma
        gamma = gamma * np.sqrt(a @ pulls**2 / (rotated**2 @ (a @ precision)))
    return posterior
