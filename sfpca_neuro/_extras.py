"""Packages that only some files and options need."""

from importlib import import_module
from typing import Any


def require(module: str, purpose: str, extra: str) -> Any:
    """Import `module`, or say which package `purpose` needs and how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise missing(module.partition(".")[0].replace("_", "-"), purpose, extra) from error


def missing(package: str, purpose: str, extra: str) -> ImportError:
    return ImportError(
        f"{purpose} needs the package {package}. Install it, or sfpca-neuro with its {extra} extra."
    )
