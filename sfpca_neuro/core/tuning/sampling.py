"""A sample of a long time course that is enough to tune on."""

import numpy as np

from ..arrays import FloatArray
from ..linear.chain import Chain
from ..linear.smoothing import Roughness
from ..penalties.adaptive import AdaptiveLasso
from ..penalties.lasso import Lasso
from ..side import CheckedSide
from . import choice_constants
from .noise import correlation_length

_SHORTEST_BLOCK, _LONGEST_BLOCK = 640, 4096


def spread_of_blocks(side: CheckedSide, y: FloatArray) -> tuple[FloatArray, Roughness]:
    """Blocks of all heights, but more of the highest so that rare pulses are seen; and their Ω.

    All of y is returned if it is short, or if the penalty refers to particular entries.
    """
    chain, count = side.roughness.chain, choice_constants.TUNING_BLOCKS
    same_everywhere = isinstance(side.penalty, Lasso | AdaptiveLasso)
    if chain is None or not same_everywhere or y.size <= count * _SHORTEST_BLOCK:
        return y, side.roughness
    shortest = choice_constants.TUNING_BLOCK_LENGTH * correlation_length(y, side.roughness)
    wanted = max(y.size / 250, shortest)
    block = int(np.clip(wanted, _SHORTEST_BLOCK, _LONGEST_BLOCK))
    if y.size <= 1.5 * count * block:
        return y, side.roughness
    counts = -(-chain.lengths // block)
    segment = np.repeat(np.arange(counts.size), counts)
    within = np.arange(segment.size) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = chain.starts[segment] + within * chain.lengths[segment] // counts[segment]
    lengths = np.diff(starts, append=y.size)
    strongest_first = np.argsort(-np.maximum.reduceat(np.abs(y), starts))
    steps = np.arange(round(count * block / lengths.mean()))
    ranks = steps + (starts.size - steps.size) * (steps / steps.size) ** 3
    kept = np.zeros(starts.size, bool)
    kept[strongest_first[ranks.astype(np.intp)]] = True
    return y[np.repeat(kept, lengths)], Roughness(Chain(lengths[kept], chain.order))
