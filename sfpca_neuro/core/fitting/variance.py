"""Explained variance of components that are not orthogonal.

In: maps uₖ, sources sₖ and the data's projections on the maps. Out: (‖Rₖ₋₁‖² − ‖Rₖ‖²) / ‖X‖² for
each, with Rₖ = X − Σ_{j≤k} uⱼsⱼᵀ.
"""

import numpy as np

from ..arrays import FloatArray


def explained_variance_ratio(
    total: float, projections: FloatArray, maps: FloatArray, sources: FloatArray
) -> FloatArray:
    """The fall in ‖X − Σ map·source‖² as each component is added, over `total` = ‖X‖².

    `maps` is (n, K); `sources` and `projections` = mapsᵀX are (K, p). Overlap is charged to the
    later component, so the ratios sum to the share that all of them explain together.
    """
    overlap = (maps.T @ maps) * (sources @ sources.T)
    fitted = np.einsum("kp,kp->k", projections, sources)
    fall = 2 * fitted - np.diag(overlap) - 2 * np.tril(overlap, -1).sum(axis=1)
    return fall / total if total else np.zeros_like(fall)
