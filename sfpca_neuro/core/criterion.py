"""The candidates for one y, each solved and scored when it is first asked for."""

from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray
from .noise import robust_spread
from .penalties import Penalty
from .penalties.adaptive import AdaptiveLasso
from .side import Choice, Subproblem
from .smoothing import Roughness, Smoother

_TOL = 1e-4
# Noise is taken to be at least this share of the signal, so that exact data can be tuned too.
_NOISE_FLOOR = 1e-4
C = dict(c=1.0, bg=1.0, margin=0.0, second=2.0)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One solved subproblem; `rss` and the two criteria are in the squared units of y."""

    choice: Choice
    subproblem: Subproblem
    sparsity: float
    share_active: float
    df: float
    rss: float
    bic: float
    risk: float


class Candidates:
    """BIC = RSS + c·σ²·df and Mallows' risk = RSS + 2σ²·df over the choices for one `y`.

    `sigma` is the level of white noise in y. With None, all ongoing activity counts as noise.
    `size` is the length of the whole side, of which y may be a sample.
    """

    def __init__(
        self,
        y: FloatArray,
        roughness: Roughness,
        penalty: Penalty,
        *,
        relative: bool,
        sigma: float | None,
        size: int,
        solver: str,
    ) -> None:
        self.y = y
        self.energy = float(y @ y)
        self.tried: dict[Choice, Candidate] = {}
        self._roughness = roughness
        self._penalty = penalty
        self._relative = relative
        self._sigma = sigma
        self._size = size
        self._solver = solver
        self._floor = _NOISE_FLOOR**2 * self.energy / y.size
        self._adapted: dict[float, tuple[Penalty, float]] = {}
        self._prices: dict[float, tuple[float, float]] = {}
        self._last: dict[float, FloatArray] = {}

    @property
    def variance(self) -> float:
        """σ² of one entry of y."""
        return self.prices(self._roughness.smoother(0.0))[0]

    def __getitem__(self, choice: Choice) -> Candidate:
        if choice not in self.tried:
            self.tried[choice] = self._evaluate(choice)
        return self.tried[choice]

    def prices(self, smoother: Smoother) -> tuple[float, float]:
        """The noise variance that one degree of freedom takes up, and the factor c on it."""
        if smoother.alpha not in self._prices:
            count: float = self._size
            if self._sigma is not None:
                variance = self._sigma**2
            else:
                # Ongoing activity is correlated: it is measured at the scale that this smoother
                # passes, and only independent samples are counted, whatever the sampling rate.
                passed = smoother.dense_df / self.y.size
                variance = robust_spread(smoother.solve(self.y, _TOL)) ** 2 / passed * C["bg"]
                count *= passed
            self._prices[smoother.alpha] = (
                max(variance, self._floor),
                max(C["c"] * np.log(count), 2),
            )
        return self._prices[smoother.alpha]

    def _evaluate(self, choice: Choice) -> Candidate:
        y, smoother = self.y, self._roughness.smoother(choice.alpha)
        penalty, limit = self._adapt(smoother) if choice.level else (self._penalty, 1.0)
        lam = choice.level * limit if self._relative else choice.level
        subproblem = Subproblem(smoother, penalty, lam, self._solver)
        x = subproblem.solve(y, self._last.get(choice.alpha), _TOL)
        if lam:
            self._last[choice.alpha] = x
        df = subproblem.df(x)
        length = float(x @ x)
        if not length:
            return Candidate(choice, subproblem, 1.0, 0.0, 0.0, self.energy, np.inf, np.inf)
        # Only the direction of x is used, so its shrinkage is not held against it.
        rss = max(self.energy - float(y @ x) ** 2 / length, 0.0)
        variance, c = self.prices(smoother)
        hidden = penalty.df_of_weights(x, lam, df) if isinstance(penalty, AdaptiveLasso) else 0
        return Candidate(
            choice,
            subproblem,
            sparsity=lam / limit if limit else 0.0,
            share_active=np.count_nonzero(x) / x.size,
            df=df,
            rss=rss,
            bic=rss + c * variance * df,
            risk=rss + 2 * variance * (df + hidden),
        )

    def _adapt(self, smoother: Smoother) -> tuple[Penalty, float]:
        if smoother.alpha not in self._adapted:
            penalty = self._penalty.adapt(self.y, smoother)
            self._adapted[smoother.alpha] = penalty, penalty.lambda_max(self.y)
        return self._adapted[smoother.alpha]
