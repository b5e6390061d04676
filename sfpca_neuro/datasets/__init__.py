"""Data to try the method on: the UCI EEG Database, and simulations with a known truth."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .simulated_eeg import SimulatedEEG, simulate_eeg
    from .simulated_fmri import simulate_fmri
    from .uci import read_uci_eeg
    from .uci_download import fetch_uci_eeg

# Loaded on first use, so that each costs only its own imports.
_MODULE_OF = {
    "SimulatedEEG": "simulated_eeg",
    "fetch_uci_eeg": "uci_download",
    "read_uci_eeg": "uci",
    "simulate_eeg": "simulated_eeg",
    "simulate_fmri": "simulated_fmri",
}

__all__ = ["SimulatedEEG", "fetch_uci_eeg", "read_uci_eeg", "simulate_eeg", "simulate_fmri"]


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
