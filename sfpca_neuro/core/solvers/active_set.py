"""An exact, monotone active-set method for  min ½xᵀSx − yᵀx + Σ tᵢ|xᵢ|  with a banded S.

Each step solves the linear system on the current support and signs, and moves towards that
solution by an exact line search, so the objective always falls and no cycle is possible. Runs of
support that the band does not connect are independent, and each is iterated only while it moves.
"""

import numpy as np

from ..arrays import FloatArray, IntArray
from ..compiled import kernel
from .banded import factorize, row_product, substitute

# A zero is released only if its gradient exceeds the threshold by more than rounding.
_RELEASE_MARGIN = 1.0 + 1e-11


@kernel
def descend(
    bands: FloatArray,
    y: FloatArray,
    thresholds: FloatArray,
    x: FloatArray,
    nonnegative: bool,
    budget: float,
    negligible: float,
) -> bool:
    """Move `x` to the minimiser; False if that takes more than `budget` rows of factorisation.

    A run is left alone once the mean square of its steps is below `negligible`.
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
    spans = [(0, size)]
    while spans:
        position, end = spans.pop()
        for i in range(position, end):
            if signs[i] == 0:
                pull = y[i] - row_product(bands, x, i)
                if (pull if nonnegative else abs(pull)) > thresholds[i] * _RELEASE_MARGIN:
                    signs[i] = 1 if pull > 0 else -1
                    unsettled[i] = True
        while position < end:
            if not unsettled[position]:
                position += 1
                continue
            first = _end_of_run(signs, position, -1, width)
            position = _end_of_run(signs, position, 1, width) + 1
            moved = False
            for i in range(first, position):
                moved |= unsettled[i] and x[i] != 0
                unsettled[i] = False

            # Solve, dropping released entries that would leave zero on the wrong side.
            consistent = False
            while not consistent:
                count = 0
                for i in range(first, position):
                    if signs[i] != 0:
                        index[count] = i
                        target[count] = y[i] - thresholds[i] * signs[i]
                        count += 1
                factorize(bands, index[:count], factor)
                substitute(factor, target[:count])
                budget -= count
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
            if crossings == 0:
                for j in range(count):
                    x[index[j]] = target[j]
            else:
                _line_search(factor, index[:count], target, thresholds, x, nonnegative, crossings)
                for i in index[:count]:
                    signs[i] = (x[i] > 0) - (x[i] < 0)
                    unsettled[i] = x[i] != 0
            if distance < negligible * count:
                unsettled[first:position] = False
            elif moved or released:
                spans.append((max(first - width, 0), min(position + width, size)))
            if budget < 0:
                return False
    return True


@kernel
def _end_of_run(signs: np.ndarray, start: int, direction: int, width: int) -> int:
    """The last entry of the support that the band connects to `start` in one direction."""
    last = start
    i = start + direction
    while 0 <= i < signs.size and (i - last) * direction <= width:
        if signs[i] != 0:
            last = i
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
