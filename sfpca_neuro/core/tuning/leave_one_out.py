"""The smoothness of a map, which many samples make look free of noise."""

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness

# A block with fewer degrees of freedom could not even hold the field of a dipole.
_LEAST_DF = 3
# With this few sensors in a block, a scalp map needs nearly all their freedom.
_FEW_SENSORS = 24
# A map that its neighbours miss by more than this share of its length is mostly one entry.
_UNPREDICTABLE = 0.75
_ONE_SENSOR = 0.75  # of the energy
_FAITHFUL = 0.87  # the cosine between a map and its smoothed form


def leave_one_out_alpha(
    y: FloatArray, roughness: Roughness, alphas: FloatArray, *, of_pulses: bool
) -> float:
    """The α, among positive `alphas`, with which each entry is best predicted from the others.

    `of_pulses` says that y is the map of transients, which stand out only along that map.
    """
    linked = roughness.diagonal > 0
    blocks = roughness.n_linked_blocks
    errors: list[float] = []
    dfs, maps = [], []
    for alpha in alphas:
        smoother = roughness.smoother(alpha)
        df = smoother.dense_df - np.count_nonzero(~linked)
        if errors and df < _LEAST_DF * blocks:
            break
        smoothed = smoother.solve(y)
        missed = (y - smoothed)[linked] / (1 - smoother.leverages[linked])
        errors.append(float(np.linalg.norm(missed)))
        dfs.append(df)
        maps.append(smoothed / np.linalg.norm(smoothed))

    best = chosen = int(np.argmin(errors))
    # A noisy sensor flattens the minimum and leaves a dimple. Smoothing goes on while it predicts
    # as well and hardly changes the map as a whole.
    for step in range(best + 1, len(errors)):
        if errors[step] > 1.05 * errors[best] or maps[step] @ maps[best] < 0.995:
            break
        chosen = step
    # Few sensors predict each other poorly even without noise, which is no reason to blur.
    size = np.count_nonzero(linked)
    if size <= _FEW_SENSORS * blocks and errors[best] < _UNPREDICTABLE * np.linalg.norm(y[linked]):
        while chosen and dfs[chosen] < 0.8 * size:
            chosen -= 1
    # A field that is rough but not one sensor's, such as a blink's around the eye, is kept.
    if of_pulses and np.max(y**2) < _ONE_SENSOR * (y @ y):
        while chosen and maps[chosen] @ y < _FAITHFUL * np.linalg.norm(y):
            chosen -= 1
    return float(alphas[chosen])
