"""The smoothness of a map, which many samples make look free of noise."""

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from . import choice_constants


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
        if errors and df < choice_constants.LEAST_MAP_DF * blocks:
            break
        smoothed = smoother.solve(y)
        missed = (y - smoothed)[linked] / (1 - smoother.leverages[linked])
        errors.append(float(np.linalg.norm(missed)))
        dfs.append(df)
        maps.append(smoothed / np.linalg.norm(smoothed))

    best = chosen = int(np.argmin(errors))
    most_error = (1 + choice_constants.PREDICTION_LOSS) * errors[best]
    for step in range(best + 1, len(errors)):
        if errors[step] > most_error or maps[step] @ maps[best] < 1 - choice_constants.MAP_TURN:
            break
        chosen = step
    size = np.count_nonzero(linked)
    predictable = errors[best] < choice_constants.UNPREDICTABLE_MAP * np.linalg.norm(y[linked])
    if predictable and size <= choice_constants.FEW_SENSORS * blocks:
        while chosen and dfs[chosen] < choice_constants.FEW_SENSORS_FREEDOM * size:
            chosen -= 1
    if of_pulses and np.max(y**2) < choice_constants.ONE_SENSOR_ENERGY * (y @ y):
        while chosen and maps[chosen] @ y < choice_constants.FAITHFUL_MAP * np.linalg.norm(y):
            chosen -= 1
    return float(alphas[chosen])
