"""Penalties that keep or drop whole groups of entries."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray, IntArray
from .base import Jacobian, StructuredPenalty, soft_threshold
from .checks import check_between, check_length, checked_weights
from .freedom import curved_trace

if TYPE_CHECKING:
    from ..linear.smoothing import Roughness, Smoother


@dataclass(frozen=True, eq=False)
class GroupLasso(StructuredPenalty):
    """Set whole groups of entries to zero.

    P(x) = Σ w_g‖x_g‖₂ over disjoint groups g.

    The degrees of freedom are tr (S + λ∇²P)⁻¹ on the support, the divergence of the solution.

    Parameters
    ----------
    groups : array-like of shape (size,), int or None
        A label for each entry, or the length of consecutive blocks, which start anew in each
        segment. By default each segment of the operator, such as an epoch, is a group.
    weights : array-like of shape (n_groups,), optional
        Positive, in the order of the sorted labels. One by default; the square root of its size
        puts each group on an equal footing under noise.
    nonnegative : bool
        Confine x to x ≥ 0.
    """

    groups: ArrayLike | None = None
    weights: ArrayLike | None = field(default=None, kw_only=True)
    nonnegative: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        name = type(self).__name__
        if isinstance(self.groups, Integral):
            check_between(self.groups, 0, np.inf, "The block length", name)
        elif self.groups is not None:
            try:
                labels = np.array(self.groups)
            except ValueError:  # ragged: lists of members, perhaps
                labels = np.empty((0, 0))
            labels = labels.astype(str) if labels.dtype == object else labels
            if labels.ndim != 1 or (labels.dtype.kind == "f" and np.isnan(labels).any()):
                raise ValueError(
                    f"groups of {name} must be one label for each entry, a whole block length "
                    "or None."
                )
            object.__setattr__(self, "groups", labels)
        if self.weights is not None:
            weights = checked_weights(self.weights, name)
            if not weights.all():
                raise ValueError(f"The weights of {name} must be positive.")
            object.__setattr__(self, "weights", weights)

    def bind(self, roughness: "Roughness") -> Self:
        labels = self.groups
        if labels is None:
            labels = roughness.segments
            if np.ptp(labels) == 0:
                return self
        elif isinstance(labels, Integral):
            labels = _blocks(roughness.segments, int(labels))
        bound = replace(self, groups=labels)
        bound._layout(roughness.size)
        return bound

    def value(self, x: FloatArray) -> float:
        labels, weights = self._layout(x.size)
        grouped = weights @ np.sqrt(np.bincount(labels, x * x))
        return float((1 - self._l1_share) * grouped + self._l1_share * np.abs(x).sum())

    def prox(self, z: FloatArray, threshold: float) -> FloatArray:
        shrunk, _, lost = self._shrink(z, threshold)
        return shrunk * (1 - lost) + 0.0  # adding zero clears the sign of −0

    def lambda_max(self, y: FloatArray) -> float:
        # Refused here rather than in `bind`: a fitted model may well be applied to one epoch.
        if self.groups is None:
            name = type(self).__name__
            raise ValueError(
                f"{name} groups by segment (epoch) by default, and this side has only one. "
                f"Pass {name}(groups), with a label for each entry or a block length."
            )
        return super().lambda_max(y)

    def jacobian(self, z: FloatArray, threshold: float) -> Jacobian:
        shrunk, norms, lost = self._shrink(z, threshold)
        loadings = np.sqrt(lost) * (lost < 1) * shrunk / norms
        free = shrunk != 0 if self._l1_share or self.nonnegative else True
        return (1 - lost) * free, self._layout(z.size)[0], loadings

    def df(self, x: FloatArray, lam: float, smoother: "Smoother") -> float:
        labels, weights = self._layout(x.size)
        norms = np.sqrt(np.bincount(labels, x * x))
        norms[norms == 0] = np.inf
        # Beyond the cap a group can only move along itself, and rounding would swamp that.
        curvature = np.minimum(lam * (1 - self._l1_share) * weights / norms, 1e12)[labels]
        relief = labels, np.sqrt(curvature) * x / norms[labels]
        return curved_trace(x, curvature, smoother, relief)

    @property
    def _l1_share(self) -> float:
        return 0.0

    @cached_property
    def _labels(self) -> IntArray:
        return np.unique(np.asarray(self.groups), return_inverse=True)[1]

    def _layout(self, size: int) -> tuple[IntArray, FloatArray]:
        """The group of each entry, counted from zero, and the weight of each group."""
        name = type(self).__name__
        if self.groups is None or isinstance(self.groups, Integral):
            labels = np.arange(size) // int(self.groups or size)
        else:
            labels = self._labels
            check_length(labels.size, size, "group labels", name)
        count = labels.max() + 1
        weights = np.ones(count) if self.weights is None else np.asarray(self.weights, dtype=float)
        if weights.size != count:
            raise ValueError(f"{name} has {weights.size} weights for {count} groups.")
        return labels, weights

    def _shrink(self, z: FloatArray, threshold: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For each entry: its value after the ℓ1 step, its group's norm, and the share lost."""
        labels, weights = self._layout(z.size)
        shrunk = soft_threshold(z, threshold * self._l1_share, self.nonnegative)
        norms = np.sqrt(np.bincount(labels, shrunk * shrunk))
        cut = threshold * (1 - self._l1_share) * weights
        lost = np.divide(cut, norms, out=np.ones_like(cut), where=norms > cut)
        return shrunk, np.where(norms > 0, norms, 1)[labels], lost[labels]


@dataclass(frozen=True, eq=False)
class SparseGroupLasso(GroupLasso):
    """Set whole groups to zero, and single entries in the other groups.

    P(x) = r Σ|xᵢ| + (1 − r) Σ w_g‖x_g‖₂: few groups, and few entries in each.

    Parameters
    ----------
    groups, weights, nonnegative
        As for `GroupLasso`, and so are the degrees of freedom.
    l1_ratio : float
        r, strictly between 0 and 1.
    """

    l1_ratio: float = field(default=0.5, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_between(self.l1_ratio, 0, 1, "l1_ratio", "SparseGroupLasso")

    @property
    def _l1_share(self) -> float:
        return self.l1_ratio


def _blocks(segments: IntArray, length: int) -> IntArray:
    """Labels of consecutive blocks, none of which spans two segments."""
    index = np.arange(segments.size)
    joins = np.diff(segments, prepend=-1) != 0
    within = index - np.maximum.accumulate(np.where(joins, index, 0))
    return np.cumsum(within % length == 0) - 1
