"""Several components, one at a time, by deflation."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..checks import check_choice, check_count, check_tolerance
from ..convergence import warn_unconverged
from ..result import SFPCAResult
from ..side import CheckedSide, Side
from ..solvers.subproblem import SOLVERS
from ..tuning.noise import MAX_RANK, white_noise_level
from .alternation import Vanished, unit
from .rank_one import Component, FittedSide, fit_component
from .residual import DEFLATIONS, Residual
from .start import INITS, leading_singular_pairs, n_rotated, starting_vector
from .weak_signals import smooth_signals

_ROUNDING = 3e-8  # of singular values that come from a Gram matrix
_SAME_MAP = 0.95  # the cosine


@dataclass(frozen=True, kw_only=True)
class Options:
    """The settings that concern neither side alone."""

    deflation: str = "hotelling"
    init: str = "auto"
    tol: float = 1e-8
    max_iter: int = 1000
    random_state: int | np.random.Generator | None = 0
    #: When a u comes back, project it out of the data and try again.
    distinct: bool = False

    def __post_init__(self) -> None:
        check_choice(self.deflation, "deflation", DEFLATIONS)
        check_choice(self.init, "init", INITS)
        check_tolerance(self.tol)
        check_count(self.max_iter, "max_iter")


def decompose(
    X: FloatArray,
    n_components: int | str,
    u: Side,
    v: Side,
    *,
    deflation: str = "hotelling",
    solver: str = "auto",
    init: str = "auto",
    tol: float = 1e-8,
    max_iter: int = 1000,
    random_state: int | np.random.Generator | None = 0,
    progress: Callable[[], object] | None = None,
) -> SFPCAResult:
    """Decompose a finite float64 matrix, which is neither changed nor copied."""
    check_choice(solver, "solver", SOLVERS)
    options = Options(
        deflation=deflation, init=init, tol=tol, max_iter=max_iter, random_state=random_state
    )
    sides = [CheckedSide(u, X.shape[0], solver), CheckedSide(v, X.shape[1], solver)]
    components = []
    for component in find_components(Residual(X), n_components, sides, options):
        components.append(component)
        if progress is not None:
            progress()
    return collect(components, X.shape, tol)


def find_components(
    residual: Residual,
    n_components: int | str,
    sides: list[CheckedSide],
    options: Options,
    rank: int | None = None,
) -> Iterator[Component]:
    """Yield each component before it is deflated; at most `rank`, if that is known."""
    automatic = isinstance(n_components, str) and n_components == "auto"
    if not automatic:
        check_count(n_components, "n_components", ' or "auto"')
    wanted = MAX_RANK if automatic else int(n_components)
    size = min(residual.shape)
    rng = np.random.default_rng(options.random_state)
    energy = residual.energy
    if not energy:
        warnings.warn("The data are zero throughout, so there are no components.", stacklevel=4)
        return

    needs_sigma = automatic or any(side.follows_data for side in sides)
    count = min(max(wanted, MAX_RANK if needs_sigma else 0), size)
    leading = leading_singular_pairs(residual, count, options.init, rng)
    values = leading[0]
    sigma, n_signal = white_noise_level(values, energy, residual.shape)
    if rank is None:
        rank = int(np.sum(values**2 > 4 * np.finfo(float).eps * size * values[0] ** 2))

    if automatic and all(side.noise != "background" for side in sides):
        smooth = smooth_signals(residual, sides, sigma, n_signal + 5, rng)
        wanted = min(max(n_signal, smooth.shape[1]), MAX_RANK)

    found: list[tuple[float, FloatArray]] = []
    n_projected = 0
    while (k := len(found)) < min(wanted, rank):
        left = max(n_signal - k, 0)
        if found:
            count = n_rotated(residual, sides, left)
            leading = leading_singular_pairs(residual, count, options.init, rng)
            if leading[0][0] <= _ROUNDING * values[0]:
                rank = k
                break
        start = starting_vector(residual, sides, leading, sigma, left, rng)
        try:
            component = _fit_from(start, leading[1][:, 0], residual, sides, sigma, options)
        except Vanished as vanished:
            if not automatic:
                warnings.warn(
                    f"{sides[vanished.side].lam_name} is so large that component {k} is zero; "
                    f"returning {k} of {wanted} components.",
                    stacklevel=4,
                )
            return
        # The direction of the data along v, which a smooth u may only hint at.
        direction = unit(residual.times(component.v.vector)) if options.distinct else np.zeros(0)
        is_leftover = any(component.d < d and abs(direction @ old) > _SAME_MAP for d, old in found)
        if is_leftover and n_projected < min(k, rank - 1):
            # What the threshold left of an earlier source must not fill every later slot.
            residual.project_out(direction)
            n_projected += 1
            continue
        if automatic and component.v.tuned.ongoing:
            return
        if component.last_change > options.tol:
            warn_unconverged(
                f"Component {k} did not converge in max_iter={options.max_iter} iterations: "
                f"tol={options.tol:g} was asked for, and {component.last_change:.2g} reached."
            )
        yield component
        found.append((component.d, direction))
        if k + 1 < min(wanted, rank):
            residual.deflate(component.u.vector, component.d, component.v.vector, options.deflation)
    if rank < wanted and not automatic:
        warnings.warn(
            f"n_components={wanted} is more than the data hold: their rank is {rank}; "
            f"returning {rank} components.",
            stacklevel=4,
        )


def collect(components: list[Component], shape: tuple[int, ...], tol: float) -> SFPCAResult:
    def of_side(name: str, sides: list[FittedSide], size: int) -> dict:
        return {
            name: np.array([side.vector for side in sides]).reshape(-1, size).T,
            f"lambda_{name}": np.array([side.subproblem.lam for side in sides]),
            f"alpha_{name}": np.array([side.subproblem.smoother.alpha for side in sides]),
            f"sparsity_{name}": np.array([side.sparsity for side in sides]),
            f"df_{name}": np.array([side.df for side in sides]),
            f"search_{name}": tuple(side.tuned.search for side in sides),
        }

    return SFPCAResult(
        d=np.array([each.d for each in components]),
        n_iter=np.array([each.objective.size for each in components], np.intp),
        converged=np.array([each.last_change <= tol for each in components], bool),
        objective=tuple(each.objective for each in components),
        **of_side("u", [each.u for each in components], shape[0]),
        **of_side("v", [each.v for each in components], shape[1]),
    )


def _fit_from(
    short: FloatArray,
    principal: FloatArray,
    residual: Residual,
    sides: list[CheckedSide],
    sigma: float,
    options: Options,
) -> Component:
    """Fit from a vector of the shorter side; from both of its signs where the sign matters."""
    long = unit(residual.to_long(short))
    u, v = (short, long) if residual.wide else (long, short)
    signs = (1, -1) if any(side.penalty.nonnegative for side in sides) else (1,)
    fits = []
    for sign in signs:
        try:
            start = [sign * u, sign * v]
            fits.append(
                fit_component(
                    residual, sides, start, sigma, options.tol, options.max_iter, sign * principal
                )
            )
        except Vanished:
            if not fits and sign == signs[-1]:
                raise
    return max(fits, key=lambda component: component.d)
