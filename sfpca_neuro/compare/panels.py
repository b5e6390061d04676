"""The components of any method, captioned for a side-by-side figure."""

from collections.abc import Sequence

import numpy as np

from .._names import component_name
from ..core.arrays import FloatArray
from ..viz.canvas import ACCENT, INK
from ..viz.panel import Panel
from ..viz.text import percent
from .pairs import Comparison, Components


def panel_of(
    components: Components,
    heading: str,
    color: str = INK,
    remarks: Sequence[str] | None = None,
    method: str = "",
) -> Panel:
    """Caption each component with its name, variance, and a remark or else its activity."""
    if remarks is None:
        active = np.mean(components.sources != 0, axis=1)
        remarks = [f"active {percent(share)} of the time" for share in active]
    captions = [
        f"{component_name(index, method or heading)}  ·  "
        f"{percent(variance)} of variance alone  ·  {remark}"
        for index, variance, remark in zip(
            components.indices, components.variance, remarks, strict=True
        )
    ]
    return Panel(components.maps, components.sources, captions, heading, color)


def paired_panels(comparison: Comparison) -> list[Panel]:
    """Ours, and their partners with maps in the same colours."""
    remarks = correlation_remarks(comparison.map_correlation, comparison.time_correlation)
    ours = panel_of(comparison.sfpca, "SFPCA")
    return [ours, panel_of(comparison.ica, comparison.method, ACCENT, remarks).with_signs_of(ours)]


def correlation_remarks(map_r: FloatArray, time_r: FloatArray) -> list[str]:
    """Say how well each component agrees with the one it was matched to."""
    return [f"map r = {a:.2f}, time r = {b:.2f}" for a, b in zip(map_r, time_r, strict=True)]
