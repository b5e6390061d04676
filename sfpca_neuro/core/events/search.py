"""The blind search: directions along which a whitened band holds repeated events.

In: one band. Out: unit directions u in its whitened data Z, and the evidence of their events.
Each search is rank-one SFPCA of Z without smoothing: y = uᵀZ, v = y·max(0, 1 − t/e) with e the
local energy of y, and u = Zv / ‖Zv‖. All starts run together, as two matrix products a step.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.special import gammainccinv

from ..arrays import FloatArray, IntArray
from ..tuning import event_constants as constants
from .bands import Band, Single, huber_weights, power_of, shrunk_whitener
from .kernels import fill_envelopes, pool, shrink
from .segments import Segments

#: The change of a unit direction at which it rests: far less than the noise in it.
TOLERANCE = 0.02

_CELLS_PER_SPACING = 2
_QUANTILE_SAMPLES = 400
_N_PRINCIPAL = 3
_MOST_EVENTS = 200


@dataclass(frozen=True, eq=False)
class WhitenedBand:
    """`signals` are those of the band times `whitener`, each moment scaled down to `cap`.

    `loudness` is each moment's energy before that. Time is also cut into cells that all bands
    share, and `cell_of` gives that of each moment. Directions stay orthogonal to `taken`.
    """

    band: Band
    whitener: FloatArray
    signals: Single
    loudness: Single
    cap: float
    cell_of: IntArray
    n_cells: int
    taken: Single

    @classmethod
    def of(cls, band: Band, segments: Segments, rank: int) -> "WhitenedBand":
        """Whiten by a covariance in which loud moments count no more than ordinary ones."""
        count, weights = band.samples.size, np.ones(band.samples.size, np.float32)
        for _ in range(2):
            covariance = band.weighted_gram(weights) / count
            whitener, variances = shrunk_whitener(covariance, 2 * count, rank)
            signals = whitener.astype(np.float32) @ band.signals
            loudness = power_of(signals)
            weights, scale, cap = huber_weights(loudness, variances.sum())
        signals.reshape(-1, count)[:] *= weights * scale**0.5
        step = constants.EVENT_SPACING * segments.rate / _CELLS_PER_SPACING
        cell_of = (band.samples / step).astype(np.intp)
        n_cells = int(segments.size / step) + 1
        taken = np.empty((rank, 0), np.float32)
        return cls(band, whitener, signals, scale * loudness, cap, cell_of, n_cells, taken)

    def deflated(self, maps: FloatArray) -> "WhitenedBand":
        """The band in which no direction sees the columns of `maps`."""
        return replace(self, taken=np.linalg.qr(self.whitener @ maps)[0].astype(np.float32))

    def allowed(self, directions: Single) -> Single:
        """The nearest unit rows that are orthogonal to `taken`."""
        return _unit_rows(directions - directions @ self.taken @ self.taken.T)

    def without_events(self, rng: np.random.Generator) -> "WhitenedBand":
        """Noise with the same spectra and cross-spectra: all rows get the same random phases."""
        count = self.loudness.size
        size = fft.next_fast_len(count)
        spectrum = np.zeros((len(self.signals), size), np.complex64)
        spectrum.real[:, :count], spectrum.imag[:, :count] = np.hsplit(self.signals, 2)
        spectrum = fft.fft(spectrum, overwrite_x=True)
        turns = np.exp(2j * np.pi * rng.random(size)) * np.sqrt(size / count)
        spectrum *= turns.astype(np.complex64)
        noise = fft.ifft(spectrum, overwrite_x=True)[:, :count]
        signals = np.hstack([noise.real, noise.imag])
        loudness = power_of(signals)
        signals.reshape(-1, count)[:] *= np.sqrt(self.cap / np.maximum(loudness, self.cap))
        return replace(self, signals=signals, loudness=loudness)

    def search(self) -> "Candidates":
        """The best few directions that the loudest moments, and the leading axes, lead to."""
        directions = self._step(self.allowed(self._starts()))
        order = np.argsort(-self.judge(directions).scores(), kind="stable")
        alike = np.triu(np.abs(directions[order] @ directions[order].T), 1).max(axis=0)
        directions = directions[order[alike < constants.SAME_SOURCE][: constants.N_STARTS // 3]]
        return self.judge(self._step(directions))

    def judge(self, directions: Single) -> "Candidates":
        """The events along each of these unit directions (S, n)."""
        energy = _envelope(directions @ self.signals)
        level = _background(energy, constants.BACKGROUND_QUANTILE)
        pooled = np.zeros((len(energy), self.n_cells), np.float32)
        pool(energy, self.cell_of, pooled)
        loudness = np.full(self.n_cells, self.cap, np.float32)
        pool(self.loudness[None], self.cell_of, loudness[None])
        unweighted = pooled * (loudness / self.cap)
        is_event = pooled > constants.EVENT_THRESHOLD * level
        for lag in range(1, _CELLS_PER_SPACING + 1):
            is_event[:, lag:] &= pooled[:, lag:] > pooled[:, :-lag]
            is_event[:, :-lag] &= pooled[:, :-lag] >= pooled[:, lag:]
        at = rows, cells = np.divmod(np.flatnonzero(is_event), self.n_cells)
        clarity = np.log(np.maximum(pooled[at] / (constants.EVENT_THRESHOLD * level[rows, 0]), 1))
        # A direction that holds little of a loud moment has only caught a part of some glitch.
        # That share is the statistic of the adaptive coherence estimator.
        coherence = np.minimum(unweighted[at] / np.maximum(loudness[cells] - self.cap, 1e-6), 1)
        evidence = np.zeros_like(pooled)
        evidence[at] = clarity**constants.CLARITY_POWER * np.sqrt(coherence)
        return Candidates(directions, evidence)

    def converge(self, direction: Single, max_iter: int) -> tuple[Single, FloatArray, float]:
        """Alternate from one direction; return where it rests, the objectives and the last change.

        With the threshold t fixed, each step raises Σ e − t − t·log(e/t) over the energies e > t.
        """
        directions, change = direction[None], np.inf
        objective: list[float] = []
        level = _background(_envelope(directions @ self.signals), 0.5)
        threshold = constants.EVENT_THRESHOLD * float(level[0, 0])
        while len(objective) < max_iter and change > TOLERANCE:
            traces = directions @ self.signals
            excess = np.maximum(_envelope(traces) / threshold, 1)
            objective.append(threshold * float(np.sum(excess - 1 - np.log(excess))))
            traces.reshape(1, 2, -1)[:] *= _smoothed(1 - 1 / excess)
            before, directions = (
                directions,
                self.allowed(traces @ self.signals.T + 1e-3 * directions),
            )
            change = float(np.linalg.norm(directions - before))
        return directions[0], np.array(objective), change

    def coherence(self, direction: Single, firsts: IntArray, ends: IntArray) -> FloatArray:
        """In each of these runs of samples, the direction's share of what is unusually loud."""
        own = _envelope(direction[None] @ self.signals)[0] * np.maximum(self.loudness / self.cap, 1)
        excess = np.maximum(own, _smoothed(self.loudness[None])[0] - self.cap)
        low = np.searchsorted(self.band.samples, firsts).clip(max=own.size - 1)
        high = np.maximum(np.searchsorted(self.band.samples, ends), low + 1)
        part, whole = (np.append(0, np.cumsum(each, dtype=float)) for each in (own, excess))
        return (part[high] - part[low]) / np.maximum(whole[high] - whole[low], 1e-30)

    def _starts(self) -> Single:
        loudness, count = self.loudness, self.loudness.size
        is_peak = np.ones(count, bool)
        is_peak[1:] = loudness[1:] > loudness[:-1]
        is_peak[:-1] &= loudness[:-1] >= loudness[1:]
        peaks = np.flatnonzero(is_peak)
        peaks = peaks[np.argsort(-loudness[peaks], kind="stable")[: 4 * constants.N_STARTS]]
        real, imaginary = self.signals[:, peaks].T, self.signals[:, peaks + count].T
        # The phase at which each moment is longest.
        cross, excess = (real * imaginary).sum(axis=1), (real**2 - imaginary**2).sum(axis=1)
        phase = np.arctan2(2 * cross, excess)[:, None] / 2
        moments = _unit_rows(real * np.cos(phase) + imaginary * np.sin(phase))
        # Frequent blinks would otherwise take every start.
        alike = np.triu(np.abs(moments @ moments.T), 1).max(axis=0)
        moments = moments[alike < constants.SAME_SOURCE][: constants.N_STARTS]
        return np.vstack([moments, np.eye(_N_PRINCIPAL, len(self.signals), dtype=np.float32)])

    def _step(self, directions: Single) -> Single:
        traces = directions @ self.signals
        energy = _envelope(traces)
        threshold = constants.EVENT_THRESHOLD * _background(energy, 0.5)
        shrink(traces.reshape(len(traces), 2, -1), energy, threshold.ravel())
        return self.allowed(traces @ self.signals.T + 1e-3 * directions)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Whitened `directions` (S, n); and by cell, their events' `evidence`."""

    directions: Single
    evidence: Single

    def scores(self) -> FloatArray:
        return score(self.evidence)


