"""The sparsity penalties, for the `penalty` arguments of `sfpca` and of the estimators."""

from .core.penalties.adaptive import AdaptiveLasso
from .core.penalties.base import Penalty
from .core.penalties.concave import MCP, SCAD
from .core.penalties.fused import FusedLasso, SparseFusedLasso, TrendFilter
from .core.penalties.generalized import GeneralizedLasso
from .core.penalties.group import GroupLasso, SparseGroupLasso
from .core.penalties.lasso import Lasso, WeightedLasso
from .core.penalties.slope import Slope

__all__ = [
    "MCP",
    "SCAD",
    "AdaptiveLasso",
    "FusedLasso",
    "GeneralizedLasso",
    "GroupLasso",
    "Lasso",
    "Penalty",
    "Slope",
    "SparseFusedLasso",
    "SparseGroupLasso",
    "TrendFilter",
    "WeightedLasso",
]
