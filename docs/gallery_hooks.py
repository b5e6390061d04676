"""What the site's build does around each tutorial, so that the build is also their test."""

import socket
import tempfile
import traceback
import warnings
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn
from unittest.mock import patch

from gallery_checks import CHECKS
from sphinx.util import logging

_LOG = logging.getLogger(__name__)
_guards = ExitStack()
_variables: dict[str, Any] = {}


def keep_variables(block: Any, block_vars: dict[str, Any], gallery_conf: Any) -> str:
    """An image scraper that takes no image: only a scraper is shown a script's variables."""
    _variables.update(block_vars["example_globals"])
    return ""


def guard_and_check(gallery_conf: Any, script: str | None, when: str) -> None:
    """Run a tutorial offline, with warnings as errors, and then check what it found."""
    if script is None:
        return
    if when == "before":
        _variables.clear()
        _guard()
        return
    with _guards:
        try:
            CHECKS[Path(script).stem](SimpleNamespace(**_variables))
        except Exception:  # With -W this fails the build, once the other tutorials have run too.
            _LOG.warning("%s fails its check:\n%s", Path(script).name, traceback.format_exc())


def _guard() -> None:
    scratch = _guards.enter_context(tempfile.TemporaryDirectory())
    _guards.enter_context(patch.object(tempfile, "tempdir", scratch))
    _guards.enter_context(patch.object(socket, "getaddrinfo", _refuse))
    _guards.enter_context(warnings.catch_warnings())
    for category in UserWarning, RuntimeWarning, FutureWarning:
        warnings.simplefilter("error", category)
    warnings.filterwarnings("ignore", "FastICA did not converge")


def _refuse(*arguments: Any, **options: Any) -> NoReturn:
    raise RuntimeError("The build downloads nothing. Is a file missing in SFPCA_NEURO_TEST_DATA?")
