"""A generalised sidelobe canceller (Griffiths and Jim 1982): a beamformer with a memory.

In: a trace y, and traces B that are blind to its events. Out: short filters g that minimise
‖y − Σ gᵣ * Bᵣ‖² between the events. The background has another covariance at each frequency, and
waves that travel, so they cancel what one spatial filter cannot.
"""

import numpy as np

from ..arrays import FloatArray, IntArray, RealArray
from ..tuning import event_constants as constants
from .segments import Segments

_MOST_SAMPLES = 20_000


def fit_canceller(
    y: RealArray, blind: RealArray, weights: RealArray, segments: Segments, step: int, reach: int
) -> FloatArray:
    """Centred taps (R, lags), `step` samples apart, from samples with these `weights`.

    They span `reach` samples on either side, or as many as there are data for.
    """
    samples: IntArray = step * np.flatnonzero(weights[::step])
    affordable = samples.size / constants.SAMPLES_PER_DIRECTION / max(len(blind), 1)
    half = step * int(max(min(np.ceil(reach / step), (affordable - 1) / 2), 0))
    taps = np.zeros((len(blind), 2 * half + 1))
    samples = samples[:: 1 + samples.size // _MOST_SAMPLES]
    if not taps.size or not samples.size:
        return taps
    lagged = blind.take(segments.around(samples, half)[:, ::-step].T, axis=1) * weights[samples]
    lagged = lagged.reshape(-1, samples.size)
    gram = (lagged @ lagged.T).astype(float)
    gram += (constants.SHRINKAGE * np.trace(gram) / len(gram) + 1e-30) * np.eye(len(gram))
    solution = np.linalg.solve(gram, lagged @ (y[samples] * weights[samples]))
    taps[:, ::step] = solution.reshape(len(blind), -1)
    return taps
