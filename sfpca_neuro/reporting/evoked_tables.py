"""A fitted EvokedSFPCA in rows and in words. Matplotlib is not loaded."""

import numpy as np

from ..operators.temporal import half_gain_frequency
from ..pipelines.evoked.state import EvokedFit
from ..viz.sensors.units import unit_of
from ..viz.table import Table


def parameter_table(fit: EvokedFit) -> Table:
    """A row for each component: when and where it is, how large, and what was chosen for it."""
    response, rows, shares = fit.response, [], fit.explained_variance_ratio
    for k, (name, channel) in enumerate(zip(fit.component_names, fit.peak_channels, strict=True)):
        active, unit = np.flatnonzero(response.courses[k]), unit_of(fit.ch_types[channel])
        alpha, sparsity = response.temporal_choices[k].tolist()
        rows.append(
            {
                "component": name,
                "p value": float(response.p_values[k]),
                "latency (ms)": 1e3 * float(fit.times[fit.peak_samples[k]]),
                "onset (ms)": 1e3 * float(fit.times[active[0]]),
                "offset (ms)": 1e3 * float(fit.times[active[-1]]),
                "peak channel": fit.info["ch_names"][channel],
                "peak": float(fit.gains[k]) * unit.factor,
                "unit": unit.symbol,
                "variance explained": float(shares[k]),
                "spatial smoothness": float(response.spatial_choices[k, 0]),
                "spatial sparsity": float(response.spatial_choices[k, 1]),
                "temporal smoothness": alpha,
                "half gain (Hz)": half_gain_frequency(alpha, fit.info["sfreq"]),
                "temporal sparsity": sparsity,
            }
        )
    return Table(rows)


def describe(fit: EvokedFit) -> str:
    count = fit.n_components
    return (
        f"{count} component{'s' * (count != 1)} of {fit.effect_name}: "
        f"{fit.used.sum()} {fit.noun}s × {fit.info['nchan']} channels × {fit.times.size} samples"
    )
