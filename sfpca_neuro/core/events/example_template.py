"""The matched filter for brief events, from a few examples.

In: the examples' first times and spans. Out: a `Source`. With Z the data whitened in time and
space, it alternates two steps: the leading singular pair u·hᵀ of the events' average in Z; and the
events, as the peaks of h ⋆ uᵀZ. A `Guard` cancels from uᵀZ the background that the other directions
predict, and discounts the moments at which they are disturbed.
"""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, IntArray, RealArray, between_zeros, median
from ..tuning import event_constants as constants
from .alignment import are_right, tallest
from .bands import robust_whitening, unwhitened, window_of
from .canceller import fit_canceller
from .detection import Guard, MatchedFilter
from .residual import Residual
from .response import Source
from .spectra import density_of, spread_of
from .templates import even_odds

_ROUNDS = 4
_MOST_GUARDS = 24


def template_from_examples(
    residual: Residual, peaks: IntArray, spans: IntArray, high: float, seconds: float
) -> Source:
    """For events that last these `seconds`, and were seen in a band that ends at `high` Hz."""
    segments, frequencies, rate = residual.segments, residual.frequencies, residual.segments.rate
    low_pass = window_of(frequencies[1:-1], -high / 3, 4 * high / 3)
    gains = between_zeros(low_pass + 1e-6) * residual.density() ** -0.5
    data, flattening = residual.filtered(gains), segments.taps(frequencies, gains)
    whitener, _ = robust_whitening(data, 2 * high * segments.size / rate, residual.rank)
    Z = whitener.astype(np.float32) @ data
    step = max(int(rate / (8 * high / 3)), 1)
    for turn in range(_ROUNDS):
        # More events can show more of the waveform.
        half = max(round(min((2 + turn) * seconds, constants.LONGEST_REACH) * rate), 2)
        direction, _, error = _leading_pair(Z[:, segments.around(peaks, half)])
        # The loudest axes of the background, less what they hold of the events.
        axes = np.eye(len(Z))[:, :_MOST_GUARDS] - np.outer(direction, direction[:_MOST_GUARDS])
        others = axes.T.astype(np.float32) @ Z
        energy = Guard.energy(np.einsum("ij,ij->j", others, others), segments)
        level = float(np.quantile(energy, 0.8)) + 1e-6
        weights = np.sqrt(level / np.maximum(energy, level)) * (residual.weights > 0)
        weights[segments.around(peaks, half)] = 0
        y = direction @ Z
        canceller = fit_canceller(y, others, weights, segments, step, round(2 * seconds * rate))
        guard = Guard(len(others), flattening, rate, level, canceller)
        y = guard.cancelled(y, others, segments)
        matched = _matched(y, peaks, half, low_pass, residual)
        output = segments.convolve(y, matched) * guard.gain_at(energy)
        examples = tallest(output, spans)
        examples = examples[are_right(output[examples])]
        # The examples may be the clearest events, so the others have their say too.
        typical = max(median(output[examples]) + median(np.abs(output[peaks])), 1e-30) / 2
        threshold = even_odds(spread_of(output) / typical, len(spans), segments)
        found = segments.peaks(output, threshold * typical, constants.REFRACTORY)
        peaks = np.union1d(examples, found)
    maps, error = np.hsplit(unwhitened(whitener, np.column_stack([direction, error])), 2)
    size = np.linalg.norm(maps)
    filters = residual.inside(whitener.T @ np.column_stack([size * direction, axes]))
    traces, taps = residual.traces(filters), np.convolve(flattening, matched)
    guard = replace(guard, canceller=size * guard.canceller)
    detector = MatchedFilter(
        frequencies, taps / (typical * size), rate, threshold, constants.REFRACTORY, guard=guard
    )
    events = detector.detect(traces, segments)
    spatial = maps / size, filters[:, :1], error[:, 0] / size, traces[:1]
    return Source(*spatial, detector, traces, events, 0 * gains, guards=filters[:, 1:])


def _leading_pair(pieces: RealArray) -> tuple[RealArray, FloatArray, FloatArray]:
    """Of the average of events (n, E, lags): its direction and waveform, and the first's error."""
    energies = np.einsum("net,net->e", pieces, pieces) + 1e-30
    weights = np.minimum(median(energies) / energies, 1).astype(np.float32)
    taper = np.hanning(pieces.shape[-1] + 2)[1:-1]
    directions, sizes, waveforms = np.linalg.svd(weights @ pieces * taper, full_matrices=False)
    direction, waveform = directions[:, 0], waveforms[0]
    error = (weights * (-1) ** np.arange(weights.size)) @ pieces * taper @ waveform / sizes[0]
    return direction.astype(np.float32), waveform, error - direction * (direction @ error)


def _matched(
    y: RealArray, peaks: IntArray, half: int, low_pass: FloatArray, residual: Residual
) -> FloatArray:
    """The taps that whiten what the canceller left in `y`, and correlate it with its events."""
    segments = residual.segments
    density = density_of(y, segments, residual.edges)
    density += constants.SHRINKAGE * np.average(density, weights=low_pass + 1e-6) + 1e-30
    taps = segments.taps(residual.frequencies, between_zeros((low_pass + 1e-6) / density**0.5))
    pieces = segments.convolve(y, taps)[segments.around(peaks, half)]
    sign, waveform, _ = _leading_pair(pieces[None])
    return np.convolve(taps, sign * waveform[::-1])
