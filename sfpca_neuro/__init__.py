"""Sparse and Functional PCA for EEG, MEG and fMRI."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .compare.ica import compare_with_ica
    from .core.api import sfpca
    from .core.result import SFPCAResult
    from .estimators.cohort import fit_cohort
    from .estimators.matrix import MatrixSFPCA
    from .estimators.nifti import NiftiSFPCA
    from .estimators.sensor import SFPCA
    from .estimators.storage import read_sfpca

# Loaded on first use, so that importing the package costs nothing.
_MODULE_OF = {
    "MatrixSFPCA": "estimators.matrix",
    "NiftiSFPCA": "estimators.nifti",
    "SFPCA": "estimators.sensor",
    "SFPCAResult": "core.result",
    "compare_with_ica": "compare.ica",
    "fit_cohort": "estimators.cohort",
    "read_sfpca": "estimators.storage",
    "sfpca": "core.api",
}

__all__ = [
    "SFPCA",
    "MatrixSFPCA",
    "NiftiSFPCA",
    "SFPCAResult",
    "__version__",
    "compare_with_ica",
    "fit_cohort",
    "read_sfpca",
    "sfpca",
]


def __getattr__(name: str) -> Any:
    if name in _MODULE_OF:
        return getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
    if name in ("datasets", "operators", "penalties", "viz"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
