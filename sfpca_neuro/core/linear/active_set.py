"""An exact, monotone active-set method for  min ½xᵀSx − yᵀx + Σ tᵢ|xᵢ|  with a banded S.

Each step solves the linear system on the current support and signs, and moves towards that
solution by an exact line search, so the objective always falls and no cycle is possible. Runs of
support that the band does not connect are independent, and each is iterated only while it moves.
In a long run, the places where signs change are first settled one by one, with the rest held fixed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import BoolArray, FloatArray, IntArray
from .banded import factorize, substitute
from .compiled import kernel, subroutine

Signs = NDArray[np.int8]

# A zero is released only if its gradient exceeds the threshold by more than rounding.
_RELEASE_MARGIN = 1.0 + 1e-11
_EAGER_PASSES = 25
_COLD_LEAPS = 3
_SPARE_SPANS = 1000  # on the stack, beyond one for each entry
# What to do with a span: whole runs, windows of runs, or whole runs after windows.
_RUNS, _WINDOWS, _RECHECK = 0, 1, 2


def descend(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    budget: float,
    negligible: float,
    reach: int,
    may_leap: bool,
) -> bool:
    """Move `x` to the minimiser; False if that takes more than `budget` rows of factorisation.

    A run is left alone once the mean square of its steps is below `negligible`. `reach` is about
    how many entries away a change is still felt; it affects only the time taken. So does
    `may_leap`: a leap solves all runs at once, and leaves few of them to be settled by steps.
    """
    size = y.size
    positive, negative = x > 0.0, x < 0.0
    signs, unsettled = positive.view(np.int8) - negative.view(np.int8), positive | negative
    index, target, factor = np.empty(size, np.intp), np.empty(size), np.empty(bands.shape)
    is_cold = not np.count_nonzero(unsettled)
    for _ in range(may_leap * (_COLD_LEAPS if is_cold else 1)):
        if is_cold:
            _release(bands, y, thresholds, x, nonnegative, 0, size, signs, unsettled)
        count = _gather(y, thresholds, signs, 0, size, index, target)
        factorize(bands, index, count, factor)
        substitute(factor, count, target)
        unsettled.fill(False)
        _leap(index, count, target, bands.shape[1] - 1, x, signs, unsettled)
    spans = np.empty((size + _SPARE_SPANS, 4), np.intp)
    work = spans, signs, unsettled, index, target, factor, np.empty(size), np.empty(size, np.intp)
    return _descend(bands, y, thresholds, x, nonnegative, budget, negligible, reach, *work)


@kernel
def _leap(
    index: IntArray,
    count: int,
    target: FloatArray,
    width: int,
    x: FloatArray,
    signs: Signs,
    unsettled: BoolArray,
) -> None:
    """Go all the way to `target`, but drop the entries that change sign and unsettle their runs."""
    for j in range(count):
        i = index[j]
        x[i] = target[j]
        if target[j] * signs[i] <= 0:
            x[i] = signs[i] = 0
            for near in range(max(i - width, 0), min(i + width + 1, x.size)):
                unsettled[near] = signs[near] != 0


@kernel
def _descend(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    budget: float,
    negligible: float,
    reach: int,
    spans: IntArray,
    signs: Signs,
    unsettled: BoolArray,
    index: IntArray,
    target: FloatArray,
    factor: FloatArray,
    kinks: FloatArray,
    entries: IntArray,
) -> bool:
    size = y.size
    width = bands.shape[1] - 1
    depth = _push(spans, 0, 0, size, _RUNS, True)
    spent = 0
    windowed_from, windowed_to = size, 0
    while depth:
        depth -= 1
        position, end, task = spans[depth, 0], spans[depth, 1], spans[depth, 2]
        if task == _RECHECK:
            position, end = min(position, windowed_from), max(end, windowed_to)
            windowed_from, windowed_to, task = size, 0, _RUNS
            for i in range(position, end):
                unsettled[i] = x[i] != 0
        if spans[depth, 3]:
            _release(bands, y, thresholds, x, nonnegative, position, end, signs, unsettled)
        while True:
            position = _next_unsettled(unsettled, position, end)
            if position >= end:
                break
            limit = size if task == _RUNS else reach
            first = _end_of_run(signs, unsettled, position, -1, width, limit)
            position = _end_of_run(signs, unsettled, position, 1, width, limit) + 1
            moves = False
            for i in range(first, position):
                moves |= unsettled[i] & (x[i] != 0)
                unsettled[i] = False

            # Solve, dropping released entries that would leave zero on the wrong side.
            consistent = False
            while not consistent:
                count = _gather(y, thresholds, signs, first, position, index, target)
                if task == _WINDOWS:
                    _hold_outside(bands, x, first, position, index, count, target)
                factorize(bands, index, count, factor)
                substitute(factor, count, target)
                spent += count
                consistent = True
                crossings = released = 0
                distance = 0.0
                for j in range(count):
                    i = index[j]
                    now, new = x[i], target[j]
                    released += now == 0
                    distance += (new - now) * (new - now)
                    if new * signs[i] <= 0:
                        crossings += 1
                        if now == 0:
                            signs[i] = 0
                            consistent = False

            goes_on = (moves or released > 0) and distance >= negligible * count
            long = position - first > 4 * reach
            low, high = max(first - width, 0), min(position + width, size)
            if crossings == 0:
                for j in range(count):
                    x[index[j]] = target[j]
            else:
                for j in range(count):
                    i = index[j]
                    unsettled[i] = goes_on and (target[j] * signs[i] <= 0 or not long)
                _line_search(
                    factor, index, count, target, kinks, entries, thresholds, x, signs, nonnegative
                )
            if goes_on and long and crossings and task == _RUNS:
                depth = _push(spans, depth, low, high, _RECHECK, True)
                depth = _push(spans, depth, low, high, _WINDOWS, True)
            elif goes_on:
                depth = _push(spans, depth, low, high, task, True)
                # Releasing at every step is quickest, but with a wide band it can zigzag. Waiting
                # for the minimum on the current signs cannot.
                if crossings and spent > _EAGER_PASSES * size:
                    depth = _push(spans, depth, low, high, task, False)
            if depth > len(spans) - 2:  # no room for more: one span stands for them all
                depth = _push(spans, 0, 0, size, _RECHECK, True)
            if task == _WINDOWS:
                windowed_from, windowed_to = min(windowed_from, low), max(windowed_to, high)
            if spent > budget:
                return False
    return True


@subroutine
def _push(spans: IntArray, depth: int, first: int, end: int, task: int, may_release: bool) -> int:
    """Put a span on the stack; return the new depth."""
    spans[depth, 0], spans[depth, 1] = first, end
    spans[depth, 2], spans[depth, 3] = task, may_release
    return depth + 1


@kernel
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
            for other in range(max(i - width, 0), min(i + width + 1, y.size)):
                if x[other] != 0:
                    pull -= bands[max(i, other), abs(i - other)] * x[other]
        if (pull if nonnegative else abs(pull)) > thresholds[i] * _RELEASE_MARGIN:
            signs[i] = 1 if pull > 0 else -1
            unsettled[i] = True


@kernel
def _gather(
    y: FloatArray,
    thresholds: FloatArray,
    signs: Signs,
    first: int,
    end: int,
    index: IntArray,
    target: FloatArray,
) -> int:
    """Write the support in [first, end) and its right-hand side; return its size."""
    count: Any = np.intp(0)  # a literal 0 would have each kernel that takes it compiled twice
    for i in range(first, end):
        index[count] = i  # overwritten unless it counts, which is quicker than a branch
        target[count] = y[i] - thresholds[i] * signs[i]
        count += signs[i] != 0
    return count


@subroutine
def _hold_outside(
    bands: FloatArray,
    x: FloatArray,
    first: int,
    end: int,
    index: IntArray,
    count: int,
    target: FloatArray,
) -> None:
    """Take from the right-hand side the pull of the entries beyond a window, which stay put."""
    width = bands.shape[1] - 1
    for j in range(count):
        i = index[j]
        if i - width < first or i + width >= end:
            for other in range(max(i - width, 0), min(i + width + 1, x.size)):
                if not first <= other < end:
                    target[j] -= bands[max(i, other), abs(i - other)] * x[other]


@subroutine
def _next_unsettled(unsettled: BoolArray, i: int, end: int) -> int:
    while i < end and not unsettled[i]:
        i += 1
    return i


@subroutine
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


@subroutine
def _line_search(
    factor: FloatArray,
    index: IntArray,
    count: int,
    target: FloatArray,
    kinks: FloatArray,
    entries: IntArray,
    thresholds: FloatArray,
    x: FloatArray,
    signs: Signs,
    nonnegative: bool,
) -> None:
    """Move `x` to the lowest point between it and `target`, which is overwritten."""
    width = factor.shape[1] - 1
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
        i = index[j]
        moved = x[i] + step * target[j]
        if j == stopped_at or (nonnegative and moved < 0):
            moved = 0.0
        x[i], signs[i] = moved, (moved > 0) - (moved < 0)
