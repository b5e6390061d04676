"""Roughness operators Ω: positions or shapes in, sparse matrices out."""

from .sensors import sensor_operator
from .temporal import half_gain_alpha, half_gain_frequency, temporal_operator
from .voxels import voxel_operator

__all__ = [
    "half_gain_alpha",
    "half_gain_frequency",
    "sensor_operator",
    "temporal_operator",
    "voxel_operator",
]
