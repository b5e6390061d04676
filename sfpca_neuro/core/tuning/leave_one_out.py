"""The smoothness of a map, which many samples make look free of noise.

In: a map y, its Ω and candidates for α. Out: the α with the least error of leave-one-out
cross-validation, Σ ((y − Hy)ᵢ / (1 − Hᵢᵢ))² with H = (I + αΩ)⁻¹.
"""

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness
from . import paper_constants


def leave_one_out_alpha(
    y: FloatArray, roughness: Roughness, alphas: FloatArray, *, of_pulses: bool
) -> float:
    """The α, among positive `alphas`, with which each entry is best predicted from the others.

    `of_pulses` says that y is the map of transients, which stand out only along that map.
    """
    linked = roughness.diagonal > 0
    blocks = roughness.n_linked_blocks
    errors: list[float] = []
    maps = []
    for alpha in alphas:
        smoother = roughness.smoother(alpha)
        df = smoother.dense_df - np.count_nonzero(~linked)
        if errors and df < paper_constants.LEAST_MAP_DF * blocks:
            break
        smoothed = smoother.solve(y)
        missed = (y - smoothed)[linked] / (1 - smoother.leverages[linked])
        errors.append(float(np.linalg.norm(missed)))
        maps.append(smoothed / np.linalg.norm(smoothed))

    chosen = int(np.argmin(errors))
    if of_pulses:
        while chosen and maps[chosen] @ y < paper_constants.FAITHFUL_MAP * np.linalg.norm(y):
            chosen -= 1
    return float(alphas[chosen])
