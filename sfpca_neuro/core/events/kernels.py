"""The loops over every sample that the search and the read-out repeat most."""

from numba import uintp

from ..arrays import IntArray, RealArray
from ..linear.compiled import kernel

_FLOOR = 2e-12  # so that an energy can always be divided by


@kernel
def fill_envelopes(traces: RealArray, squares: RealArray, energy: RealArray) -> None:
    """The energy of traces (S, 2, T), weighted ¼, ½, ¼ in time. `squares` are T + 2 zeros."""
    for row in range(len(traces)):
        real, imaginary, out = traces[row, 0], traces[row, 1], energy[row]
        for t in range(out.size):
            squares[t + 1] = real[t] * real[t] + imaginary[t] * imaginary[t]
        for t in range(out.size):
            middle = squares[t + 1]
            out[t] = 0.25 * (squares[t] + middle + middle + squares[t + 2]) + _FLOOR
        # Each end has one neighbour, and counts as little as if it had none.
        out[0] -= 0.25 * squares[1]
        out[-1] -= 0.25 * squares[-2]


@kernel
def shrink(traces: RealArray, energy: RealArray, thresholds: RealArray) -> None:
    """Scale traces (S, 2, T) by the share of their `energy` that exceeds each one's threshold."""
    for row in range(len(traces)):
        real, imaginary, own, level = traces[row, 0], traces[row, 1], energy[row], thresholds[row]
        for t in range(own.size):
            above = own[t] if own[t] > level else level
            gain = (above - level) / above
            real[t] *= gain
            imaginary[t] *= gain


@kernel
def pool(energy: RealArray, cell_of: IntArray, pooled: RealArray) -> None:
    """Raise each cell of `pooled` to the highest `energy` of its samples."""
    for row in range(len(energy)):
        own, out = energy[row], pooled[row]
        for t in range(own.size):
            cell = cell_of[t]
            out[cell] = own[t] if own[t] > out[cell] else out[cell]


@kernel
def correlate(padded: RealArray, taps: RealArray, out: RealArray) -> None:
    """Add Σ taps[k] · padded[t + k] to out[t]. The taps come in fours, which share their loads."""
    for k in range(0, taps.size, 4):
        a, b, c, d = taps[k], taps[k + 1], taps[k + 2], taps[k + 3]
        for t in range(out.size):
            # Unsigned, an index needs no check for wrapping, and the loop runs in vectors.
            near = a * padded[uintp(t + k)] + b * padded[uintp(t + k + 1)]
            out[t] += near + c * padded[uintp(t + k + 2)] + d * padded[uintp(t + k + 3)]
