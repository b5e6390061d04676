"""The search for a latency at which the trials hold an effect, and its p-value.

Every trial is projected on each shape b, whitened in time, and on each principal axis c of the
noise. With z those projections and a the design's coefficients, t²(c, b) = (Σ aᵢzᵢ)² / var. These
are summed over all axes, which finds a focal response, and over the leading quarter, sixteenth and
so on, which finds a broad one. Each sum is made a normal score (Wilson and Hilferty), and the
statistic is the largest score of any shape. Sign flips or permutations repeat that whole search.

Nothing but Σ aᵢzᵢ changes under a flip or a permutation, so the first test is exact. Later ones
search what the components so far leave (step-down). The null maxima of an earlier, wider search
serve them until a test fails, and are then drawn again.
"""

import numpy as np
from scipy.linalg import orth

from ..arrays import FloatArray, blocks
from ..tuning import evoked_constants
from .design import Design
from .noise import estimate_noise
from .timebase import Timebase

SIGNIFICANCE = 0.05
_BLOCK_VALUES = 2**20
_TIE = 1e-3  # single precision must not break the tie with a shuffle that changes nothing
_ROUNDING = 1e-6


class Scan:
    """Successive tests of `design` on `trials` (n_trials, n_channels, n_cosines)."""

    def __init__(
        self,
        trials: FloatArray,
        design: Design,
        timebase: Timebase,
        n_permutations: int,
        rng: np.random.Generator,
    ) -> None:
        noise = estimate_noise(trials, design.without_effect, design.n_parameters - 1)
        weights = noise.weights
        self._whitening = timebase.cosines.T / np.sqrt(noise.spectrum)
        self._shapes = _unit_rows(timebase.shapes @ self._whitening)
        self._tried: list[int] = []
        # An offset or a steady drift is the same in every trial, whatever the triggers mark.
        line = np.vander(np.linspace(-1, 1, timebase.n_times), 2, increasing=True).T
        self._offset = line[: int(timebase.has_constant)] @ self._whitening
        self._drift = line[1 : 1 + (design.predictor is None)] @ self._whitening

        white = noise.whitener @ design.without_effect(trials, weights) / np.sqrt(noise.spectrum)
        rows = np.vstack(
            [design.coefficients(weights), design.shuffled(weights, n_permutations, rng)]
        )
        rows /= np.sqrt(rows**2 @ (1 / weights))[:, None]
        self._effect = np.tensordot(rows[0], white, 1)
        # Scaled so that the squares of a projection add up to the variance of the effect's.
        self._spread = white.transpose(1, 0, 2) * (weights / np.sqrt(weights.sum()))[:, None]
        self._whole_variances = np.array(
            [np.sum((axis @ self._shapes.T) ** 2, axis=0) for axis in self._spread]
        )
        n_axes = len(self._spread)
        self._sizes = np.unique(np.ceil(n_axes / 4.0 ** np.arange(n_axes.bit_length())))[:, None]
        self._means = (np.arange(n_axes) < self._sizes) / self._sizes
        self._white, self._shuffles = white.astype(np.float32), rows[1:].astype(np.float32)
        self._null = self._null_maxima(*self._left_by(self._span(timebase.shapes[:0])))

    def next_shape(self, courses: FloatArray) -> tuple[int, float]:
        """The shape that adds most to `courses` (K, n_times) and to those before, and its p."""
        whitened = courses @ self._whitening
        known = self._span(whitened)
        effect = self._effect
        if len(courses):
            effect = effect - self._misshapen(courses, effect @ np.linalg.pinv(whitened), known)
        shapes, precisions = self._left_by(known)
        squares = (effect @ shapes.T) ** 2
        scores = self._scores(squares * precisions)
        scores[self._tried] = -np.inf
        if self._tried and self._p_value(scores.max()) > SIGNIFICANCE:
            self._null = self._null_maxima(shapes, precisions)
        # t² cannot pass the number of trials, so among shapes beyond all doubt size decides.
        sizes = self._scores(squares / (1 / precisions + self._whole_variances.mean()))
        is_clear = scores >= min(scores.max(), self._null.max())
        self._tried.append(int(np.where(is_clear, sizes, -np.inf).argmax()))
        return self._tried[-1], self._p_value(scores.max())

    def _p_value(self, score: float) -> float:
        return (1 + np.count_nonzero(self._null >= score - _TIE)) / (1 + self._null.size)

    def _span(self, courses: FloatArray) -> FloatArray:
        """Orthonormal columns for all that the next test must not see."""
        # Once there is a response, a slope may be part of it.
        rows = [self._offset, courses if self._tried else self._drift]
        stacked = _unit_rows(np.vstack(rows))
        return orth(stacked.T, _ROUNDING) if len(stacked) else stacked.T

    def _left_by(self, known: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The shapes less their part in `known`, and 1 / var for each axis and shape."""
        shares, along = self._shapes @ known, self._spread @ known
        # For C the covariance of an axis and K `known`: (b − Ks)ᵀC(b − Ks), with s = Kᵀb.
        spread_known = along.transpose(0, 2, 1) @ self._spread
        left = self._shapes - shares @ known.T
        pairs = shares[:, :, None] * (self._shapes + left)[:, None]
        change = spread_known.reshape(len(along), -1) @ pairs.reshape(len(left), -1).T
        # Without a floor, the faintest tail of a clear wave would be as significant as its peak.
        # Few trials get that of one more trial with the mean variance, as in a moderated t-test.
        share = max(evoked_constants.NOISE_FLOOR, 1 / len(self._white))
        floor = share * self._whole_variances.mean()
        return left, 1 / (self._whole_variances - change + (floor or 1.0))

    def _misshapen(self, courses: FloatArray, maps: FloatArray, known: FloatArray) -> FloatArray:
        """The part of the effect that small changes to the components' own shapes would explain."""
        changes = np.vstack([_deformations(course) for course in courses]) @ self._whitening
        changes = _unit_rows(changes - changes @ known @ known.T)
        maps = np.repeat(_unit_rows(maps.T), len(changes) // len(courses), axis=0)
        gram = (maps @ maps.T) * (changes @ changes.T) + _ROUNDING * np.eye(len(maps))
        sizes = np.linalg.solve(gram, np.sum(maps @ self._effect * changes, axis=1))
        return maps.T * sizes @ changes

    def _scores(self, squares: FloatArray) -> FloatArray:
        """For t² of shape (..., n_axes, n_shapes), the best normal score of each shape."""
        deviations = np.sqrt(2 / (9 * self._sizes))
        means = self._means.astype(squares.dtype) @ squares
        return ((np.cbrt(means) - 1) / deviations + deviations).max(axis=-2)

    def _null_maxima(self, shapes: FloatArray, precisions: FloatArray) -> FloatArray:
        """The best score after each flip or permutation."""
        (n_trials, n_axes, n_cosines), shuffles = self._white.shape, self._shuffles
        flat, maxima = self._white.reshape(-1, n_cosines), np.full(len(shuffles), -np.inf)
        step = max(_BLOCK_VALUES // (n_axes * max(n_trials, len(shuffles))), 1)
        for block in blocks(len(shapes), step):
            projected = (flat @ shapes[block].T.astype(np.float32)).reshape(n_trials, n_axes, -1)
            projected *= np.sqrt(precisions[:, block])
            sums = np.tensordot(shuffles, projected, 1)
            maxima = np.maximum(maxima, self._scores(np.square(sums, out=sums)).max(axis=1))
        return maxima


def _deformations(course: FloatArray) -> FloatArray:
    """To first order, how a wave changes if it is shifted, stretched, blurred or sharpened."""
    time, slope = np.arange(course.size) - course.argmax(), np.gradient(course)
    return np.array([slope, time * slope, np.gradient(slope), course**2])


def _unit_rows(rows: FloatArray) -> FloatArray:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)
