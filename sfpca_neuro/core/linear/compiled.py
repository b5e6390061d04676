"""Compilation of the sequential kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, cached on disk wherever some folder is writable."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # a read-only install, run by a user without a home folder
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile into the kernels that call it, where passing arrays would cost more than its work."""
    return cast(Function, numba.njit(inline="always")(function))
