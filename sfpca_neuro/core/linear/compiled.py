"""Compilation of the sequential kernels, and their cache on disk."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and never the fit."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling fails in every way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Function) -> Function:
    """Compile on first use, cached on disk wherever some folder is writable."""
    # Numba watches only the kernel's own file. The name of the cache follows those it calls into.
    function.__qualname__ += _digest_of_callees(function)
    compiled = numba.njit(nogil=True, error_model="numpy", fastmath={"contract"})(function)
    with suppress(RuntimeError):  # a read-only install, run by a user without a home folder
        compiled._cache = _OptionalCache(function)  # Numba has no public way to set one
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile into the kernels that call it, where passing arrays would cost more than its work."""
    return cast(Function, numba.njit(inline="always")(function))


def _digest_of_callees(function: Callable[..., Any]) -> str:
    files: set[str] = set()
    waiting = [function]
    while waiting:
        caller = waiting.pop()
        if (file := inspect.getfile(caller)) not in files:
            files.add(file)
            waiting += [each.py_func for each in caller.__globals__.values() if is_jitted(each)]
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
