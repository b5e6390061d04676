"""A sample of a long time course that is enough to tune on.

In: y. Out: some blocks of it, and their Ω. The blocks are ranked by their peak, and the ranks that
are taken grow geometrically.
"""

import numpy as np

from ..arrays import FloatArray
from ..linear.chain import Chain
from ..linear.smoothing import Roughness
from ..penalties.adaptive import AdaptiveLasso
from ..penalties.lasso import Lasso
from ..side import CheckedSide
from . import paper_constants
from .noise import correlation_length

# Block sizes, which bound the time that tuning takes.
_BLOCKS, _SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 640, 4096


def spread_of_blocks(side: CheckedSide, y: FloatArray) -> tuple[FloatArray, Roughness]:
    """Blocks of all heights, but more of the highest so that rare pulses are seen; and their Ω.

    All of y is returned if it is short, or if the penalty refers to particular entries.
    """
    chain = side.roughness.chain
    same_everywhere = isinstance(side.penalty, Lasso | AdaptiveLasso)
    if chain is None or not same_everywhere or y.size <= _BLOCKS * _SHORTEST_BLOCK:
        return y, side.roughness
    wanted = paper_constants.TUNING_BLOCK_LENGTH * correlation_length(y, side.roughness)
    block = int(np.clip(wanted, _SHORTEST_BLOCK, _LONGEST_BLOCK))
    if y.size <= _BLOCKS * block:
        return y, side.roughness
    counts = -(-chain.lengths // block)
    segment = np.repeat(np.arange(counts.size), counts)
    within = np.arange(segment.size) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = chain.starts[segment] + within * chain.lengths[segment] // counts[segment]
    lengths = np.diff(starts, append=y.size)
    strongest_first = np.argsort(-np.maximum.reduceat(np.abs(y), starts))
    steps = np.arange(round(_BLOCKS * block / lengths.mean()))
    ranks = steps + (starts.size - steps.size + 1) ** (steps / steps.size) - 1
    kept = np.zeros(starts.size, bool)
    kept[strongest_first[ranks.astype(np.intp)]] = True
    return y[np.repeat(kept, lengths)], Roughness(Chain(lengths[kept], chain.order))
