"""Compilation of the sequential kernels, and their cache on disk.

The time to compile grows with the code, and most with allocations, slices and array expressions.
Kernels therefore work on arrays that their callers hand them.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable, typeof_impl

Function = TypeVar("Function", bound=Callable[..., Any])

_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
_KERNELS: list["_Kernel"] = []
_SUBROUTINES: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Compile on first use, cached on disk wherever some folder is writable."""
    # Numba watches only the kernel's own file. The name of the cache follows those it calls into.
    function.__qualname__ += _digest_of_callees(function)
    _KERNELS.append(_Kernel(function))
    return cast(Function, _KERNELS[-1])


def subroutine(function: Function) -> Function:
    """Compile for the kernels that call it, without the costly entry from Python."""
    _SUBROUTINES.append(function)
    return cast(Function, register_jitable(**_ARITHMETIC)(function))


class _Kernel:
    """A full disk or a damaged file costs a compilation, and never the fit."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        try:
            self.compiled = self._dispatcher(cache=True)
        except RuntimeError:  # a read-only install, run by a user without a home folder
            self.compiled = self._dispatcher(cache=False)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.compiled(*arguments)
        except Exception:  # unpickling fails in every way, and the fault may be a callee's
            for each in _KERNELS:
                each.drop_cache()
        return self.compiled(*arguments)

    def drop_cache(self) -> None:
        """Empty the cache, for the next process to fill; this one does without."""
        with suppress(Exception):
            self._dispatcher(cache=True).recompile()  # a new one has nothing to compile again
        self.compiled = self._dispatcher(cache=False)

    def _dispatcher(self, *, cache: bool) -> Any:
        return numba.njit(cache=cache, nogil=True, **_ARITHMETIC)(self._function)


@typeof_impl.register(_Kernel)
def _type_of_kernel(value: _Kernel, context: Any) -> Any:
    """Lets one kernel call another."""
    return typeof_impl(value.compiled, context)


def _digest_of_callees(function: Callable[..., Any]) -> str:
    compiled = {id(each) for each in (*_KERNELS, *_SUBROUTINES)}
    files: set[str] = set()
    waiting = [function]
    while waiting:
        caller = inspect.unwrap(waiting.pop())
        if (file := inspect.getfile(caller)) not in files:
            files.add(file)
            waiting += [each for each in caller.__globals__.values() if id(each) in compiled]
    others = [Path(file) for file in sorted(files - {inspect.getfile(function)})]
    content = b"".join(file.read_bytes() for file in others if file.is_file())
    return f"_{hashlib.sha256(content).hexdigest()[:8]}" if content else ""


class _Announcer(event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say: Callable[[str], object] | None = say

    def on_start(self, started: Any) -> None:
        if self._say is not None:
            self._say("Compiling the solver, once for this installation; it takes a few seconds")
        self._say = None

    def on_end(self, ended: Any) -> None:
        """Nothing more is said."""


@contextmanager
def announcing_compilation(say: Callable[[str], object]) -> Iterator[None]:
    """Tell `say`, once, if the block has to compile a kernel that is not in the cache."""
    with event.install_listener("numba:compile", _Announcer(say)):
        yield
