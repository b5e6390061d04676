"""The settings of a fit that concern neither side alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..checks import check_choice, check_count, check_tolerance
from .residual import DEFLATIONS
from .start import INITS


@dataclass(frozen=True, kw_only=True)
class Options:
    deflation: str = "hotelling"
    init: str = "auto"
    tol: float = 1e-8
    max_iter: int = 1000
    random_state: int | np.random.Generator | None = 0
    #: Is told each further piece of the work that is done, in components.
    progress: Callable[[float], object] = lambda count: None

    def __post_init__(self) -> None:
        check_choice(self.deflation, "deflation", DEFLATIONS)
        check_choice(self.init, "init", INITS)
        check_tolerance(self.tol)
        check_count(self.max_iter, "max_iter")