def score(evidence: Single) -> FloatArray:
    """How clearly each row holds repeated events: a sum that falls off with their rank."""
    ranked = np.sort(evidence, axis=1)[:, : -_MOST_EVENTS - 1 : -1]
    weights = np.arange(1.0, ranked.shape[1]) ** -constants.REPEAT_DECAY
    # In a recording too short for repeats, one event has to do.
    seconds = evidence.shape[1] * constants.EVENT_SPACING / _CELLS_PER_SPACING
    largest = min((constants.SHORT_RECORDING / seconds) ** 2, 1)
    return ranked @ np.append(largest, weights)


def _envelope(traces: Single) -> Single:
    """The local energy of each complex trace."""
    count = traces.shape[1] // 2
    energy = np.empty((len(traces), count), np.float32)
    fill_envelopes(traces.reshape(-1, 2, count), np.zeros(count + 2, np.float32), energy)
    return energy


def _smoothed(rows: Single) -> Single:
    """Weighted ¼, ½, ¼ along each row; never quite zero."""
    pairs = np.full((len(rows), rows.shape[1] + 1), 1e-12, np.float32)
    np.add(rows[:, 1:], rows[:, :-1], out=pairs[:, 1:-1])
    smoothed = pairs[:, 1:] + pairs[:, :-1]
    smoothed *= 0.25
    smoothed += 1e-12
    return smoothed


def _background(energy: Single, quantile: float) -> Single:
    """The mean that each row would have without its events, from one of its quantiles."""
    sample = energy[:, :: 1 + energy.shape[1] // _QUANTILE_SAMPLES]
    rank = min(int(quantile * sample.shape[1]), sample.shape[1] - 1)
    # The envelope of Gaussian noise is close to a gamma variable of shape 2.
    expected = float(gammainccinv(2, 1 - quantile)) / 2
    return np.sort(sample, axis=1)[:, rank, None] / expected


def _unit_rows(rows: Single) -> Single:
    return rows / np.maximum(np.sqrt(np.einsum("ij,ij->i", rows, rows)), 1e-20)[:, None]
