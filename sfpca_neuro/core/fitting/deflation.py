"""Several components, one at a time, by deflation.

In: X as a residual, a number of components or "auto", and both sides. Out: each component in turn.
The k-th is the rank-one fit of Rₖ, with R₁ = X and by default Rₖ₊₁ = Rₖ − dₖuₖvₖᵀ.
"""

import warnings
from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray
from ..checks import check_count
from ..convergence import warn_unconverged
from ..side import CheckedSide
from ..tuning.noise import MAX_RANK, white_noise_level
from .alternation import Vanished, unit
from .options import Options
from .rank_one import Component, fit_component
from .residual import Residual
from .start import leading_singular_pairs, n_rotated, numerical_rank, starting_vector
from .weak_signals import smooth_signals

_ROUNDING = 3e-8  # of singular values that come from a Gram matrix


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
    if residual.is_zero:
        warnings.warn("The data are zero throughout, so there are no components.", stacklevel=5)
        return

    needs_sigma = automatic or any(side.follows_data for side in sides)
    count = min(max(wanted, MAX_RANK if needs_sigma else 0), size)
    leading = leading_singular_pairs(residual, count, options.init, rng)
    values = leading[0]
    sigma, n_signal = 0.0, 0
    if needs_sigma:
        sigma, n_signal = white_noise_level(values, residual.energy, residual.shape)
    if rank is None:
        rank = numerical_rank(values, size)

    if automatic and all(side.noise != "background" for side in sides):
        smooth = smooth_signals(residual, sides, sigma, n_signal + 5, rng)
        wanted = min(max(n_signal, smooth.shape[1]), MAX_RANK)

    for k in range(min(wanted, rank)):
        left = max(n_signal - k, 0)
        if k:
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
                    stacklevel=5,
                )
            return
        if automatic and component.v.tuned.ongoing:
            return
        warn_of_stop(k, component.last_change, options.tol, options.max_iter)
        yield component
        if k + 1 < min(wanted, rank):
            residual.deflate(component.u.vector, component.d, component.v.vector, options.deflation)
    if rank < wanted and not automatic:
        warn_of_rank(wanted, rank)


def warn_of_stop(k: int, change: float, tol: float, max_iter: int) -> None:
    """Warn if component `k` was still moving when its iterations ran out."""
    if change > tol:
        warn_unconverged(
            f"Component {k} did not converge in max_iter={max_iter} iterations: "
            f"tol={tol:g} was asked for, and {change:.2g} reached."
        )


def warn_of_rank(wanted: int, rank: int) -> None:
    warnings.warn(
        f"n_components={wanted} is more than the data hold: their rank is {rank}; "
        f"returning {rank} components.",
        stacklevel=6,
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
