"""The candidates for one y, each solved when it is first asked for, and their scores.

In: y, and a choice of α and λ. Out: for the solution x, RSS = ‖y‖² − (yᵀx)²/‖x‖², its degrees of
freedom, the criterion RSS + σ²·c·df (BIC for c = log p), and Stein's estimate of its risk.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..linear.smoothing import Roughness, Smoother
from ..penalties import Penalty
from ..penalties.adaptive import AdaptiveLasso
from ..side import CheckedSide, Choice, Subproblem
from . import paper_constants

#: Akaike's price of a degree of freedom, in variances of the noise. BIC's is never taken lower.
AIC = 2.0

_TOL = 1e-3


@dataclass(frozen=True, eq=False)
class Candidate:
    """What the criteria need to know of one solution x."""

    choice: Choice
    subproblem: Subproblem
    sparsity: float
    n_active: int
    df: float
    #: The adaptive lasso also picks the place of each separate piece of x. Without a price on
    #: that, a smooth speck on the baseline would cost next to nothing.
    pieces: float
    #: The freedom that it gains by fitting its weights.
    weight_freedom: float
    #: ‖y‖², y·x and x·x.
    energy: float
    overlap: float
    length: float

    @property
    def explained(self) -> float:
        """‖y‖² − RSS, after rescaling x: only its direction is used, so shrinkage is no fault."""
        return self.overlap**2 / self.length if self.length else 0.0

    @property
    def rss(self) -> float:
        return max(self.energy - self.explained, 0.0)

    def risk(self, variance: float) -> float:
        """Stein's estimate of how much of the signal the direction of x misses, plus a constant."""
        if not self.length:
            return np.inf
        signal_overlap = self.overlap - variance * (self.df + self.pieces + self.weight_freedom)
        return self.energy - max(signal_overlap, 0) ** 2 / self.length


@dataclass(frozen=True)
class Bic:
    """RSS + variance · (per_df · df + per_entry · active entries)."""

    variance: float
    per_df: float
    per_entry: float = 0.0

    def price(self, candidate: Candidate) -> float:
        gain = candidate.overlap / candidate.length if candidate.length else 0.0
        freedom = max(gain / paper_constants.FREE_GAIN, 1) * candidate.df + candidate.pieces
        return self.variance * (self.per_df * freedom + self.per_entry * candidate.n_active)

    def __call__(self, candidate: Candidate) -> float:
        # Whether there is a component at all is not for the tuning to decide.
        return candidate.rss + self.price(candidate) if candidate.n_active else np.inf


class Candidates:
    """The solutions for `y`, which is the target of `side` or a sample of it with `roughness`."""

    def __init__(self, side: CheckedSide, y: FloatArray, roughness: Roughness) -> None:
        self.y = y
        self.energy = float(y @ y)
        self.roughness = roughness
        self.tried: dict[Choice, Candidate] = {}
        self._side = side
        self._adapted: dict[float, tuple[Penalty, float]] = {}
        self._last: dict[float, FloatArray] = {}

    def __getitem__(self, choice: Choice) -> Candidate:
        if choice not in self.tried:
            self.tried[choice] = self._evaluate(choice)
        return self.tried[choice]

    def _evaluate(self, choice: Choice) -> Candidate:
        y, side, smoother = self.y, self._side, self.roughness.smoother(choice.alpha)
        penalty, limit = self._adapt(smoother) if choice.level else (side.penalty, 1.0)
        lam = choice.level * limit if side.relative else choice.level
        subproblem = Subproblem(smoother, penalty, lam, side.solver)
        x = subproblem.solve(y, self._last.get(choice.alpha), _TOL)
        support = x != 0
        df = subproblem.df(x)
        pieces = weight_freedom = 0.0
        if lam:
            self._last[choice.alpha] = x
        if lam and isinstance(penalty, AdaptiveLasso):
            # Without smoothing each entry is a degree of freedom, and its place is paid for.
            unsmoothed = smoother.dense_df / y.size
            if unsmoothed < 1:
                pieces = (1 - unsmoothed) * self.roughness.count_pieces(support)
            if side.noise == "white":
                weight_freedom = unsmoothed * df * penalty.relative_df_of_weights(support, lam)
        return Candidate(
            choice=choice,
            subproblem=subproblem,
            sparsity=lam / limit if limit else 0.0,
            n_active=int(np.count_nonzero(support)),
            df=df,
            pieces=pieces,
            weight_freedom=weight_freedom,
            energy=self.energy,
            overlap=float(y @ x),
            length=float(x @ x),
        )

    def _adapt(self, smoother: Smoother) -> tuple[Penalty, float]:
        if smoother.alpha not in self._adapted:
            penalty = self._side.penalty.adapt(self.y, smoother)
            self._adapted[smoother.alpha] = penalty, penalty.lambda_max(self.y)
        return self._adapted[smoother.alpha]
