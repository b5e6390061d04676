"""One side of the problem, u or v: what was asked for, and the subproblem that follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .arrays import FloatArray
from .checks import check_choice, check_stiffness, checked_candidates, checked_roughness
from .linear.smoothing import Smoother
from .penalties import Penalty, resolve_penalty
from .solvers.subproblem import solve_subproblem

Parameter = float | Sequence[float] | FloatArray | str


@dataclass(frozen=True, eq=False)
class Side:
    """The settings of one side.

    `relative` makes `lam` a fraction of the λ that zeroes the side. `noise` is the model by which
    candidates are judged. `names` are the caller's words for λ, α, Ω and the penalty, for error
    messages.
    """

    omega: Any = None
    alpha: Parameter = "auto"
    lam: Parameter = "auto"
    penalty: Any = "lasso"
    noise: str = "white"
    relative: bool = False
    names: tuple[str, str, str, str] = ("lambda", "alpha", "omega", "penalty")


class Choice(NamedTuple):
    """An α, and a λ that is absolute or a fraction as `CheckedSide.relative` says."""

    alpha: float
    level: float


@dataclass(frozen=True, eq=False)
class Subproblem:
    """min ½xᵀSx − yᵀx + λP(x), for any y."""

    smoother: Smoother
    penalty: Penalty
    lam: float
    solver: str = "auto"

    def solve(self, y: FloatArray, start: FloatArray | None, tol: float) -> FloatArray:
        return solve_subproblem(y, self.lam, self.penalty, self.smoother, start, self.solver, tol)

    def df(self, x: FloatArray) -> float:
        if self.lam == 0 and not self.penalty.nonnegative:
            return self.smoother.dense_df
        return self.penalty.df(x, self.lam, self.smoother)

    def sparsity(self, y: FloatArray) -> float:
        """λ as a fraction of the one that zeroes the solution for `y`."""
        limit = self.penalty.lambda_max(y) if self.lam else 0.0
        return self.lam / limit if limit else 0.0


class CheckedSide:
    """A `Side` whose settings are valid for vectors of length `size`."""

    def __init__(self, side: Side, size: int, solver: str = "auto") -> None:
        self.lam_name, alpha_name, omega_name, penalty_name = side.names
        check_choice(side.noise, "noise", ("white", "background", "neighbours"))
        self.alphas = checked_candidates(side.alpha, alpha_name)
        self.levels = checked_candidates(side.lam, self.lam_name, fraction=side.relative)
        self.roughness = checked_roughness(side.omega, size, omega_name)
        if self.alphas is not None:
            check_stiffness(self.alphas[-1], self.roughness, alpha_name)
        self.unbound_penalty = resolve_penalty(side.penalty, penalty_name)
        self.penalty = self.unbound_penalty.bind(self.roughness)
        self.relative = side.relative or self.levels is None
        self.noise = side.noise
        self.solver = solver

    @property
    def fixed_choice(self) -> Choice | None:
        """The only candidate, if there is nothing to search."""
        if self.alphas is None or self.levels is None or self.alphas.size * self.levels.size > 1:
            return None
        return Choice(float(self.alphas[0]), float(self.levels[0]))

    def subproblem(self, choice: Choice, y: FloatArray) -> Subproblem:
        """The subproblem of `choice`, with the weights and the λ that `y` gives it."""
        smoother = self.roughness.smoother(choice.alpha)
        if choice.level == 0:
            return Subproblem(smoother, self.penalty, 0.0, self.solver)
        penalty = self.penalty.adapt(y, smoother)
        lam = choice.level * penalty.lambda_max(y) if self.relative else choice.level
        return Subproblem(smoother, penalty, lam, self.solver)

    @property
    def seeks_sparsity(self) -> bool:
        """Whether λ is left to us, or given as a fraction, on a side that may well be sparse."""
        penalised = self.levels is None or (self.relative and bool(self.levels.any()))
        return penalised and self.noise != "neighbours"

    @property
    def follows_data(self) -> bool:
        """Whether the subproblem depends on y, through a search, a fraction or weights."""
        if self.fixed_choice is None:
            return True
        adaptive = type(self.penalty).adapt is not Penalty.adapt
        return self.fixed_choice.level > 0 and (self.relative or adaptive)
