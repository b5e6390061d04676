"""Figures for results that have no plotting methods of their own."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .graph import plot_operator
    from .search import plot_search

# Loaded on first use, so that tables and reports can be imported without Matplotlib.
_MODULE_OF = {"plot_operator": "graph", "plot_search": "search"}

__all__ = ["plot_operator", "plot_search"]


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
