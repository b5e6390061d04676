"""The variance that sources explain in a recording, by channel type."""

import numpy as np

from ..adapters.sensors.matrix import Selection, read_matrix
from ..models.sensor.reading import Sources
from ..models.sensor.state import SensorFit


def variance_by_type(fit: SensorFit, sources: Sources, components: list[int]) -> dict[str, float]:
    """1 − ‖X − maps · sources‖² / ‖X‖², with X median-centred and outside BAD spans."""
    selection = Selection(reject_by_annotation=fit.selection.reject_by_annotation)
    data = read_matrix(sources.recording, selection).data
    courses = sources.data[components][:, sources.good]
    total, left = np.empty((2, len(data)))
    for row, weights in enumerate(fit.maps[fit.order][:, components]):
        centred = data[row] - np.median(data[row])
        total[row], left[row] = np.sum(centred**2), np.sum((centred - weights @ courses) ** 2)
    types = np.array(fit.ch_types)[fit.order]
    sums = {kind: (total[types == kind].sum(), left[types == kind].sum()) for kind in fit.ch_types}
    return {kind: float(1 - rest / whole) if whole else 0.0 for kind, (whole, rest) in sums.items()}
