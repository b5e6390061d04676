"""An exact, monotone active-set method for  min ½xᵀSx − yᵀx + Σ tᵢ|xᵢ|  with a banded S.

Each step solves the linear system on the current support and signs, and moves towards that
solution by an exact line search, so the objective always falls and no cycle is possible. Runs of
support that the band does not connect are independent, and each is iterated only while it moves.
In a long run, the places where signs change are first settled one by one, with the rest held fixed.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import BoolArray, FloatArray, IntArray
from .banded import factorize, substitute
from .compiled import inlined, kernel

Signs = NDArray[np.int8]

# A zero is released only if its gradient exceeds the threshold by more than rounding.
_RELEASE_MARGIN = 1.0 + 1e-11
_EAGER_PASSES = 25
# What to do with a span: whole runs, windows of runs, or whole runs after windows.
_RUNS, _WINDOWS, _RECHECK = 0, 1, 2


@kernel
def descend(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    budget: float,
    negligible: float,
    reach: int,
) -> bool:
    """Move `x` to the minimiser; False if that takes more than `budget` rows of factorisation.

    A run is left alone once the mean square of its steps is below `negligible`. `reach` is about
    how many entries away a change is still felt; it affects only the time taken.
    """
    size = y.size
    width = bands.shape[1] - 1
    signs = np.empty(size, np.int8)
    unsettled = np.empty(size, np.bool_)
    for i in range(size):
        signs[i] = (x[i] > 0) - (x[i] < 0)
        unsettled[i] = x[i] != 0
    index = np.empty(size, np.intp)
    target = np.empty(size)
    factor = np.empty((size, width + 1))
    spans = [(0, size, _RUNS, True)]
    spent = 0
    windowed_from, windowed_to = size, 0
    while spans:
        position, end, task, may_release = spans.pop()
        if task == _RECHECK:
            position, end = min(position, windowed_from), max(end, windowed_to)
            windowed_from, windowed_to, task = size, 0, _RUNS
            for i in range(position, end):
                unsettled[i] = x[i] != 0
        if may_release:
            _release(bands, y, thresholds, x, nonnegative, position, end, signs, unsettled)
        while position < end:
            if not unsettled[position]:
                position += 1
                continue
            limit = size if task == _RUNS else reach
            first = _end_of_run(signs, unsettled, position, -1, width, limit)
            position = _end_of_run(signs, unsettled, position, 1, width, limit) + 1
            moves = False
            for i in range(first, position):
                moves |= unsettled[i] and x[i] != 0
                unsettled[i] = False

            # Solve, dropping released entries that would leave zero on the wrong side.
            consistent = False
            while not consistent:
                count = _solve(
                    bands, y, thresholds, x, signs, first, position, index, factor, target
                )
                spent += count
                consistent = True
                crossings = released = 0
                distance = 0.0
                for j in range(count):
                    i = index[j]
                    released += x[i] == 0
                    distance += (target[j] - x[i]) ** 2
                    if target[j] * signs[i] <= 0:
                        crossings += 1
                        if x[i] == 0:
                            signs[i] = 0
                            consistent = False

            goes_on = (moves or released > 0) and distance >= negligible * count
            long = position - first > 4 * reach
            around = max(first - width, 0), min(position + width, size)
            if crossings == 0:
                for j in range(count):
                    x[index[j]] = target[j]
            else:
                for j in range(count):
                    crosses = target[j] * signs[index[j]] <= 0
                    unsettled[index[j]] = goes_on and (crosses or not long)
                _line_search(factor, index[:count], target, thresholds, x, nonnegative, crossings)
                for i in index[:count]:
                    signs[i] = (x[i] > 0) - (x[i] < 0)
            if goes_on and long and crossings and task == _RUNS:
                spans.append((around[0], around[1], _RECHECK, True))
                spans.append((around[0], around[1], _WINDOWS, True))
            elif goes_on:
                spans.append((around[0], around[1], task, True))
                # Releasing at every step is quickest, but with a wide band it can zigzag. Waiting
                # for the minimum on the current signs cannot.
                if crossings and spent > _EAGER_PASSES * size:
                    spans.append((around[0], around[1], task, False))
            if task == _WINDOWS:
                windowed_from, windowed_to = (
                    min(windowed_from, around[0]),
                    max(windowed_to, around[1]),
                )
            if spent > budget:
                return False
    return True


@inlined
def _release(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    first: int,
    end: int,
    signs: Signs,
    unsettled: BoolArray,
) -> None:
    """Give a sign to each zero in [first, end) that the gradient pulls past its threshold."""
    width = bands.shape[1] - 1
    for i in range(first, end):
        if signs[i] != 0:
            continue
        pull = y[i]
        if width == 2 and 2 <= i < y.size - 2:
            pull -= bands[i, 1] * x[i - 1] + bands[i + 1, 1] * x[i + 1]
            pull -= bands[i, 2] * x[i - 2] + bands[i + 2, 2] * x[i + 2]
        else:
            for k in range(1, min(width, i) + 1):
                pull -= bands[i, k] * x[i - k]
            for k in range(1, min(width, y.size - 1 - i) + 1):
                pull -= bands[i + k, k] * x[i + k]
        if (pull if nonnegative else abs(pull)) > thresholds[i] * _RELEASE_MARGIN:
            signs[i] = 1 if pull > 0 else -1
            unsettled[i] = True


@inlined
def _solve(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    signs: Signs,
    first: int,
    end: int,
    index: IntArray,
    factor: FloatArray,
    target: FloatArray,
) -> int:
    """Fill `index`, `factor` and `target` for the support in [first, end); return its size."""
    count = 0
    for i in range(first, end):
        if signs[i] != 0:
            index[count] = i
            target[count] = y[i] - thresholds[i] * signs[i]
            count += 1
    # Entries beyond a window are held where they are.
    width = bands.shape[1] - 1
    for j in range(min(width, count)):
        i = index[j]
        for outside in range(max(i - width, 0), first):
            target[j] -= bands[i, i - outside] * x[outside]
        i = index[count - 1 - j]
        for outside in range(end, min(i + width + 1, y.size)):
            target[count - 1 - j] -= bands[outside, outside - i] * x[outside]
    factorize(bands, index[:count], factor)
    substitute(factor, target[:count])
    return count


@inlined
def _end_of_run(
    signs: Signs, unsettled: BoolArray, start: int, direction: int, width: int, limit: int
) -> int:
    """The last of the support that is connected to `start`, at most `limit` past a change."""
    last = changed = start
    i = start + direction
    while limit >= signs.size and 0 <= i < signs.size and signs[i] != 0:  # the common case, fast
        last = changed = i
        i += direction
    while 0 <= i < signs.size and abs(i - last) <= width and abs(i - changed) <= limit:
        if signs[i] != 0:
            last = i
        if unsettled[i]:
            changed = i
        i += direction
    return last


@kernel
def _line_search(
    factor: FloatArray,
    index: IntArray,
    target: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    crossings: int,
) -> None:
    """Move `x` to the lowest point between it and `target`, which is overwritten."""
    count = index.size
    width = factor.shape[1] - 1
    kinks = np.empty(crossings)
    entries = np.empty(crossings, np.intp)
    found = 0
    for j in range(count):
        now = x[index[j]]
        if (now > 0 and target[j] <= 0) or (now < 0 and target[j] >= 0):
            kinks[found] = now / (now - target[j])
            entries[found] = j
            found += 1
        target[j] -= now
    curvature = 0.0  # through the factor: a sum of squares, so nothing cancels at large α
    for j in range(count):
        term = target[j]
        for k in range(1, min(width, count - 1 - j) + 1):
            term += factor[j + k, k] * target[j + k]
        curvature += factor[j, 0] * term * term

    # The slope is curvature · (step − 1) plus a jump at each sign change that has been passed.
    step = 1.0
    stopped_at = -1
    for _ in range(found):
        nearest = 0
        for k in range(found):
            if kinks[k] < kinks[nearest]:
                nearest = k
        if step < kinks[nearest]:
            break
        j = entries[nearest]
        step -= 2 * thresholds[index[j]] * abs(target[j]) / curvature
        if nonnegative or not step > kinks[nearest]:
            step, stopped_at = kinks[nearest], j
            break
        kinks[nearest] = np.inf
    for j in range(count):
        moved = x[index[j]] + step * target[j]
        x[index[j]] = 0.0 if j == stopped_at or (nonnegative and moved < 0) else moved
